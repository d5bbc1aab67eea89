import type { Kernel, KernelNode, NodeId } from '../../src/kernel/graph.js';
import { nestingOf } from '../../src/kernel/nesting.js';

// A sweep or an oscillator creeps through its table, so most of its reads are of a line that is already in the cache.
// Jumps that come once a cycle, such as a counter's restart or a phase's wrap, are too rare to count.

const sizeOf = ({ range: { min, max } }: KernelNode): number => Math.max(Math.abs(Number(min)), Math.abs(Number(max)));

/** The most that a state changes in one step if it is a counter or a phase accumulator, and otherwise Infinity. */
function advanceOf({ nodes, states }: Kernel, state: number): number {
  const gains: number[] = [];
  const gainOf = (node: KernelNode): number => {
    switch (node.op) {
      case 'constant':
        return 0;
      case 'state':
        return node.state === state ? 0 : Infinity;
      case 'add':
        return Math.min(gains[node.left] + sizeOf(nodes[node.right]), gains[node.right] + sizeOf(nodes[node.left]));
      case 'subtract':
        return gains[node.left] + sizeOf(nodes[node.right]);
      case 'min':
      case 'max':
        return Math.max(gains[node.left], gains[node.right]);
      case 'select':
        return Math.max(gains[node.whenTrue], gains[node.whenFalse]);
      case 'shift':
        return node.bits === 0 ? gains[node.value] : Infinity;
      case 'narrow':
        return node.shift === 0 ? gains[node.value] : Infinity;
      default:
        return Infinity;
    }
  };
  for (const node of nodes.slice(0, states[state].next + 1)) gains.push(gainOf(node));
  return gains[states[state].next];
}

/**
 * The most that each node's code changes from one step to the next. It is Infinity if the node follows the signal or a
 * loop.
 */
function slopesIn(kernel: Kernel): number[] {
  const { nodes } = kernel;
  const slopes: number[] = [];
  // A factor that is always 0 gives a slope of 0, even if the other's is Infinity.
  const scaled = (id: NodeId, by: NodeId): number => (sizeOf(nodes[by]) === 0 ? 0 : slopes[id] * sizeOf(nodes[by]));
  const slopeOf = (node: KernelNode): number => {
    switch (node.op) {
      case 'constant':
      case 'parameter':
        return 0;
      case 'state':
        return advanceOf(kernel, node.state);
      case 'add':
      case 'subtract':
        return slopes[node.left] + slopes[node.right];
      case 'multiply':
        return scaled(node.left, node.right) + scaled(node.right, node.left);
      case 'min':
      case 'max':
        return Math.max(slopes[node.left], slopes[node.right]);
      case 'select':
        return Math.max(slopes[node.whenTrue], slopes[node.whenFalse]);
      case 'shift':
        return slopes[node.value] * 2 ** node.bits;
      case 'narrow':
        return slopes[node.value] / 2 ** node.shift;
      default:
        return Infinity;
    }
  };
  for (const node of nodes) slopes.push(slopeOf(node));
  return slopes;
}

/**
 * The share of a kernel's table lookups that read a different line of flash than in the step before. A lookup in a
 * loop counts once for each iteration, and one whose index depends on the loop's counter always reads a new line.
 */
export function freshLookupShare(kernel: Kernel, lineBytes: number): number {
  if (!kernel.nodes.some(({ op }) => op === 'lookup' || op === 'pick')) return 0;
  const [slopes, { loopOf }] = [slopesIn(kernel), nestingOf(kernel)];
  let [fresh, all] = [0, 0];
  kernel.nodes.forEach((node, id) => {
    if (node.op !== 'lookup' && node.op !== 'pick') return;
    const entryBytes = (node.op === 'lookup' ? kernel.tables[node.table] : node).format.bits > 16 ? 4 : 2;
    const runs = loopOf[id]?.runs ?? 1;
    fresh += runs * Math.min(1, (slopes[node.index] * entryBytes) / lineBytes);
    all += runs;
  });
  return fresh / all;
}
