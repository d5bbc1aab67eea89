import { isLossy, operandsOf } from '../../kernel/effects.js';
import type { Coefficient, KernelNode, NodeId, SumNode } from '../../kernel/graph.js';
import { alwaysFits } from '../../kernel/range.js';
import { designedValue, evaluate, isPure, storedCode } from '../../kernel/semantics.js';
import type { Flow } from './flow.js';
import { trailingZeros } from './polynomial.js';

// Static analyses that hold for any input: constant propagation, and known-zero low bits.

/**
 * For each node, its value if that never changes. A parameter with no `span` of values is taken at its initial code.
 */
export function constantsOf(flow: Flow): (Coefficient | undefined)[] {
  const constants: (Coefficient | undefined)[] = [];
  const codes = flow.nodes.map(() => 0n);
  const fold = (node: KernelNode): Coefficient | undefined => {
    if (node.op === 'constant') return node;
    if (node.op === 'parameter') {
      const { span, initial } = flow.parameters[node.parameter];
      return span ? undefined : initial;
    }
    if (!isPure(node) || !operandsOf(node).every((id) => constants[id])) return undefined;
    const code = storedCode(flow, node, codes);
    const isExact = !isLossy(node) || code === evaluate(flow, node, codes);
    const designed = isExact ? designedValue(flow, node, (id) => constants[id]?.designed ?? 0) : undefined;
    return { code, designed: designed ?? Number(code) };
  };
  for (const [id, node] of flow.nodes.entries()) {
    constants[id] = fold(node);
    codes[id] = constants[id]?.code ?? 0n;
  }
  return constants;
}

const ALL_BITS = 128;
/**
 * Each iteration carries what is known through one more state or line. It starts from nothing known, so stopping early
 * is safe.
 */
const ITERATIONS = 3;

const zeroBitsIn = (code: bigint): number => (code === 0n ? ALL_BITS : trailingZeros(code));

/**
 * For each node, how many low bits are always zero, even after an overflow. Dropping those bits makes no rounding
 * error.
 */
export function zeroBitsOf(flow: Flow, constants: readonly (Coefficient | undefined)[]): number[] {
  const zeros = constants.map((constant) => (constant ? zeroBitsIn(constant.code) : 0));
  const least = (ids: readonly NodeId[]): number => ids.reduce((most, id) => Math.min(most, zeros[id]), ALL_BITS);
  const infer = (node: KernelNode, id: NodeId): number => {
    switch (node.op) {
      case 'input':
        return flow.reads[id].length > 0 ? least(flow.reads[id]) : 0;
      case 'state':
        return Math.min(least(flow.reads[id]), zeroBitsIn(flow.states[node.state].initial));
      case 'tap':
        return least(flow.writers.line[node.line]);
      case 'push':
      case 'add':
      case 'subtract':
        return least(flow.reads[id]);
      case 'multiply':
        return zeros[node.left] + zeros[node.right];
      case 'shift':
        return zeros[node.value] + node.bits;
      case 'narrow':
        return zeros[node.value] > node.shift && alwaysFits(flow, node) ? zeros[node.value] - node.shift : 0;
      case 'dot':
      case 'convolve': {
        const fewest = productZeroBits(flow, node, zeros).reduce((a, b) => Math.min(a, b));
        return node.overflow === 'wrap' ? Math.max(0, fewest - node.productShift) : 0;
      }
      default:
        return 0;
    }
  };
  for (let iteration = 0; iteration < ITERATIONS; iteration++) {
    for (const [id, node] of flow.nodes.entries()) if (!constants[id]) zeros[id] = Math.min(ALL_BITS, infer(node, id));
  }
  return zeros;
}

export function productZeroBits(flow: Flow, node: SumNode, zeros: readonly number[]): number[] {
  if (node.op === 'dot') return node.terms.map((term) => zeros[term.coefficient] + zeros[term.value]);
  if (node.op === 'inner') return new Array(node.length).fill(0);
  const sample = Math.min(...flow.writers.line[node.line].map((id) => zeros[id]));
  return node.taps.map((tap) => sample + zeroBitsIn(tap.code));
}
