import { isLossy } from '../../kernel/effects.js';
import type { NodeId } from '../../kernel/graph.js';
import { binaryRange, exactly, rangeFits } from '../../kernel/range.js';
import type { Edge, Equation } from './edges.js';
import type { Flow } from './flow.js';
import { degreeOf, ONE, polynomial } from './polynomial.js';
import { WorkLimit } from './work-limit.js';

/** The most nodes visited, over all steps and all wraps. */
const UNWRAPPING_OPERATIONS = 2e6;

/**
 * Finds linear equations for the deliberate wraps that undo all the wrapping before them, as a running sum or the last
 * comb of a CIC filter does. A sum with whole coefficients is right modulo 2^bits however often it wraps. So if the
 * same sum without any wrap is an FIR filter whose result always fits the node, the node holds exactly that result.
 */
export function unwrap(flow: Flow, equations: readonly (Equation | undefined)[]): (Equation | undefined)[] {
  const workLimit = new WorkLimit(UNWRAPPING_OPERATIONS);

  /** Edges with whole weights whose sum equals the node modulo 2^bits, if there are any. */
  function congruence(id: NodeId, bits: number): readonly Edge[] | undefined {
    const [node, equation] = [flow.nodes[id], equations[id]];
    if (node.op === 'narrow') {
      const keepsLowBits = node.overflow === 'wrap' && node.shift === 0 && node.format.bits >= bits;
      return keepsLowBits ? [{ from: node.value, weight: ONE }] : undefined;
    }
    if (!equation || equation.error || equation.offset || node.op === 'input' || isLossy(node)) return undefined;
    return equation.edges.every(({ weight }) => weight.shift <= 0) ? equation.edges : undefined;
  }

  function unwrapped(target: NodeId): Equation | undefined {
    const { bits } = flow.nodes[target].format;
    const sums = new Map([[target, congruence(target, bits)]]);
    let order = 0;
    for (const edges of sums.values()) {
      if (!workLimit.afford(1)) return undefined;
      for (const { from, weight } of edges ?? []) {
        order += degreeOf(weight);
        if (!sums.has(from)) sums.set(from, congruence(from, bits));
      }
    }
    // A response of this order that is zero for `order` steps in a row, after the first `order`, stays zero.
    const steps = 2 * order + 1;
    if (!sums.get(target) || !workLimit.afford(steps * sums.size)) return undefined;
    // The target's impulse response to each node: the weight that the node's value of `age` steps ago has in it.
    const weights = new Map([...sums.keys()].map((id) => [id, new Array<bigint>(steps).fill(0n)]));
    const weightsOf = (id: NodeId): bigint[] => weights.get(id) ?? [];
    const backwards = [...sums].sort(([a], [b]) => b - a);
    weightsOf(target)[0] = 1n;
    for (let age = 0; age < steps; age++) {
      for (const [id, edges = []] of backwards) {
        const own = weightsOf(id)[age];
        for (const { from, weight } of own === 0n ? [] : edges) {
          for (const [delay, code] of weight.codes) {
            if (age + delay < steps) weightsOf(from)[age + delay] += (own * code) << BigInt(-weight.shift);
          }
        }
      }
    }
    const leaves = backwards.flatMap(([id, edges]) => (edges || isNothing(id) ? [] : [id]));
    const edges = leaves.map((from) => ({ from, weight: polynomial(weightsOf(from).entries()) }));
    let range = exactly(0n);
    for (const id of leaves) {
      // Before the start, every value counts as zero.
      const { min, max } = flow.nodes[id].range;
      const values = { min: min < 0n ? min : 0n, max: max > 0n ? max : 0n };
      for (const code of weightsOf(id))
        range = binaryRange('add', range, binaryRange('multiply', exactly(code), values));
    }
    return edges.every(({ weight }) => degreeOf(weight) <= order) && rangeFits(range, bits) ? { edges } : undefined;
  }

  const isNothing = (id: NodeId): boolean => flow.nodes[id].range.min === 0n && flow.nodes[id].range.max === 0n;
  const result = [...equations];
  // Regions are taken from the last, since the final wrap is the likeliest to undo the others and the work is limited.
  // A loop with several wraps is an integrator, and is left as it is.
  for (const { nodes } of flow.regions.toReversed()) {
    const [id, ...others] = nodes.filter((node) => !equations[node]);
    if (others.length === 0 && flow.nodes[id]?.op === 'narrow' && flow.driven[id]) result[id] = unwrapped(id);
  }
  return result;
}
