import { bitsFor, fitsIn, maxCode, minCode } from '../fixed/format.js';
import { divideRounded, type Rounding, shiftRounded } from '../fixed/rounding.js';
import {
  type BinaryOp,
  type Kernel,
  type LossyNode,
  type NodeId,
  type NodeOf,
  narrowOf,
  type Range,
  type Slice,
  type SumNode,
} from './graph.js';
import { guardedRoot, overZero, type PureNode } from './semantics.js';

// Interval arithmetic on codes. It knows nothing of how values are related, so it is loose but always sound.

export const exactly = (code: bigint): Range => ({ min: code, max: code });
export const fullRange = (bits: number): Range => ({ min: minCode(bits), max: maxCode(bits) });
export const rangeFits = (range: Range, bits: number): boolean => fitsIn(range.min, bits) && fitsIn(range.max, bits);
export const rangeBits = (range: Range): number => Math.max(bitsFor(range.min), bitsFor(range.max));

const smaller = (a: bigint, b: bigint): bigint => (a < b ? a : b);
const larger = (a: bigint, b: bigint): bigint => (a > b ? a : b);
export const spanning = (codes: readonly bigint[]): Range => ({
  min: codes.reduce(smaller),
  max: codes.reduce(larger),
});
export const largestMagnitude = (range: Range): bigint => larger(-range.min, range.max);

export const hull = (ranges: readonly Range[]): Range =>
  ranges.reduce((a, b) => ({ min: smaller(a.min, b.min), max: larger(a.max, b.max) }));
export const contains = (outer: Range, inner: Range): boolean => outer.min <= inner.min && inner.max <= outer.max;
export const isZero = ({ min, max }: Range): boolean => min === 0n && max === 0n;
export const isSingle = ({ min, max }: Range): boolean => min === max;
export const sumOfRanges = (ranges: readonly Range[]): Range =>
  ranges.reduce((sum, range) => binaryRange('add', sum, range), exactly(0n));

/** The part of `range` inside `limits`, or the nearer end of `limits` if there is none. */
export function within(range: Range, limits: Range): Range {
  const clamp = (code: bigint): bigint => smaller(larger(code, limits.min), limits.max);
  return { min: clamp(range.min), max: clamp(range.max) };
}

export function binaryRange(op: BinaryOp, a: Range, b: Range): Range {
  switch (op) {
    case 'add':
      return { min: a.min + b.min, max: a.max + b.max };
    case 'subtract':
      return { min: a.min - b.max, max: a.max - b.min };
    case 'multiply':
      return spanning([a.min * b.min, a.min * b.max, a.max * b.min, a.max * b.max]);
    case 'scale':
      return spanning([a.min << b.min, a.min << b.max, a.max << b.min, a.max << b.max]);
    case 'min':
      return { min: smaller(a.min, b.min), max: smaller(a.max, b.max) };
    case 'max':
      return { min: larger(a.min, b.min), max: larger(a.max, b.max) };
    case 'less':
    case 'equal':
      return { min: 0n, max: 1n };
    default:
      return bitwiseRange(op, a, b);
  }
}

function bitwiseRange(op: 'and' | 'or' | 'xor', a: Range, b: Range): Range {
  const word = fullRange(Math.max(rangeBits(a), rangeBits(b)));
  const unsigned = [a, b].filter((range) => range.min >= 0n);
  if (op === 'and' && unsigned.length > 0) return { min: 0n, max: unsigned.map(({ max }) => max).reduce(smaller) };
  return unsigned.length === 2 ? { min: 0n, max: word.max } : word;
}

/** Every rounding mode is monotonic, so the ends stay the ends. */
export const roundedRange = (range: Range, shift: number, rounding: Rounding): Range => ({
  min: shiftRounded(range.min, shift, rounding),
  max: shiftRounded(range.max, shift, rounding),
});

export function residueRange(shift: number, rounding: Rounding): Range {
  if (shift === 0) return exactly(0n);
  const step = 1n << BigInt(shift);
  if (rounding === 'floor') return { min: 0n, max: step - 1n };
  if (rounding === 'zero') return { min: 1n - step, max: step - 1n };
  return { min: -step / 2n, max: rounding === 'half-up' ? step / 2n - 1n : step / 2n };
}

/** A node whose own range may not be known yet. */
type Unranged<Node> = Node extends unknown ? Omit<Node, 'range'> : never;

/** A quotient is monotonic in each operand on either side of a zero divisor, so its extremes lie at the corners. */
function quotientRange(a: Range, b: Range, { rounding, format }: Unranged<NodeOf<'divide'>>): Range {
  const divisors = [b.min, -1n, 0n, 1n, b.max].filter((divisor) => contains(b, exactly(divisor)));
  return spanning(
    [a.min, a.max].flatMap((numerator) =>
      divisors.map((divisor) =>
        divisor === 0n ? overZero(numerator, format.bits) : divideRounded(numerator, divisor, rounding),
      ),
    ),
  );
}

type Graph = Pick<Kernel, 'nodes' | 'lines' | 'arrays' | 'tables'>;

/** Where the ranges of a node's inputs come from. An analysis knows them better than the formats do. */
export interface KnownRanges {
  readonly operand: (id: NodeId) => Range;
  /** Of any element. */
  readonly element: (kind: 'line' | 'array', index: number) => Range;
}

/** All that the formats allow. */
export const staticRanges = (graph: Graph): KnownRanges => ({
  operand: (id) => graph.nodes[id].range,
  element: (kind, index) => (kind === 'line' ? fullRange(graph.lines[index].format.bits) : graph.arrays[index].range),
});

/** The range of each element of a slice. */
function sliceRanges(graph: Graph, { kind, index, start }: Slice, length: number, known: KnownRanges): Range[] {
  if (kind !== 'table') return new Array(length).fill(known.element(kind, index));
  const { min, max } = known.operand(start);
  const codes = graph.tables[index].entries.slice(Number(min), Number(max) + length).map(({ code }) => code);
  return min === max ? codes.map(exactly) : new Array(length).fill(spanning(codes));
}

/** The range of each product of a dot product, before any `productShift`. */
export function productRanges(graph: Graph, node: Unranged<SumNode>, known = staticRanges(graph)): Range[] {
  const product = (a: Range, b: Range): Range => binaryRange('multiply', a, b);
  switch (node.op) {
    case 'dot':
      return node.terms.map((term) => product(known.operand(term.coefficient), known.operand(term.value)));
    case 'convolve': {
      const sample = known.element('line', node.line);
      return node.taps.map((tap) => product(exactly(tap.code), sample));
    }
    case 'inner': {
      const [left, right] = [node.left, node.right].map((slice) => sliceRanges(graph, slice, node.length, known));
      return left.map((range, i) => product(range, right[i]));
    }
  }
}

/** The ranges of what an accumulator adds, in order. */
export const termRanges = (graph: Graph, node: Unranged<SumNode>, known?: KnownRanges): Range[] =>
  productRanges(graph, node, known).map((range) => roundedRange(range, node.productShift, node.productRounding));

/**
 * The range of a lossy node's exact result, before it is brought into its format. Where that fits the format, the node
 * never overflows, and a back end may drop its check. It can exceed 64 bits.
 */
export function rangeBeforeOverflow(graph: Graph, node: Unranged<LossyNode>, known = staticRanges(graph)): Range {
  switch (node.op) {
    case 'narrow':
      return roundedRange(known.operand(node.value), node.shift, node.rounding);
    case 'divide':
      return quotientRange(known.operand(node.left), known.operand(node.right), node);
    case 'sqrt':
      return roundedRange(guardedRootRange(known.operand(node.value)), node.shift + 2, node.rounding);
    default:
      return sumOfRanges(termRanges(graph, node, known));
  }
}

export const guardedRootRange = ({ min, max }: Range): Range => ({ min: guardedRoot(min), max: guardedRoot(max) });

/** Whether the formats alone rule an overflow out. */
export const alwaysFits = (graph: Graph, node: LossyNode): boolean =>
  rangeFits(rangeBeforeOverflow(graph, node), node.format.bits);

export function rangeAfterOverflow(range: Range, bits: number, wraps: boolean): Range {
  if (rangeFits(range, bits)) return range;
  return wraps ? fullRange(bits) : within(range, fullRange(bits));
}

/** A lookup that may reach more entries than this is given the range of its whole table. */
const MOST_ENTRIES_READ = 64n;

/** The range of a pure node's result, before any overflow, from the ranges of its operands. */
export function pureRange(graph: Graph, node: PureNode, known: KnownRanges): Range {
  const { operand } = known;
  const among = (index: NodeId, codeAt: (position: number) => bigint): Range => {
    const { min, max } = operand(index);
    if (max - min > MOST_ENTRIES_READ) return node.range;
    return spanning(Array.from({ length: Number(max - min) + 1 }, (_, i) => codeAt(Number(min) + i)));
  };
  switch (node.op) {
    case 'constant':
    case 'signBits':
      return node.range;
    case 'lookup':
      return among(node.index, (position) => graph.tables[node.table].entries[position].code);
    case 'pick':
      return among(node.index, (position) => graph.nodes[node.constants[position]].range.min);
    case 'shift':
      return binaryRange('scale', operand(node.value), exactly(BigInt(node.bits)));
    case 'select': {
      const condition = operand(node.condition);
      if (isZero(condition)) return operand(node.whenFalse);
      return hull([operand(node.whenTrue), ...(contains(condition, exactly(0n)) ? [operand(node.whenFalse)] : [])]);
    }
    case 'dot':
    case 'narrow':
    case 'divide':
    case 'sqrt':
      return rangeBeforeOverflow(graph, node, known);
    case 'residue':
      return isZero(operand(narrowOf(graph.nodes, node).value)) ? exactly(0n) : node.range;
    default: {
      const [left, right] = [operand(node.left), operand(node.right)];
      const isComparison = node.op === 'less' || node.op === 'equal';
      return !isComparison && isZero(left) && isZero(right) ? left : binaryRange(node.op, left, right);
    }
  }
}
