import { memoised } from '../../common/memoised.js';
import type { Quantiser } from './equations.js';

export interface Interval {
  readonly min: number;
  readonly max: number;
}

/** The least and greatest value of rounded − exact, in codes of the result, summed over a node's roundings. */
export const errorInterval = memoised((quantisers: readonly Quantiser[]): Interval => {
  let [min, max] = [0, 0];
  for (const { rounding, bits } of quantisers) {
    const grain = 2 ** -bits;
    min -= rounding === 'floor' || rounding === 'zero' ? 1 - grain : rounding === 'half-up' ? 0.5 - grain : 0.5;
    max += rounding === 'floor' ? 0 : rounding === 'zero' ? 1 - grain : 0.5;
  }
  return { min, max };
});

/**
 * The mean and variance of that error, if every pattern of dropped bits, and either sign, is as likely as any other.
 */
export function errorMoments(quantisers: readonly Quantiser[]): { mean: number; variance: number } {
  let [mean, variance] = [0, 0];
  for (const { rounding, bits } of quantisers) {
    const grain = 2 ** -bits;
    const bias = rounding === 'floor' || rounding === 'zero' ? (grain - 1) / 2 : grain / 2;
    const isOneSided = rounding === 'floor' || rounding === 'half-up';
    mean += isOneSided ? bias : 0;
    // A symmetric mode has the same bias, but with the sign of the signal or the parity of the result.
    variance += (1 - grain * grain) / 12 + (isOneSided ? 0 : bias * bias);
  }
  return { mean, variance };
}
