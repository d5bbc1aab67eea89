import { markPolyphase } from '../../../kernel/block-loops.js';
import type { KernelBuilder } from '../../../kernel/builder.js';
import type { DelayLine, Value } from '../../../kernel/draft.js';
import type { IdealModel } from '../../block.js';

// As in SciPy's upfirdn and CMSIS-DSP, y[m] = Σ taps[m·down − n·up]·x[n]: output 0 falls on input 0.

export interface RateChange {
  readonly up: number;
  readonly down: number;
}

/**
 * One step of `down` inputs and `up` outputs. Each output meets every `up`th tap, and `filter` makes it from those.
 * It is computed as soon as its newest input is in the line, which is therefore no longer than one phase.
 */
export function polyphaseStep(
  k: KernelBuilder,
  inputs: readonly Value[],
  taps: readonly number[],
  { up, down }: RateChange,
  filter: (line: DelayLine, phase: number[]) => Value,
): Value[] {
  const line = k.line('x', Math.ceil(taps.length / up));
  if (up > 1 || down > 1) markPolyphase(k, line);
  const outputs: Value[] = [];
  inputs.forEach((x, n) => {
    k.push(line, x);
    for (let first = outputs.length * down - n * up; first < up; first += down) {
      const phase = Array.from({ length: Math.ceil((taps.length - first) / up) }, (_, i) => taps[first + i * up]);
      outputs.push(phase.length > 0 ? filter(line, phase) : k.constant(0));
    }
  });
  return outputs;
}

/** The same sum in float64. */
export function idealRateChange(taps: readonly number[], { up, down }: RateChange): IdealModel {
  const kept = Math.ceil(taps.length / up);
  let history = new Float64Array(kept);
  return (input) => {
    const samples = new Float64Array(kept + input.length);
    samples.set(history);
    samples.set(input, kept);
    history = samples.slice(input.length);
    const output = new Float64Array((input.length / down) * up);
    for (let m = 0; m < output.length; m++) {
      let sum = 0;
      for (let n = Math.floor((m * down) / up), tap = m * down - n * up; tap < taps.length; n--, tap += up) {
        sum += taps[tap] * samples[kept + n];
      }
      output[m] = sum;
    }
    return output;
  };
}
