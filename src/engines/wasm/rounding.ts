import { fitsIn } from '../../fixed/format.js';
import type { Rounding } from '../../fixed/rounding.js';
import type { Range } from '../../kernel/graph.js';
import { type Code, i64 } from './encoder.js';

// Rounding of right shifts. The code of `value` may be emitted more than once, so it must be cheap and free of side
// effects.

export interface RoundedShift {
  readonly shift: number;
  readonly rounding: Rounding;
}

const lowMask = (shift: number): Code => i64.constant((1n << BigInt(shift)) - 1n);

/** What to add, from 0 to 2^shift − 1, so that the floor of the quotient is the rounded quotient. */
function bias(value: Code, { shift, rounding }: RoundedShift): Code {
  const half = 1n << BigInt(shift - 1);
  const sign = i64.shiftRight(value, 63);
  switch (rounding) {
    case 'floor':
      return i64.constant(0);
    case 'zero':
      return i64.and(sign, lowMask(shift));
    case 'half-up':
      return i64.constant(half);
    case 'half-away':
      return i64.add(sign, i64.constant(half));
    case 'half-even':
      return i64.add(i64.and(i64.shiftRight(value, shift), i64.constant(1)), i64.constant(half - 1n));
  }
}

/**
 * value / 2^shift, rounded by adding a bias and shifting. Within 2^shift of the largest i64 the addition may wrap, and
 * the result is then near −2^(63 − shift).
 */
export function roundedQuickly(value: Code, rule: RoundedShift): Code {
  const { shift, rounding } = rule;
  return i64.shiftRight(shift === 0 || rounding === 'floor' ? value : i64.add(value, bias(value, rule)), shift);
}

/** value / 2^shift, rounded, for any value in `range`. Where the bias could wrap, it is added to the low bits alone. */
export function rounded(value: Code, range: Range, rule: RoundedShift): Code {
  const { shift, rounding } = rule;
  if (shift === 0 || rounding === 'floor' || fitsIn(range.max + (1n << BigInt(shift)), 64)) {
    return roundedQuickly(value, rule);
  }
  const carry = i64.shiftRight(i64.add(i64.and(value, lowMask(shift)), bias(value, rule)), shift);
  return i64.add(i64.shiftRight(value, shift), carry);
}

/**
 * value − rounded · 2^shift. If the quick rounding wraps, it is out by 2^64 once shifted back, so the result is still
 * right.
 */
export function residue(value: Code, rule: RoundedShift): Code {
  return i64.subtract(value, i64.shiftLeft(roundedQuickly(value, rule), rule.shift));
}
