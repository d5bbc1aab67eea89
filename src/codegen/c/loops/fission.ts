import { sampleQFormat } from '../../../fixed/arithmetic.js';
import { effectsOf, isLossy, keyOf, memoriesOf, needsOf } from '../../../kernel/effects.js';
import { isSampleBySample, type Kernel, type KernelNode, type NodeId } from '../../../kernel/graph.js';
import { nestingOf } from '../../../kernel/nesting.js';
import { rangeFits } from '../../../kernel/range.js';
import type { SampleWord } from '../translation-unit.js';
import { asCascade, type Cascade } from './cascade.js';

/** A part of a kernel that can run over a whole frame before the next part starts. Each becomes a frame function. */
export interface Partition {
  readonly kernel: Kernel;
  /** Its nodes, each after its operands. */
  readonly ids: readonly NodeId[];
  /**
   * The node that is the previous partition's output, and so this one's input. The first partition reads the kernel's
   * inputs.
   */
  readonly source?: NodeId;
  readonly outputs: readonly NodeId[];
  readonly inWord: SampleWord;
  readonly outWord: SampleWord;
  /** Set if the partition is one section of a cascade, which runs over the frame once for each row of a table. */
  readonly cascade?: Cascade;
}

/** Neighbouring partitions are merged while their states and coefficients fit in this many registers. */
const REGISTERS = 9;

export const isLeaf = ({ op }: KernelNode): boolean =>
  op === 'constant' || op === 'parameter' || op === 'state' || op === 'input';

/** A point in the list of nodes at which only one value is live, so that the kernel can be split there. */
interface Cut {
  readonly after: NodeId;
  readonly value: NodeId;
}

/**
 * The possible cuts. The value that crosses must be a narrowed one of at most 32 bits, and each is cut as early as it
 * can be.
 */
function cutsOf(kernel: Kernel): Cut[] {
  const { nodes, states, outputs } = kernel;
  const { loopOf } = nestingOf(kernel);
  // The live range of each value, memory and loop, as positions in the list of nodes. Only one may span a cut.
  const spans = new Map<NodeId | string, { from: number; to: number }>();
  const use = (key: NodeId | string, at: number): boolean => {
    const { from, to } = spans.get(key) ?? { from: Infinity, to: -Infinity };
    spans.set(key, { from: Math.min(from, at), to: Math.max(to, at) });
    return at < from || at > to;
  };
  nodes.forEach((node, id) => {
    if (!isLeaf(node) || node.op === 'input') use(id, id);
    for (const operand of needsOf(nodes, node)) use(operand, id);
    for (const next of effectsOf(node).carried) use(next, loopOf[id]?.end ?? id);
    if (!isLeaf(node)) for (const memory of memoriesOf(node)) use(keyOf(memory), id);
    if (node.op === 'result') use(loopOf[node.carry]?.id ?? id, id);
  });
  use(outputs[0], nodes.length);
  for (let changed = true; changed; ) {
    changed = false;
    nodes.forEach((node, id) => {
      const span = spans.get(id);
      if (node.op !== 'state' || !span) return;
      const { next } = states[node.state];
      const other = spans.get(next);
      // A state is updated where it is last read, or where its next value is made if that is later.
      const reach = nodes[next].op === 'state' && other ? [other.from, other.to] : [];
      if (!isLeaf(nodes[next]) && next > span.to) reach.push(next);
      changed = [use(next, span.to), ...reach.map((at) => use(id, at))].includes(true) || changed;
    });
  }
  const opened = new Int32Array(nodes.length + 1);
  for (const [key, { from, to }] of spans) {
    if (typeof key === 'number' && (nodes[key].op === 'constant' || nodes[key].op === 'parameter')) continue;
    opened[from]++;
    opened[to]--;
  }
  const cuts: Cut[] = [];
  const candidates: NodeId[] = [];
  let crossing = 0;
  nodes.forEach((node, after) => {
    crossing += opened[after];
    if ((node.op === 'narrow' || node.op === 'result') && rangeFits(node.range, 32)) candidates.push(after);
    if (crossing !== 1 || loopOf[after]) return;
    const value = candidates.splice(0).find((id) => (spans.get(id)?.to ?? id) > after);
    if (value !== undefined) cuts.push({ after, value });
  });
  return cuts;
}

/** The nodes between two cuts, preceded by the leaves that they read. An undefined cut is the kernel's start or end. */
function nodesBetween({ nodes, states, outputs }: Kernel, from: Cut | undefined, to: Cut | undefined): NodeId[] {
  const computed: NodeId[] = [];
  const last = to?.after ?? nodes.length - 1;
  for (let id = (from?.after ?? -1) + 1; id <= last; id++) if (!isLeaf(nodes[id])) computed.push(id);
  const leaves = new Set<NodeId>(from ? [from.value] : []);
  const used = computed.map((id) => effectsOf(nodes[id])).flatMap(({ operands, carried }) => [...operands, ...carried]);
  const wanted = [...used, ...(to ? [] : outputs)];
  for (const id of wanted) if (isLeaf(nodes[id])) leaves.add(id);
  for (const id of leaves) {
    const node = nodes[id];
    if (node.op === 'state' && isLeaf(nodes[states[node.state].next])) leaves.add(states[node.state].next);
  }
  const isInput = (id: NodeId): boolean => id === from?.value || nodes[id].op === 'input';
  const inOrder = [...leaves].filter((id) => !isInput(id)).sort((a, b) => a - b);
  return [...[...leaves].filter(isInput), ...inOrder, ...computed];
}

/** The registers needed to hold these nodes' states and coefficients between steps, or 0 if they have no state. */
function registersOf({ nodes }: Kernel, ids: readonly NodeId[]): number {
  const own = ids.map((id) => nodes[id]);
  if (own.some((node) => node.op === 'convolve' || node.op === 'inner' || node.op === 'loop')) return REGISTERS;
  const memory = own.filter((node) => node.op === 'state' || node.op === 'push').length;
  const constants = new Set(own.flatMap((node) => (node.op === 'constant' ? [node.code] : []))).size;
  const parameters = own.filter((node) => node.op === 'parameter').length;
  return memory === 0 ? 0 : memory + constants + parameters;
}

/** The cascade, if these nodes are one loop over sections from `source` to `output`, and nothing else. */
function cascadeIn(
  kernel: Kernel,
  ids: readonly NodeId[],
  source: NodeId | undefined,
  output: NodeId,
): Cascade | undefined {
  const computed = ids.filter((id) => id !== source && !isLeaf(kernel.nodes[id]));
  const loop = nestingOf(kernel).loops.get(computed[0]);
  if (loop?.carries.length !== 1 || computed.at(-1) !== loop.end + 1 || output !== loop.end + 1) return undefined;
  const { initial } = loop.carries[0];
  const takesSource = source === undefined ? kernel.nodes[initial].op === 'input' : initial === source;
  return takesSource && ids.every((id) => kernel.nodes[id].op !== 'state') ? asCascade(kernel, loop) : undefined;
}

/**
 * Splits a kernel into partitions in series: loop fission on the loop over a frame's samples. It is cut where a single
 * value is live, so that each partition can keep its states in registers. Stateless work stays with its neighbour,
 * unless that is a cascade.
 */
export function partitionKernel(kernel: Kernel): Partition[] {
  const isSerial = isSampleBySample(kernel);
  // A cut at the output itself would leave nothing after it.
  const possible = isSerial ? cutsOf(kernel).filter(({ after }) => after < kernel.nodes.length - 1) : [];
  const groups: { from?: Cut; to?: Cut; registers: number; cascade?: Cascade }[] = [];
  [...possible, undefined].forEach((to, index) => {
    const from: Cut | undefined = possible[index - 1];
    const ids = nodesBetween(kernel, from, to);
    const cascade = isSerial ? cascadeIn(kernel, ids, from?.value, to?.value ?? kernel.outputs[0]) : undefined;
    const [registers, last] = [registersOf(kernel, ids), groups.at(-1)];
    const isCrowded = last && last.registers > 0 && registers > 0 && last.registers + registers > REGISTERS;
    if (!last || cascade || last.cascade || isCrowded) groups.push({ from, to, registers, cascade });
    else Object.assign(last, { to, registers: last.registers + registers });
  });
  const [firstWord, lastWord] = [kernel.inputFormat, kernel.outputFormat].map(
    (format) => sampleQFormat(format).bits as SampleWord,
  );
  let word = firstWord;
  return groups.map(({ from, to, cascade }): Partition => {
    const [inWord, outputs] = [word, to ? [to.value] : kernel.outputs];
    const fits = (candidate: SampleWord): boolean => rangeFits(kernel.nodes[outputs[0]].range, candidate);
    // The sections of a cascade work in place, so its output has the same width as its input where the range allows.
    word = !to ? lastWord : cascade && fits(inWord) ? inWord : fits(lastWord) ? lastWord : 32;
    const words = { inWord, outWord: word };
    if (!cascade || inWord !== word)
      return { kernel, ids: nodesBetween(kernel, from, to), source: from?.value, outputs, ...words };
    const { section } = cascade;
    return {
      kernel: section,
      ids: nodesBetween(section, undefined, undefined),
      outputs: section.outputs,
      ...words,
      cascade,
    };
  });
}

/** The name that a kernel's author gave a node's state, line, array or site. */
export function nameOf(kernel: Kernel, node: KernelNode): string | undefined {
  if (isLossy(node)) return kernel.sites[node.site].name;
  if (node.op === 'state') return kernel.states[node.state].name;
  if (node.op === 'load') return kernel.arrays[node.array].name;
  return node.op === 'push' ? kernel.lines[node.line].name : undefined;
}

/** The longest scope, such as `s2.`, that starts the names of all of a partition's states and delay lines. */
export function scopeOf({ kernel, ids }: Partition): string {
  const memories = ids.map((id) => kernel.nodes[id]).filter(({ op }) => op === 'state' || op === 'push');
  const names = memories.map((node) => nameOf(kernel, node) ?? '');
  let scope = names[0]?.replace(/[^.]*$/, '') ?? '';
  while (!names.every((name) => name.startsWith(scope))) scope = scope.replace(/[^.]*\.$/, '');
  return scope;
}
