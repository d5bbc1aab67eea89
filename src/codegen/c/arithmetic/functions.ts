import { ROUNDINGS } from '../../../fixed/rounding.js';
import type { NodeOf, Range } from '../../../kernel/graph.js';
import { guardedRootRange, rangeBits, rangeFits } from '../../../kernel/range.js';
import { overZero } from '../../../kernel/semantics.js';
import type { Body } from './body.js';
import { add, cast, choose, compact, compare, type Expression, isWide, literal } from './expression.js';

// Division, square root, the count of sign bits and a shift by a variable. Each takes names or literals, and works in
// 32 bits where the ranges allow.

/** The rounded quotient, which lies in `range`, before it is brought into the node's format. */
export function quotient(body: Body, node: NodeOf<'divide'>, a: Expression, b: Expression, range: Range): Expression {
  // The most negative word over −1 is undefined in C.
  const wide = !rangeFits({ min: a.range.min - 1n, max: a.range.max }, 32) || isWide(b.range);
  const operands = [cast(a, wide), cast(b, wide), literal(ROUNDINGS.indexOf(node.rounding))];
  const divided = body.call(wide ? 'divide64' : 'divide32', operands, range, wide);
  const [below, above] = [-1n, 1n].map((sign) => literal(overZero(sign, node.format.bits)));
  const infinite = choose(compare(a, '<', literal(0)), below, above, range);
  return compact({ ...choose(compare(b, '==', literal(0)), infinite, divided, range), range });
}

/** The root with two more bits, as `guardedRoot` defines it. */
export function guardedRoot(body: Body, value: Expression): Expression {
  const wide = isWide(value.range);
  return compact(body.call(wide ? 'root64' : 'root32', [cast(value, wide)], guardedRootRange(value.range), wide));
}

export function signBits(body: Body, value: Expression, bits: number): Expression {
  const wide = isWide(value.range);
  const word = wide ? 64 : 32;
  const range = { min: BigInt(word - rangeBits(value.range)), max: BigInt(word - 1) };
  return add(body.call(wide ? 'sign_bits64' : 'sign_bits32', [cast(value, wide)], range, false), literal(bits - word));
}

/** value · 2^bits, which lies in `range`. */
export function scaled(body: Body, value: Expression, bits: Expression, range: Range): Expression {
  const wide = isWide(range);
  return body.call(wide ? 'scale64' : 'shift32', [cast(value, wide), bits], range, wide);
}
