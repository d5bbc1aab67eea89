import type { Taps } from './polynomial.js';

// Filtering in float64, with bounds on its rounding error and on the tail that is lost when a run stops.

export function absoluteSum(values: Float64Array, from = 0, to = values.length): number {
  let sum = 0;
  for (let n = from; n < to; n++) sum += Math.abs(values[n]);
  return sum;
}

/** Filters `input` by `taps`, delays it by `delay` and adds it to `output`. What falls past the end is dropped. */
export function addFiltered(output: Float64Array, input: Float64Array, { delays, weights }: Taps, delay = 0): void {
  for (let k = 0; k < delays.length; k++) {
    const at = delays[k] + delay;
    const weight = weights[k];
    const count = Math.min(input.length, output.length - at);
    for (let n = 0; n < count; n++) output[at + n] += weight * input[n];
  }
}

/** A value this small is taken for zero: denormal numbers would slow a run many times over. */
const FLUSHED = 1e-200;

/** Runs the all-pole filter 1 / denominator in place, from sample `from` on. The denominator's constant term is 1. */
export function recurse(values: Float64Array, { delays, weights }: Taps, from = 0): void {
  if (delays.length === 3 && delays[2] === 2) {
    // A second-order section, by far the commonest loop, keeps its past in registers.
    const [a1, a2] = [weights[1], weights[2]];
    let [y1, y2] = [from > 0 ? values[from - 1] : 0, from > 1 ? values[from - 2] : 0];
    for (let n = from; n < values.length; n++) {
      const value = values[n] - a2 * y2 - a1 * y1;
      y2 = y1;
      y1 = values[n] = Math.abs(value) < FLUSHED ? 0 : value;
    }
    return;
  }
  for (let n = from; n < values.length; n++) {
    let value = values[n];
    for (let k = 1; k < delays.length && delays[k] <= n; k++) value -= weights[k] * values[n - delays[k]];
    values[n] = Math.abs(value) < FLUSHED ? 0 : value;
  }
}

/** An upper bound on the L1 norm of what the first `length` samples still feed back into later ones. */
export function pendingFeedback(values: Float64Array, length: number, { delays, weights }: Taps): number {
  let [pending, recent] = [0, 0];
  for (let k = 1; k < delays.length; k++) {
    recent += absoluteSum(values, Math.max(0, length - delays[k]), Math.max(0, length - delays[k - 1]));
    pending += Math.abs(weights[k]) * recent;
  }
  return pending;
}

/**
 * An upper bound on the error of a float64 sum of `terms` products, relative to the sum of their magnitudes. It
 * includes the rounding of their weights.
 */
export const roundoff = (terms: number): number => (terms + 4) * Number.EPSILON;
