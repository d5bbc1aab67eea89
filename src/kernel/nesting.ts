import { memoised } from '../common/memoised.js';
import type { Kernel, KernelNode, NodeId, NodeOf } from './graph.js';

/** A loop's place among a kernel's nodes. Its body runs from `first` up to, but not including, `end`. */
export interface LoopSpan {
  readonly id: NodeId;
  readonly header: NodeOf<'loop'>;
  readonly carries: readonly (NodeOf<'carry'> & { readonly id: NodeId })[];
  readonly first: NodeId;
  readonly end: NodeId;
  readonly outer?: LoopSpan;
  /** How often its body runs in one step. */
  readonly runs: number;
}

export interface Nesting {
  /** By the id of their `loop` nodes, in order. */
  readonly loops: ReadonlyMap<NodeId, LoopSpan>;
  /** By node, the innermost loop that it is part of, from the `loop` node to the `end`. */
  readonly loopOf: readonly (LoopSpan | undefined)[];
}

const nestingOfNodes = memoised((nodes: readonly KernelNode[]): Nesting => {
  const loops = new Map<NodeId, LoopSpan>();
  type Open = { -readonly [Key in keyof LoopSpan]: LoopSpan[Key] };
  let open: Open | undefined;
  const loopOf = nodes.map((node, id) => {
    if (node.op === 'loop') {
      open = {
        id,
        header: node,
        carries: [],
        first: id + 1,
        end: id,
        outer: open,
        runs: node.count * (open?.runs ?? 1),
      };
      loops.set(id, open);
    }
    const own = open;
    if (open && node.op === 'carry') [open.carries, open.first] = [[...open.carries, { ...node, id }], id + 1];
    if (open && node.op === 'end') [open.end, open] = [id, open.outer];
    return own;
  });
  return { loops, loopOf };
});

export const nestingOf = ({ nodes }: Pick<Kernel, 'nodes'>): Nesting => nestingOfNodes(nodes);

/** The loops round a node, the innermost first. */
export function loopsAround(kernel: Pick<Kernel, 'nodes'>, id: NodeId): LoopSpan[] {
  const loops: LoopSpan[] = [];
  for (let loop = nestingOf(kernel).loopOf[id]; loop; loop = loop.outer) loops.push(loop);
  return loops;
}

/** The sum of `weight` over the nodes, each as often as it runs in one step. */
export function perStep(kernel: Pick<Kernel, 'nodes'>, weight: (node: KernelNode, id: NodeId) => number): number {
  const { loopOf } = nestingOf(kernel);
  return kernel.nodes.reduce((total, node, id) => total + weight(node, id) * (loopOf[id]?.runs ?? 1), 0);
}

/** The products that a node sums, or 0. */
export const productCount = (node: KernelNode): number =>
  node.op === 'convolve'
    ? node.taps.length
    : node.op === 'inner'
      ? node.length
      : node.op === 'dot'
        ? node.terms.length
        : 0;

/** The nodes and products that one step evaluates. */
export const operationsPerStep = (kernel: Pick<Kernel, 'nodes'>): number =>
  perStep(kernel, (node) => productCount(node) || 1);

/** By line, how many samples one step pushes. */
export function pushesPerStep(kernel: Pick<Kernel, 'nodes' | 'lines'>): number[] {
  const { loopOf } = nestingOf(kernel);
  const pushes = kernel.lines.map(() => 0);
  kernel.nodes.forEach((node, id) => {
    if (node.op === 'push') pushes[node.line] += loopOf[id]?.runs ?? 1;
  });
  return pushes;
}
