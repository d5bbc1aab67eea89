import type { Accumulation, Range } from '../../kernel/graph.js';
import { rangeFits, roundedRange } from '../../kernel/range.js';
import { type Code, i64, local } from './encoder.js';
import { rounded } from './rounding.js';
import { type Addend, totalRange } from './sum.js';
import type { Operand } from './task.js';

export interface Product {
  readonly coefficient: Operand;
  readonly value: Operand;
  /** The range of the exact product, before any `productShift`. */
  readonly range: Range;
  /** The value is a state that this very sum feeds, so the next step waits for it. */
  readonly isFeedback?: boolean;
}

/** The most products that share one multiplication. */
const FOLD_LIMIT = 16;

const constantOf = ({ coefficient }: Product): bigint | undefined =>
  coefficient.kind === 'leaf' ? coefficient.constant : undefined;

/**
 * Groups the products whose constant coefficients differ at most in sign, as a symmetric filter's do. Each group needs
 * one multiplication.
 */
function foldable(products: readonly Product[]): Product[][] {
  const groups: Product[][] = [];
  const open = new Map<bigint, Product[]>();
  for (const product of products) {
    const code = product.isFeedback ? undefined : constantOf(product);
    const magnitude = code !== undefined && code < 0n ? -code : code;
    const group = magnitude === undefined ? undefined : open.get(magnitude);
    if (group && group.length < FOLD_LIMIT && rangeFits(totalRange([...group, product]), 64)) {
      group.push(product);
    } else {
      groups.push([product]);
      if (magnitude !== undefined) open.set(magnitude, groups[groups.length - 1]);
    }
  }
  return groups;
}

/** c·a ± c·b ± … as c·(a ± b ± …), which is the same modulo 2^64. */
function folded(group: readonly Product[]): Addend {
  const [first, ...rest] = group;
  return {
    operands: [first.coefficient, ...group.map(({ value }) => value)],
    range: totalRange(group),
    cost: 2 * group.length + 1,
    emit(scope) {
      const include = (sum: Code, other: Product): Code =>
        (constantOf(other) === constantOf(first) ? i64.add : i64.subtract)(sum, scope.get(other.value));
      return i64.multiply(rest.reduce(include, scope.get(first.value)), scope.get(first.coefficient));
    },
  };
}

/** A product that is rounded before it is added, and so cannot share a multiplication. */
function shifted(product: Product, { productShift: shift, productRounding: rounding }: Accumulation): Addend {
  const exact = folded([product]);
  return {
    operands: exact.operands,
    range: roundedRange(exact.range, shift, rounding),
    cost: exact.cost + 2,
    emit(scope) {
      const word = scope.temporary();
      return [local.set(word, exact.emit(scope)), rounded(local.get(word), exact.range, { shift, rounding })];
    },
  };
}

/**
 * The addends of a dot product, without SIMD. Feedback terms come last, so that the fewest additions have to wait for
 * the previous step's result.
 */
export function scalarAddends(products: readonly Product[], accumulation: Accumulation): Addend[] {
  const ordered = products
    .filter((product) => constantOf(product) !== 0n)
    .sort((a, b) => Number(a.isFeedback ?? false) - Number(b.isFeedback ?? false));
  return accumulation.productShift === 0
    ? foldable(ordered).map(folded)
    : ordered.map((product) => shifted(product, accumulation));
}
