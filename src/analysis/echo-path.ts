import type { Adaptive, Part } from '../blocks/block.js';
import { chainParts } from '../blocks/series.js';
import type { Samples } from '../fixed/arithmetic.js';
import type { Pipeline } from '../pipeline/pipeline.js';
import { inputsReaching } from '../pipeline/probe.js';
import { type Level, levelAt } from './levels.js';

// Unrelated signals give an adaptive filter nothing to learn, so a filter that cannot learn would look perfect on them.
// In the built-in stimuli, the input that it should cancel is therefore an echo of its reference.

/** The reflections' gains. Their magnitudes add up to less than 1, so the echo is never louder than its source. */
const REFLECTIONS = [0.31, -0.2, 0.14, 0.1, -0.07, 0.05, -0.03, 0.02];

export type AdaptivePart = Part & { readonly block: { readonly adaptive: Adaptive } };

export const adaptiveParts = ({ stages }: Pipeline): AdaptivePart[] =>
  chainParts(stages).filter((part): part is AdaptivePart => part.block.adaptive !== undefined);

/** An echo whose reflections lie in the first three quarters of `span` samples, scaled by `gain`, on top of `floor`. */
export function echoOf(source: Samples, span: number, gain: number, floor?: ArrayLike<number>): Samples {
  const delays = REFLECTIONS.map((_, i, { length }) => Math.floor((0.75 * span * (i + 1)) / length));
  return source.map((_, n) => {
    let sum = 0;
    for (let i = 0; i < delays.length && delays[i] <= n; i++) sum += REFLECTIONS[i] * source[n - delays[i]];
    return Math.round(gain * sum + (floor?.[n] ?? 0));
  });
}

/** The share of an input's own signal that stays under its echo, as a room's noise does: −60 dB. */
export const NOISE_FLOOR = 1e-3;

/**
 * One signal for each of the pipeline's inputs, changed so that each input that reaches only an adaptive filter's
 * desired port carries an echo of that filter's reference. With `hasFloor` its own signal stays under the echo.
 */
export function withEchoes(
  pipeline: Pipeline,
  level: Level,
  signals: readonly Samples[],
  hasFloor: boolean,
): Samples[] {
  const changed = [...signals];
  for (const { name, block, sampleRate } of adaptiveParts(pipeline)) {
    const [references, desired] = inputsReaching(pipeline, name);
    const span = (block.adaptive.taps * pipeline.sampleRate) / sampleRate;
    for (const port of references.length > 0 ? desired.filter((own) => !references.includes(own)) : []) {
      const gain = Math.min(1, levelAt(level, port) / levelAt(level, references[0]));
      const floor = hasFloor ? Float64Array.from(signals[port], (code) => NOISE_FLOOR * code) : undefined;
      changed[port] = echoOf(signals[references[0]], span, gain, floor);
    }
  }
  return changed;
}
