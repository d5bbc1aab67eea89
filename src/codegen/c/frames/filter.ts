import { canTrap } from '../../../kernel/effects.js';
import { isSampleBySample, type Line, type NodeId, type NodeOf } from '../../../kernel/graph.js';
import type { Partition } from '../loops/fission.js';
import { isPolyphase } from '../loops/policy.js';
import { isShortLine } from '../memory/memories.js';

/** A chain of shifts and narrowings that converts a sample to another format. */
export type Conversion = readonly NodeOf<'narrow' | 'shift'>[];

/**
 * A partition that only pushes its inputs into one delay line and outputs convolutions of it: an FIR filter, which may
 * change the rate.
 */
export interface Filter {
  readonly line: Line;
  /** The conversion of each input before the delay line. `after` is that of each sum. */
  readonly before: Conversion;
  readonly after: Conversion;
  /** The convolutions, which differ only in their taps and their delay. An output that has none is zero. */
  readonly sums: readonly NodeOf<'convolve'>[];
  /** The polyphase branch for each output of a step. The delay counts from the step's last input. */
  readonly phases: readonly { readonly delay: number; readonly taps: readonly bigint[] }[];
}

/**
 * A filter with a short delay line is faster as an ordinary step, unless that has more inputs and outputs than this.
 */
const MOST_UNROLLED_SAMPLES = 8;

/**
 * Recognises an FIR filter. With several inputs or outputs in a step, the block must have marked it as polyphase, which
 * promises that all phases use the same formats.
 */
export function asFilter({ kernel, ids, source, outputs }: Partition): Filter | undefined {
  if (!isSampleBySample(kernel) && !isPolyphase(kernel)) return undefined;
  const { nodes } = kernel;
  const own = ids.filter((id) => id !== source);
  const seen = new Set<NodeId>();
  const trace = (end: NodeId): { start: NodeId; conversion: Conversion } => {
    const conversion: NodeOf<'narrow' | 'shift'>[] = [];
    let start = end;
    for (
      let node = nodes[start];
      start !== source && (node.op === 'narrow' || node.op === 'shift');
      node = nodes[start]
    ) {
      seen.add(start);
      conversion.unshift(node);
      start = node.value;
    }
    seen.add(start);
    return { start, conversion };
  };
  const pushes = own.flatMap((id) => {
    const node = nodes[id];
    return node.op === 'push' ? [{ id, line: node.line, ...trace(node.value) }] : [];
  });
  const ends = outputs.map(trace);
  const sums = ends.flatMap(({ start }) =>
    nodes[start].op === 'convolve' ? [nodes[start]] : [],
  ) as NodeOf<'convolve'>[];
  const isInput = (id: NodeId, index: number): boolean => {
    const node = nodes[id];
    return id === source || (node.op === 'input' && node.index === index);
  };
  const isSum = (id: NodeId): boolean => {
    const node = nodes[id];
    return node.op === 'convolve' || (node.op === 'constant' && node.code === 0n);
  };
  const matches =
    sums.length > 0 &&
    pushes.length === kernel.inputs &&
    pushes.every(({ start, line }, index) => isInput(start, index) && line === sums[0].line) &&
    ends.every(({ start }) => isSum(start)) &&
    own.every((id) => (seen.has(id) || nodes[id].op === 'push') && !canTrap(kernel, nodes[id])) &&
    (!isShortLine(kernel, sums[0].line) || kernel.inputs + outputs.length > MOST_UNROLLED_SAMPLES);
  if (!matches) return undefined;
  const phases = ends.map(({ start }) => {
    const node = nodes[start];
    if (node.op !== 'convolve') return { delay: 0, taps: [] };
    return {
      delay: node.delay + pushes.filter(({ id }) => id > start).length,
      taps: node.taps.map(({ code }) => code),
    };
  });
  const after = ends[ends.findIndex(({ start }) => nodes[start].op === 'convolve')].conversion;
  return { line: kernel.lines[sums[0].line], before: pushes[0].conversion, after, sums, phases };
}
