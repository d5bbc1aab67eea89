import {
  type Kernel,
  type KernelNode,
  type LossyNode,
  type NodeId,
  narrowOf,
  type Operation,
  type Slice,
  type SumNode,
} from './graph.js';
import { alwaysFits } from './range.js';

// What each operation refers to. `references` is the only place that lists it, and the type checker holds that list
// to `Operation`. Every pass that follows, counts or renumbers references goes through it.

/** What a node can read besides other nodes. The step's input samples are one memory, whose index is 0. */
export type MemoryKind = 'input' | 'parameter' | 'state' | 'line' | 'array' | 'table';

export interface Memory {
  readonly kind: MemoryKind;
  readonly index: number;
}

/** Hears of each reference that a node makes, and gives the one to put in its place. */
export interface Rewiring {
  /** An earlier node. */
  operand(id: NodeId): NodeId;
  /** A node of the loop's previous iteration. */
  carried(id: NodeId): NodeId;
  read(kind: MemoryKind, index: number): number;
  write(kind: MemoryKind, index: number): number;
  /** Where its overflows are counted, and where it traps. */
  site(index: number): number;
}

export const UNCHANGED: Rewiring = {
  operand: (id) => id,
  carried: (id) => id,
  read: (_, index) => index,
  write: (_, index) => index,
  site: (index) => index,
};

/** The same operation with each of its references replaced. */
export const rewire = <T extends Operation>(node: T, to: Rewiring): T => ({ ...node, ...references(node, to) });

/** The fields in which an operation refers to something, with what `to` puts there. */
function references(node: Operation, to: Rewiring): Partial<Operation> {
  const slice = ({ kind, index, start }: Slice): Slice => ({
    kind,
    index: to.read(kind, index),
    start: to.operand(start),
  });
  switch (node.op) {
    case 'constant':
    case 'loop':
      return {};
    case 'input':
      to.read('input', 0);
      return {};
    case 'inputAt':
      to.read('input', 0);
      return { index: to.operand(node.index) };
    case 'parameter':
      return { parameter: to.read('parameter', node.parameter) };
    case 'state':
      return { state: to.read('state', node.state) };
    case 'push':
      return { line: to.write('line', node.line), value: to.operand(node.value) };
    case 'tap':
      return { line: to.read('line', node.line), delay: to.operand(node.delay) };
    case 'lookup':
      return { table: to.read('table', node.table), index: to.operand(node.index) };
    case 'pick':
      return { constants: node.constants.map((id) => to.operand(id)), index: to.operand(node.index) };
    case 'load':
      return { array: to.read('array', node.array), index: to.operand(node.index) };
    case 'store': {
      const array = to.write('array', node.array);
      return { array, index: to.operand(node.index), value: to.operand(node.value) };
    }
    case 'contents':
      return { array: to.read('array', node.array) };
    case 'carry':
      return { initial: to.operand(node.initial), next: to.carried(node.next) };
    case 'end':
      return { loop: to.operand(node.loop) };
    case 'result':
      return { carry: to.operand(node.carry) };
    case 'shift':
    case 'signBits':
      return { value: to.operand(node.value) };
    case 'select': {
      const [condition, whenTrue, whenFalse] = [node.condition, node.whenTrue, node.whenFalse].map((id) =>
        to.operand(id),
      );
      return { condition, whenTrue, whenFalse };
    }
    case 'add':
    case 'subtract':
    case 'multiply':
    case 'scale':
    case 'min':
    case 'max':
    case 'and':
    case 'or':
    case 'xor':
    case 'less':
    case 'equal':
      return { left: to.operand(node.left), right: to.operand(node.right) };
    case 'dot': {
      const terms = node.terms.map((term) => ({
        coefficient: to.operand(term.coefficient),
        value: to.operand(term.value),
      }));
      return { terms, site: to.site(node.site) };
    }
    case 'convolve':
      return { line: to.read('line', node.line), site: to.site(node.site) };
    case 'inner':
      return { left: slice(node.left), right: slice(node.right), site: to.site(node.site) };
    case 'narrow':
    case 'sqrt':
      return { value: to.operand(node.value), site: to.site(node.site) };
    case 'divide':
      return { left: to.operand(node.left), right: to.operand(node.right), site: to.site(node.site) };
    case 'residue':
      return { of: to.operand(node.of) };
  }
}

export interface Effects {
  readonly operands: NodeId[];
  /** What it takes from the previous iteration of its loop. */
  readonly carried: NodeId[];
  readonly reads: Memory[];
  readonly writes: Memory[];
}

/** All that a node reads and writes. States are written at the end of the step, by no node. */
export function effectsOf(node: Operation): Effects {
  const effects: Effects = { operands: [], carried: [], reads: [], writes: [] };
  references(node, {
    operand: (id) => effects.operands.push(id),
    carried: (id) => effects.carried.push(id),
    read: (kind, index) => effects.reads.push({ kind, index }),
    write: (kind, index) => effects.writes.push({ kind, index }),
    site: UNCHANGED.site,
  });
  return effects;
}

export const operandsOf = (node: Operation): NodeId[] => effectsOf(node).operands;

/** The operands, and for a residue the value that was narrowed, from which back ends work it out. */
export const needsOf = (nodes: readonly KernelNode[], node: KernelNode): NodeId[] =>
  node.op === 'residue' ? [node.of, narrowOf(nodes, node).value] : operandsOf(node);

/** The memories that a node reads or writes. */
export function memoriesOf(node: Operation): Memory[] {
  const { reads, writes } = effectsOf(node);
  return [...reads, ...writes];
}

/** The indices of the memories of one kind that a node reads or writes. */
export const touched = (node: Operation, kind: MemoryKind): number[] =>
  memoriesOf(node).flatMap((memory) => (memory.kind === kind ? [memory.index] : []));

/** A name for a memory that can be a key in a map. */
export const keyOf = ({ kind, index }: Memory): string => `${kind} ${index}`;

export const isLossy = (node: KernelNode): node is LossyNode => 'site' in node;
export const isSum = (node: KernelNode): node is SumNode => 'productShift' in node;

/** Whether an overflow at this node stops the program, and the formats do not rule one out. */
export const canTrap = (kernel: Pick<Kernel, 'nodes' | 'lines' | 'arrays' | 'tables'>, node: KernelNode): boolean =>
  isLossy(node) && node.overflow === 'trap' && !alwaysFits(kernel, node);

/** By line and by array, the nodes that write it, in order. */
export function writersOf(kernel: Pick<Kernel, 'nodes' | 'lines' | 'arrays'>): Record<'line' | 'array', NodeId[][]> {
  const writers = { line: kernel.lines.map((): NodeId[] => []), array: kernel.arrays.map((): NodeId[] => []) };
  if (kernel.lines.length + kernel.arrays.length === 0) return writers;
  kernel.nodes.forEach((node, id) => {
    for (const { kind, index } of effectsOf(node).writes) {
      if (kind === 'line' || kind === 'array') writers[kind][index].push(id);
    }
  });
  return writers;
}
