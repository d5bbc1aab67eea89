import { isLossy, isSum, operandsOf, writersOf } from '../../kernel/effects.js';
import type { Kernel, KernelNode } from '../../kernel/graph.js';

/**
 * By node, whether it carries the signal, and so is followed in float64. The rest (counters, indices, phases, random
 * generators) stay exact in every model.
 */
export function signalNodes(kernel: Kernel): boolean[] {
  const { nodes, sites, states } = kernel;
  const stores = writersOf(kernel).array;
  const carries = nodes.map(() => false);
  const test = (node: KernelNode): boolean => {
    if (isLossy(node) && !isSum(node)) return !sites[node.site].deliberate;
    switch (node.op) {
      case 'input':
      case 'inputAt':
      case 'tap':
      case 'convolve':
      case 'inner':
      case 'lookup':
        return true;
      case 'and':
      case 'or':
      case 'xor':
      case 'signBits':
      case 'pick':
        return false;
      case 'state':
        return carries[states[node.state].next];
      case 'carry':
        return carries[node.initial] || carries[node.next];
      case 'store':
        return carries[node.value] || stores[node.array].some((id) => carries[id]);
      case 'load':
      case 'contents':
        return stores[node.array].some((id) => carries[id]);
      default:
        return operandsOf(node).some((id) => carries[id]);
    }
  };
  for (let changed = true; changed; ) {
    changed = false;
    nodes.forEach((node, id) => {
      if (carries[id] || !test(node)) return;
      carries[id] = true;
      changed = true;
    });
  }
  return carries;
}
