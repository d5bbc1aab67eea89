import { memoised } from '../../common/memoised.js';
import { isLossy } from '../../kernel/effects.js';
import type { KernelArray, NodeId, NodeOf, Range } from '../../kernel/graph.js';
import {
  binaryRange,
  exactly,
  hull,
  type KnownRanges,
  pureRange,
  rangeAfterOverflow,
  rangeBeforeOverflow,
  spanning,
  sumOfRanges,
  within,
} from '../../kernel/range.js';
import type { LinearView } from '../linear/equations.js';

// Interval arithmetic in integers, from any ranges for a node's operands. It holds whether or not anything overflows.

export type RangeOf = (id: NodeId) => Range;

export const NOTHING = exactly(0n);

const initialRange = memoised(({ initial }: KernelArray): Range => (initial ? spanning(initial) : NOTHING));

/** `now` gives a node's operands, and `stored` the nodes that write the memories that it reads. */
export const knownRanges = ({ flow }: LinearView, now: RangeOf, stored: RangeOf): KnownRanges => ({
  operand: now,
  element(kind, index) {
    const atFirst = kind === 'line' ? NOTHING : initialRange(flow.arrays[index]);
    const isOverwritten = kind === 'array' && flow.isScratch[index];
    return hull([isOverwritten ? NOTHING : atFirst, ...flow.writers[kind][index].map(stored)]);
  },
});

/** The sum of the positive taps and that of the negative ones. */
const tapSums = memoised(({ taps }: NodeOf<'convolve'>): bigint[] =>
  [1n, -1n].map((sign) => taps.reduce((sum, { code }) => (sign * code > 0n ? sum + code : sum), 0n)),
);

/**
 * The range of a node's result before any overflow. `now` gives its operands, and `stored` the nodes whose earlier
 * values it reads: those that write its memories, or that a loop carries to it.
 */
export function exactRange(view: LinearView, id: NodeId, now: RangeOf, stored: RangeOf): Range {
  const { flow } = view;
  const node = flow.nodes[id];
  const known = knownRanges(view, now, stored);
  switch (node.op) {
    case 'parameter':
      return flow.parameters[node.parameter].span ?? exactly(flow.parameters[node.parameter].initial.code);
    case 'input':
    case 'inputAt':
      return flow.stageOf[id] > 0 ? hull(flow.reads[id].slice(node.op === 'input' ? 0 : 1).map(now)) : node.range;
    case 'state':
      return hull([exactly(flow.states[node.state].initial), stored(flow.states[node.state].next)]);
    case 'push':
    case 'store':
      return now(node.value);
    case 'tap':
      return known.element('line', node.line);
    case 'load':
    case 'contents':
      return known.element('array', node.array);
    case 'carry':
      return hull([now(node.initial), stored(node.next)]);
    case 'result':
      return now(node.carry);
    case 'loop':
    case 'end':
      return node.range;
    case 'convolve': {
      if (node.productShift > 0) return rangeBeforeOverflow(flow, node, known);
      const sample = known.element('line', node.line);
      return sumOfRanges(tapSums(node).map((sum) => binaryRange('multiply', exactly(sum), sample)));
    }
    case 'inner':
      return rangeBeforeOverflow(flow, node, known);
    default:
      return pureRange(flow, node, known);
  }
}

/** The range of the node's code, given that of its result before any overflow. */
export function storedRange(view: LinearView, id: NodeId, exact: Range): Range {
  const node = view.flow.nodes[id];
  if (isLossy(node)) return rangeAfterOverflow(exact, node.format.bits, node.overflow === 'wrap');
  return node.op === 'push' || node.op === 'store' ? exact : within(exact, node.range);
}

/**
 * The range that the kernel gives the node for any input. A `push` or a `store` stands for the value that it writes.
 */
export function staticRange({ flow }: LinearView, id: NodeId): Range {
  const node = flow.nodes[id];
  return flow.nodes[node.op === 'push' || node.op === 'store' ? node.value : id].range;
}
