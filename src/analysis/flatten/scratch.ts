import { memoised } from '../../common/memoised.js';
import { effectsOf } from '../../kernel/effects.js';
import type { Kernel, KernelNode, NodeId } from '../../kernel/graph.js';
import { type LoopSpan, nestingOf } from '../../kernel/nesting.js';
import { isPure, storedCode } from '../../kernel/semantics.js';

/** Nodes that are visited in the trace of one step. */
const MOST_VISITS = 1e6;

/** By node, whether it follows from constants and loop counters alone, and so is the same in every step. */
function fixedNodes({ nodes }: Kernel): boolean[] {
  const isFixed: boolean[] = [];
  for (const node of nodes)
    isFixed.push(node.op === 'loop' || (isPure(node) && effectsOf(node).operands.every((id) => isFixed[id])));
  return isFixed;
}

/**
 * By array, whether each step writes it whole before it reads any of it, as the work array of an FFT is. Such an array
 * remembers nothing, so a cycle through it is no feedback. The step's stores are traced to find out.
 */
export const scratchArrays = memoised((kernel: Kernel): boolean[] => {
  const { nodes, arrays } = kernel;
  const verdicts = arrays.map(({ isBuffer }): boolean | undefined => isBuffer || undefined);
  if (!verdicts.includes(undefined)) return verdicts.map(Boolean);
  const [isFixed, { loops }] = [fixedNodes(kernel), nestingOf(kernel)];
  const written = arrays.map(() => new Set<bigint>());
  const values = nodes.map(() => 0n);
  let visits = 0;

  function visit(node: KernelNode, id: NodeId): void {
    if (isFixed[id] && isPure(node)) values[id] = storedCode(kernel, node, values);
    else if (node.op === 'store') {
      if (isFixed[node.index]) written[node.array].add(values[node.index]);
      if (written[node.array].size === arrays[node.array].length) verdicts[node.array] ??= true;
    } else if (node.op !== 'load' || !isFixed[node.index] || !written[node.array].has(values[node.index])) {
      for (const { kind, index } of effectsOf(node).reads) if (kind === 'array') verdicts[index] ??= false;
    }
  }

  function trace(from: NodeId, to: NodeId): void {
    for (let id = from; id < to && visits++ < MOST_VISITS && verdicts.includes(undefined); id++) {
      const loop: LoopSpan | undefined = loops.get(id);
      for (let iteration = 0; loop && iteration < loop.header.count; iteration++) {
        values[id] = BigInt(iteration);
        trace(loop.first, loop.end);
      }
      if (loop) id = loop.end;
      else visit(nodes[id], id);
    }
  }

  trace(0, nodes.length);
  return verdicts.map((verdict) => verdict ?? visits < MOST_VISITS);
});
