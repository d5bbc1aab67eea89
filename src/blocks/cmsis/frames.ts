import type { IdealModel } from '../block.js';

/** The ideal model of a function with no memory, which turns each frame of `inputs` words into `outputs` words. */
export const frameByFrame =
  (inputs: number, outputs: number, transform: (frame: Float64Array) => ArrayLike<number>): IdealModel =>
  (input) => {
    const frames = input.length / inputs;
    const output = new Float64Array(frames * outputs);
    for (let i = 0; i < frames; i++) output.set(transform(input.subarray(i * inputs, (i + 1) * inputs)), i * outputs);
    return output;
  };
