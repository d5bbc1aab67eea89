import type { NodeOf, Range } from '../../kernel/graph.js';
import { sumOfRanges } from '../../kernel/range.js';
import { type Code, i32, i64, local, v128, type Width } from './encoder.js';
import { scalarAddends } from './products.js';
import type { Addend } from './sum.js';
import { leaf, type Operand, type Scope } from './task.js';
import { horizontalSum64, LANES, VECTORS_PER_ADDEND } from './vector.js';

// The `inner` node: a dot product of two slices of arrays, delay lines or tables, whose positions are known only at run
// time.

/** Where a slice lies in memory. */
export interface PlacedSlice {
  readonly width: Width;
  /** The address of its lowest element in memory. */
  readonly address: Operand;
  /** Its first element is the highest in memory, as a delay line's newest sample is. */
  readonly descends: boolean;
}

const addressOf = ({ address }: PlacedSlice, scope: Scope): Code => i32.fromI64(scope.get(address));

/** The byte offset from `address` at which the `count` elements from number `first` begin in memory. */
const offsetOf = ({ width, descends }: PlacedSlice, length: number, first: number, count: number): number =>
  width * (descends ? length - first - count : first);

/** The sum of the products of elements `first` up to `end`, in SIMD with eight 16-bit products an instruction. */
function vectorAddend(
  slices: readonly PlacedSlice[],
  length: number,
  first: number,
  end: number,
  range: Range,
): Addend {
  const vectors = (end - first) / LANES;
  return {
    operands: slices.map(({ address }) => address),
    range,
    cost: 8 * vectors + 6,
    emit(scope) {
      const held = scope.temporary('v128');
      const load = (slice: PlacedSlice, vector: number): Code => {
        const lanes = v128.load(addressOf(slice, scope), offsetOf(slice, length, first + vector * LANES, LANES));
        const isReversed = slice.descends && slices.some(({ descends }) => !descends);
        return isReversed ? [local.set(held, lanes), v128.reverse16(local.get(held))] : lanes;
      };
      // Two products of −2^15 by itself add up to 2^31, which a signed 32-bit lane cannot hold. So 1 is subtracted from
      // each lane, which then always fits, and the ones are added back in 64 bits.
      const lessOne = Array.from({ length: vectors }, (_, vector) =>
        v128.add32(v128.dot16(load(slices[0], vector), load(slices[1], vector)), v128.splat32(-1)),
      );
      return i64.add(horizontalSum64(lessOne, scope), i64.constant(4 * vectors));
    },
  };
}

/** The addends of a dot product of two slices, whose products have these ranges. */
export function innerAddends(
  node: NodeOf<'inner'>,
  slices: readonly PlacedSlice[],
  ranges: readonly Range[],
): Addend[] {
  const { length } = node;
  const suitsVectors = node.productShift === 0 && slices.every(({ width }) => width === 2);
  const inVectors = suitsVectors ? length - (length % LANES) : 0;
  const addends: Addend[] = [];
  for (let first = 0; first < inVectors; first += LANES * VECTORS_PER_ADDEND) {
    const end = Math.min(inVectors, first + LANES * VECTORS_PER_ADDEND);
    addends.push(vectorAddend(slices, length, first, end, sumOfRanges(ranges.slice(first, end))));
  }
  const products = ranges.slice(inVectors).map((range, i) => {
    const [coefficient, value] = slices.map((slice) =>
      leaf((scope) => i64.load(slice.width, addressOf(slice, scope), offsetOf(slice, length, inVectors + i, 1))),
    );
    return { coefficient, value, range };
  });
  const addresses = slices.map(({ address }) => address);
  return [
    ...addends,
    ...scalarAddends(products, node).map((addend) => ({ ...addend, operands: [...addend.operands, ...addresses] })),
  ];
}
