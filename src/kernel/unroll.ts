import { LIMITS } from '../common/limits.js';
import { effectsOf, isLossy } from './effects.js';
import { type Kernel, type NodeId, outputElements, type State } from './graph.js';
import { type LoopSpan, nestingOf, perStep } from './nesting.js';
import { isSingle } from './range.js';
import { Rewriter } from './rewriter.js';
import { prune } from './simplify.js';

/**
 * The same kernel with the chosen loops written out. An array whose elements are then all named by constants becomes
 * plain values and states. Every node that can overflow is kept, so each site has the counts that it had.
 */
export function unroll(kernel: Kernel, isChosen: (loop: LoopSpan) => boolean = () => true): Kernel {
  const written = promoteArrays(writeOut(kernel, isChosen));
  return prune(
    written,
    [...written.nodes.keys()].filter((id) => isLossy(written.nodes[id])),
  );
}

/** About how many nodes the kernel would have with no loop. */
export const unrolledSize = (kernel: Kernel): number => perStep(kernel, () => 1);

/**
 * What the engines run and the analyses read. Built-in blocks' loops are unrolled, unless the kernel has other loops or
 * would grow too large. The sections of a cascade always are, since each counts its own overflows.
 */
export function withBlocksUnrolled(kernel: Kernel): Kernel {
  const loops = [...nestingOf(kernel).loops.values()];
  const unrollsAll = loops.every(({ header }) => header.isUnrollable) && unrolledSize(kernel) <= LIMITS.kernelNodes;
  const isChosen = ({ header }: LoopSpan): boolean => unrollsAll || header.siteStride !== undefined;
  return loops.some(isChosen) ? unroll(kernel, isChosen) : kernel;
}

function writeOut(kernel: Kernel, isChosen: (loop: LoopSpan) => boolean): Kernel {
  const { loops, loopOf } = nestingOf(kernel);
  const rewriter = new Rewriter(kernel);
  const { ids } = rewriter;

  function repeat({ id, header, carries, first, end }: LoopSpan, siteOffset: number): void {
    const carryOver = (from: 'initial' | 'next'): void => {
      const values = carries.map((carry) => ids[carry[from]]);
      for (const [i, carry] of carries.entries()) ids[carry.id] = values[i];
    };
    carryOver('initial');
    for (let iteration = 0; iteration < header.count; iteration++) {
      ids[id] = rewriter.integer(iteration);
      copy(first, end, siteOffset + iteration * (header.siteStride ?? 0));
      carryOver('next');
    }
  }

  function copy(from: NodeId, to: NodeId, siteOffset: number): void {
    for (let id = from; id < to; id++) {
      const [node, loop] = [kernel.nodes[id], loops.get(id)];
      if (loop && isChosen(loop)) {
        repeat(loop, siteOffset);
        id = loop.end;
      } else if (node.op === 'result' && isChosen(loopOf[node.carry] as LoopSpan)) ids[id] = ids[node.carry];
      else rewriter.copy(id, siteOffset);
    }
  }

  copy(0, kernel.nodes.length, 0);
  return rewriter.finish();
}

/** By array, whether every access is outside any loop and to a known element. */
function promotable(kernel: Kernel): boolean[] {
  const { loopOf } = nestingOf(kernel);
  const isFixed = kernel.arrays.map(() => true);
  kernel.nodes.forEach((node, id) => {
    const isElement = node.op === 'load' || node.op === 'store';
    if (node.op === 'contents' || (isElement && !loopOf[id] && isSingle(kernel.nodes[node.index].range))) return;
    const { reads, writes } = effectsOf(node);
    for (const { kind, index } of [...reads, ...writes]) if (kind === 'array') isFixed[index] = false;
  });
  return isFixed;
}

/** A load takes the value last stored. One that comes before any store in the step reads a new state. */
export function promoteArrays(kernel: Kernel): Kernel {
  const isPromoted = kernel.arrays.length > 0 ? promotable(kernel) : [];
  if (!isPromoted.includes(true)) return kernel;
  const rewriter = new Rewriter(kernel);
  const latest = kernel.arrays.map(() => new Map<number, NodeId>());
  const remembered: { array: number; element: number }[] = [];
  const read = (array: number, element: number): NodeId => {
    const known = latest[array].get(element);
    if (known !== undefined) return known;
    const { range, format } = kernel.arrays[array];
    const state = kernel.states.length + remembered.push({ array, element }) - 1;
    const id = rewriter.add({ op: 'state', state }, range, format.fraction, format.bits);
    latest[array].set(element, id);
    return id;
  };
  kernel.nodes.forEach((node, id) => {
    const elementAt = (index: NodeId): number => Number(kernel.nodes[index].range.min);
    if (node.op === 'load' && isPromoted[node.array]) rewriter.ids[id] = read(node.array, elementAt(node.index));
    else if (node.op === 'store' && isPromoted[node.array])
      latest[node.array].set(elementAt(node.index), rewriter.ids[node.value]);
    else if (node.op !== 'contents' || !isPromoted[node.array]) rewriter.copy(id);
  });
  const elements = outputElements(kernel);
  const outputs = kernel.outputs.map((id, place) => {
    const node = kernel.nodes[id];
    return node.op === 'contents' && isPromoted[node.array] ? read(node.array, elements[place]) : rewriter.ids[id];
  });
  const states = remembered.map(({ array, element }): State => {
    const { name, names, format, initial, length, period } = kernel.arrays[array];
    return {
      name: names?.[element] ?? (length > 1 ? `${name}[${element}]` : name),
      format,
      initial: initial?.[element] ?? 0n,
      next: read(array, element),
      ...(period !== undefined && { period }),
    };
  });
  return rewriter.finish({ outputs, states: [...rewriter.states, ...states] });
}
