import type { KernelBuilder } from '../../kernel/builder.js';
import type { Value } from '../../kernel/draft.js';
import { clamp, NEAREST, splitPosition } from '../signal/parts/formats.js';

const PIECES = 32;

/** Fraction bits of the position in a piece, the heights and the other terms. Products fit 32 bits in Q15, 64 in Q31. */
const PRECISION = {
  q15: { degree: 2, position: 14, height: 20, term: 20 },
  q31: { degree: 4, position: 27, height: 31, term: 35 },
} as const;

/** The polynomial that meets `f` at the Chebyshev points of 0 … 1, both ends included. The lowest power is first. */
function interpolant(f: (t: number) => number, degree: number): number[] {
  const points = Array.from({ length: degree + 1 }, (_, i) => (1 - Math.cos((Math.PI * i) / degree)) / 2);
  const terms = points.map(f);
  // Newton's divided differences, which are then multiplied out.
  for (let order = 1; order <= degree; order++)
    for (let i = degree; i >= order; i--) terms[i] = (terms[i] - terms[i - 1]) / (points[i] - points[i - order]);
  for (let order = degree - 1; order >= 0; order--)
    for (let i = order; i < degree; i++) terms[i] -= points[order] * terms[i + 1];
  return terms;
}

/**
 * f(u) for u from 0 to 1, as a polynomial in each of 32 pieces, with a table for each power. `f` must be smooth, lie
 * from 0 to 1 and have a slope within ±1.5. The result has more fraction bits than a sample, for the caller to round.
 */
export function curve(k: KernelBuilder, f: (u: number) => number, u: Value): Value {
  const { degree, position, height, term } = PRECISION[k.arithmetic.format];
  const [zero, one] = [k.integer(0), k.integer(1)];
  // One more piece holds u = 1.
  const pieces = Array.from({ length: PIECES + 1 }, (_, i) => interpolant((t) => f((i + t) / PIECES), degree));
  const { whole, fraction } = splitPosition(k, k.shift(clamp(k, u, zero, one), Math.log2(PIECES)), position);
  const coefficient = (power: number): Value => {
    // Heights are stored less ½, so that 1 fits a word.
    const column = pieces.map((terms) => terms[power] - (power === 0 ? 0.5 : 0));
    return k.lookup(k.table(`c${power}`, column, { bits: 32, fraction: power === 0 ? height : term }), whole);
  };
  let sum = coefficient(degree);
  for (let power = degree - 1; power >= 0; power--) {
    const rise = k.narrow(`term${power + 1}`, k.multiply(sum, fraction), { bits: 32, fraction: term }, NEAREST);
    sum = k.add(rise, coefficient(power));
  }
  return clamp(k, k.add(sum, k.constant(0.5, 'q15')), zero, one);
}
