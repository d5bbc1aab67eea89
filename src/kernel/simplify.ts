import { effectsOf, type MemoryKind, rewire, UNCHANGED, writersOf } from './effects.js';
import type { Kernel, KernelNode, NodeId } from './graph.js';
import { nestingOf } from './nesting.js';

/**
 * The same outputs from fewer nodes: zero coefficients go, then everything that no output depends on. `sites` and
 * `parameters` keep their indices, so counters and setters mean the same before and after.
 */
export function simplify(kernel: Kernel): Kernel {
  return prune({ ...kernel, nodes: kernel.nodes.map((node) => withoutZeros(kernel, node)) });
}

function withoutZeros({ nodes }: Kernel, node: KernelNode): KernelNode {
  const { format } = node;
  const zero = { op: 'constant', code: 0n, designed: 0, format, range: { min: 0n, max: 0n } } as const;
  if (node.op === 'dot') {
    const isZero = (id: NodeId): boolean => nodes[id].range.min === 0n && nodes[id].range.max === 0n;
    const terms = node.terms.filter((term) => !isZero(term.coefficient) && !isZero(term.value));
    return terms.length > 0 ? { ...node, terms } : zero;
  }
  if (node.op === 'convolve') {
    const first = node.taps.findIndex((tap) => tap.code !== 0n);
    const last = node.taps.findLastIndex((tap) => tap.code !== 0n);
    return first < 0 ? zero : { ...node, delay: node.delay + first, taps: node.taps.slice(first, last + 1) };
  }
  return node;
}

/** The nodes that the outputs depend on, and those that `kept` do, in this step or a later one. */
export function liveNodes(kernel: Kernel, kept: readonly NodeId[] = []): Set<NodeId> {
  const { nodes, outputs, states } = kernel;
  const [{ loopOf }, writers] = [nestingOf(kernel), writersOf(kernel)];
  const live = new Set<NodeId>([...outputs, ...kept]);
  // A Set's iterator also visits what is added on the way.
  for (const id of live) {
    const { operands, carried, reads } = effectsOf(nodes[id]);
    for (const operand of operands) live.add(operand);
    for (const next of carried) live.add(next);
    for (const { kind, index } of reads) {
      if (kind === 'state') live.add(states[index].next);
      // The list is emptied, so that each memory's writers are added once.
      if (kind === 'line' || kind === 'array') for (const writer of writers[kind][index].splice(0)) live.add(writer);
    }
    for (let loop = loopOf[id]; loop && !live.has(loop.end); loop = loop.outer) live.add(loop.end);
  }
  return live;
}

/** Hands out consecutive new indices to old ones, in the order first asked. */
function renumbering(): { index: (old: number) => number; kept: <T>(items: readonly T[]) => T[] } {
  const indices = new Map<number, number>();
  return {
    index: (old) => indices.get(old) ?? indices.set(old, indices.size).size - 1,
    kept: (items) => [...indices.keys()].map((old) => items[old]),
  };
}

/** The kernel without the nodes and memories that neither its outputs nor the nodes `kept` depend on. */
export function prune(kernel: Kernel, kept: readonly NodeId[] = []): Kernel {
  const live = liveNodes(kernel, kept);
  let count = 0;
  const ids = kernel.nodes.map((_, id) => (live.has(id) ? count++ : -1));
  const memories = { state: renumbering(), line: renumbering(), array: renumbering(), table: renumbering() };
  const memory = (kind: MemoryKind, index: number): number =>
    kind === 'input' || kind === 'parameter' ? index : memories[kind].index(index);
  const node = (id: NodeId): NodeId => ids[id];
  const rewiring = { ...UNCHANGED, operand: node, carried: node, read: memory, write: memory };
  const nodes = kernel.nodes.filter((_, id) => live.has(id)).map((old) => rewire(old, rewiring));
  return {
    ...kernel,
    nodes,
    outputs: kernel.outputs.map(node),
    states: memories.state.kept(kernel.states).map((state) => ({ ...state, next: node(state.next) })),
    lines: memories.line.kept(kernel.lines),
    arrays: memories.array.kept(kernel.arrays),
    tables: memories.table.kept(kernel.tables),
  };
}
