import { memoised } from '../../common/memoised.js';
import type { WorkLimit } from './work-limit.js';

/**
 * An FIR filter with exact coefficients: Σ codes[d] · q^d / 2^shift, where q = z⁻¹ is a delay of one step. No code is
 * zero, and at least one is odd, so each polynomial has just one representation.
 */
export interface Polynomial {
  readonly codes: ReadonlyMap<number, bigint>;
  readonly shift: number;
}

export const absolute = (code: bigint): bigint => (code < 0n ? -code : code);

/** The number of low zero bits in a code, which must not be zero. */
export const trailingZeros = (code: bigint): number => (code & -code).toString(2).length - 1;

export function polynomial(terms: Iterable<readonly [delay: number, code: bigint]>, shift = 0): Polynomial {
  const codes = new Map<number, bigint>();
  let bits = 0n;
  for (const [delay, code] of terms) {
    if (code !== 0n) codes.set(delay, code);
    bits |= code;
  }
  if (bits === 0n) return { codes, shift: 0 };
  const spare = trailingZeros(bits);
  if (spare > 0) for (const [delay, code] of codes) codes.set(delay, code >> BigInt(spare));
  return { codes, shift: shift - spare };
}

export const monomial = (code: bigint, shift = 0, delay = 0): Polynomial => polynomial([[delay, code]], shift);
export const ZERO = monomial(0n);
export const ONE = monomial(1n);
export const MINUS_ONE = monomial(-1n);

export function degreeOf({ codes }: Polynomial): number {
  let degree = 0;
  for (const delay of codes.keys()) degree = Math.max(degree, delay);
  return degree;
}

export function sum(parts: readonly Polynomial[]): Polynomial {
  if (parts.length === 1) return parts[0];
  const shift = parts.reduce((most, part) => Math.max(most, part.shift), 0);
  const codes = new Map<number, bigint>();
  for (const part of parts) {
    const by = BigInt(shift - part.shift);
    for (const [delay, code] of part.codes) codes.set(delay, (codes.get(delay) ?? 0n) + (code << by));
  }
  return polynomial(codes, shift);
}

export function times(a: Polynomial, b: Polynomial): Polynomial {
  if (a === ONE || b === ONE) return a === ONE ? b : a;
  const codes = new Map<number, bigint>();
  for (const [first, x] of a.codes) {
    for (const [second, y] of b.codes) codes.set(first + second, (codes.get(first + second) ?? 0n) + x * y);
  }
  return polynomial(codes, a.shift + b.shift);
}

/**
 * The quotient, or undefined if there is a remainder or the work limit is reached. The divisor's constant term is 1, so
 * its codes share no factor, and by Gauss's lemma an exact quotient has whole codes too.
 */
export function quotient(dividend: Polynomial, divisor: Polynomial, workLimit: WorkLimit): Polynomial | undefined {
  if (divisor === ONE) return dividend;
  const lead = 1n << BigInt(divisor.shift);
  const last = degreeOf(dividend) - degreeOf(divisor);
  const rest = new Map(dividend.codes);
  const terms: [number, bigint][] = [];
  for (let delay = 0; rest.size > 0; delay++) {
    if (!rest.has(delay)) {
      if (!workLimit.afford(rest.size)) return undefined;
      delay = [...rest.keys()].reduce((a, b) => Math.min(a, b));
    }
    const code = rest.get(delay) ?? 0n;
    if (delay > last || code % lead !== 0n || !workLimit.afford(divisor.codes.size)) return undefined;
    terms.push([delay, code / lead]);
    for (const [later, weight] of divisor.codes) {
      const left = (rest.get(delay + later) ?? 0n) - (code / lead) * weight;
      if (left === 0n) rest.delete(delay + later);
      else rest.set(delay + later, left);
    }
  }
  return polynomial(terms, dividend.shift - divisor.shift);
}

/** code / 2^shift in float64, even where the code alone is too large for one. */
export function toFloat(code: bigint, shift: number): number {
  const whole = Number(code);
  if (Number.isFinite(whole) && Math.abs(shift) < 1000) return whole * 2 ** -shift;
  const bits = code.toString(2).length;
  return (Number(code >> BigInt(bits - 64)) / 2 ** 64) * 2 ** (bits - shift);
}

/** The codes from delay 0 up, zeros included. */
export const denseCodes = (p: Polynomial): bigint[] =>
  Array.from({ length: degreeOf(p) + 1 }, (_, delay) => p.codes.get(delay) ?? 0n);

/** A polynomial in float64, by rising delay. */
export interface Taps {
  readonly delays: Int32Array;
  readonly weights: Float64Array;
  /** Σ|weight|. */
  readonly norm: number;
}

export const tapsOf = memoised(({ codes, shift }: Polynomial): Taps => {
  const delays = Int32Array.from(codes.keys()).sort();
  const weights = Float64Array.from(delays, (delay) => toFloat(codes.get(delay) ?? 0n, shift));
  return { delays, weights, norm: weights.reduce((total, weight) => total + Math.abs(weight), 0) };
});
