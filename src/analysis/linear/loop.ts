import { gcd } from '../../common/integers.js';
import { absolute, degreeOf, denseCodes, type Polynomial, polynomial, tapsOf, toFloat } from './polynomial.js';
import { absoluteSum, pendingFeedback, recurse, roundoff } from './recursion.js';
import { locateRoots, type RootVerdict } from './schur.js';

// The stability of a linear feedback loop, and an upper bound on the L1 norm of its impulse response.
//
// Stability is decided exactly by the Schur–Cohn test where that is affordable, and otherwise by conditions that are
// sufficient for one verdict. The L1 norm comes from a closed form up to second order, from the small-gain theorem, or
// from a Neumann series. Polynomials are in q = z⁻¹.

/** Limits on the Schur–Cohn test, which takes about degree² operations on integers of degree × width bits. */
const MAX_EXACT_BITS = 12_000;
const MAX_EXACT_DEGREE = 160;
const CERTIFICATE_OPERATIONS = 2 ** 23;
/** Covers the float64 rounding in a closed form that has no cancellation. */
const MARGIN = 1 + 1e-12;

/** A linear feedback loop, known by its characteristic polynomial. */
export interface Loop {
  /** Its constant term is 1. */
  readonly denominator: Polynomial;
  /** The denominator with every delay divided by `stride`: for a comb, a polynomial of degree 1. */
  readonly reduced: Polynomial;
  readonly stride: number;
  readonly verdict: RootVerdict | 'undecided';
  /** An upper bound on the L1 norm, Σ|h|, of 1 / denominator. It is infinite where no bound is known. */
  readonly gain: number;
  /**
   * An upper bound on Σ|y| over all later samples, when the recursion gets no more input after `length` of `values`.
   */
  tail(values: Float64Array, length: number): number;
}

export function loopOf(denominator: Polynomial): Loop {
  const stride = [...denominator.codes.keys()].reduce(gcd) || 1;
  const reduced = polynomial(
    [...denominator.codes].map(([delay, code]) => [delay / stride, code]),
    denominator.shift,
  );
  const located = locate(reduced);
  const mayDecay = located === 'stable' || located === 'undecided';
  const freeSum = located === 'stable' && degreeOf(reduced) <= 2 ? secondOrderSum(reduced) : undefined;
  const taps = tapsOf(denominator);
  const [, a1 = 0] = freeSum ? denseCodes(reduced).map((code) => toFloat(code, reduced.shift)) : [];
  const gain = freeSum ? freeSum(1, -a1) : mayDecay ? (smallGain(reduced) ?? certifiedGain(reduced)) : Infinity;
  return {
    denominator,
    reduced,
    stride,
    verdict: located === 'undecided' && gain < Infinity ? 'stable' : located,
    gain,
    tail(values, length) {
      const pending = pendingFeedback(values, length, taps);
      if (!freeSum || stride > 1 || length < 2) return pending * gain;
      const next = Float64Array.of(values[length - 2], values[length - 1], 0, 0);
      recurse(next, taps, 2);
      return freeSum(next[2], next[3]) + 4 * roundoff(2) * pending * gain;
    },
  };
}

function locate(p: Polynomial): Loop['verdict'] {
  const degree = degreeOf(p);
  if (degree <= 2 || (degree <= MAX_EXACT_DEGREE && degree * p.shift <= MAX_EXACT_BITS)) {
    return locateRoots(denseCodes(p));
  }
  const valueAt = (q: bigint): bigint =>
    [...p.codes].reduce((sum, [delay, code]) => sum + (delay % 2 ? q : 1n) * code, 0n);
  // The last coefficient is ± the product of the poles, so above 1 some pole is outside the circle. The polynomial is 1
  // at q = 0, so a negative value at q = ±1 means a real pole beyond ±1.
  const last = absolute(p.codes.get(degree) ?? 0n);
  if (last > 1n << BigInt(p.shift) || valueAt(1n) < 0n || valueAt(-1n) < 0n) return 'unstable';
  if (spareGain(p) > 0n) return 'stable';
  // With Σ|a| = 1 no pole is outside the circle.
  return spareGain(p) === 0n && (valueAt(1n) === 0n || valueAt(-1n) === 0n) ? 'marginal' : 'undecided';
}

/** 1 − Σ|a| over the feedback coefficients a, as a code. If it is positive, the loop is stable. */
const spareGain = (p: Polynomial): bigint =>
  [...p.codes.values()].reduce((left, code) => left - absolute(code), 2n << BigInt(p.shift));

/** The small-gain bound: Σ|h| ≤ 1 / (1 − Σ|a|). */
const smallGain = (p: Polynomial): number | undefined =>
  spareGain(p) > 0n ? MARGIN / toFloat(spareGain(p), p.shift) : undefined;

/**
 * The Neumann series. Let g be the truncated impulse response of 1/p, so that p·g = 1 − r. If Σ|r| < 1, then 1/p = g·(1
 * + r + r² + …), so p is stable and its L1 norm is at most Σ|g| / (1 − Σ|r|).
 */
function certifiedGain(p: Polynomial): number {
  const taps = tapsOf(p);
  const terms = taps.delays.length;
  let gain = Infinity;
  for (let length = 256; length * terms <= CERTIFICATE_OPERATIONS; length *= 4) {
    const g = new Float64Array(length).fill(1, 0, 1);
    recurse(g, taps);
    const norm = absoluteSum(g) * (1 + roundoff(length));
    const remainder = (pendingFeedback(g, length, taps) + roundoff(terms) * taps.norm * norm) * (1 + roundoff(length));
    if (remainder < 0.99) gain = Math.min(gain, (MARGIN * norm) / (1 - remainder));
    if (!(remainder > 0.01)) break;
  }
  return gain;
}

/**
 * For a stable 1 + a1·q + a2·q², a bound on Σ|t| of the zero-input response t that starts t0, t1. Differences that
 * would cancel for poles near the unit circle are worked out in integers first.
 */
function secondOrderSum(p: Polynomial): (t0: number, t1: number) => number {
  const [one, c1 = 0n, c2 = 0n] = denseCodes(p);
  const real = (code: bigint): number => toFloat(code, p.shift);
  const discriminant = toFloat(c1 * c1 - 4n * c2 * one, 2 * p.shift);
  const spread = Math.sqrt(Math.abs(discriminant)) / 2;
  const centre = -real(c1) / 2;
  const stepFrom = (pole: number, t0: number, t1: number): number =>
    Math.abs(t1 - pole * t0) + roundoff(4) * (Math.abs(t0) + Math.abs(t1));
  if (discriminant >= 0) {
    // Real poles p1 and p2. A gap is a pole's distance from the unit circle, found without cancellation from (1 − p1)(1
    // − p2) and (1 + p1)(1 + p2), which are the polynomial's values at 1 and −1.
    const [belowOne, aboveMinusOne] = [c1, -c1].map((c) => real(2n * one + c) / 2 + spread);
    const upperGap = Math.min(real(one + c1 + c2) / belowOne, aboveMinusOne);
    const lowerGap = Math.min(real(one - c1 + c2) / aboveMinusOne, belowOne);
    const [pole, gap] = centre >= 0 ? [centre + spread, upperGap] : [centre - spread, lowerGap];
    return (t0, t1) => MARGIN * (Math.abs(t0) / gap + stepFrom(pole, t0, t1) / (upperGap * lowerGap));
  }
  const radius = Math.sqrt(real(c2));
  const gap = real(one - c2) / (1 + radius);
  // Complex poles: t = rⁿ·A·cos(nθ + φ). By Cauchy–Schwarz, Σ rⁿ|cos| ≤ √(Σ rⁿ · Σ rⁿ cos²), which is within 11% for a
  // sharp resonance.
  const perAmplitude = Math.sqrt((1 / gap + 1 / Math.hypot(gap, (2 * spread) / Math.sqrt(radius))) / (2 * gap));
  return (t0, t1) => {
    const step = stepFrom(centre, t0, t1);
    return MARGIN * Math.min(Math.hypot(t0, step / spread) * perAmplitude, Math.abs(t0) / gap + step / gap ** 2);
  };
}
