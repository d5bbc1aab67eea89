import type { NodeId } from '../../kernel/graph.js';
import type { LinearView } from '../linear/equations.js';
import { tapsOf } from '../linear/polynomial.js';
import { errorInterval } from '../linear/rounding-error.js';

// The linear model of a kernel whose coefficients change with time, as a signal-flow graph in float64. Such a
// coefficient is called a weight. Its product with a signal is an edge here, whereas the time-invariant model must
// treat that product as opaque.

/** A variable's value `delay` steps ago, times `scale`. */
export interface Tap {
  readonly variable: number;
  readonly delay: number;
  readonly scale: number;
}

/** A tap that is also multiplied by the present value of `weights[weight]`, unless `weight` is −1. */
export interface GraphEdge extends Tap {
  readonly weight: number;
}

export interface Variable {
  readonly node: NodeId;
  /** A `sum` adds its edges. The others are sources: the node's own value, or the error that it rounds with. */
  readonly kind: 'sum' | 'value' | 'rounding';
  readonly edges: readonly GraphEdge[];
}

export interface SignalGraph {
  /** An edge with no delay reads an earlier variable. */
  readonly variables: readonly Variable[];
  /** The nodes whose values multiply the signal. */
  readonly weights: readonly NodeId[];
  /** For each node, the tap that gives its value. States, shifts and other copies have no variable of their own. */
  readonly taps: readonly Tap[];
  /** For each variable, the largest delay at which it is read. */
  readonly depths: readonly number[];
}

type NodeEdge = Omit<GraphEdge, 'variable'> & { readonly from: NodeId; readonly isError?: boolean };

/**
 * A node at the end of a longer run of copies gets its own variable. That also ends the search in a ring of states that
 * only pass values round.
 */
const MOST_COPIES = 64;

export function signalGraph(view: LinearView, isWeight: (id: NodeId) => boolean): SignalGraph {
  const { flow, constants, equations, quantisers } = view;
  const weights: NodeId[] = [];

  function product(left: NodeId, right: NodeId, scale: number): NodeEdge | undefined {
    const [factor, from] = constants[left] || isWeight(left) ? [left, right] : [right, left];
    const constant = constants[factor];
    if (constant) return { from, delay: 0, scale: scale * Number(constant.code), weight: -1 };
    if (!isWeight(factor)) return undefined;
    if (!weights.includes(factor)) weights.push(factor);
    return { from, delay: 0, scale, weight: weights.indexOf(factor) };
  }

  function edgesOf(id: NodeId): NodeEdge[] | undefined {
    const [node, equation] = [flow.nodes[id], equations[id]];
    if (constants[id]?.code === 0n) return [];
    if (isWeight(id) || equation?.offset) return undefined;
    if (equation) {
      return [...equation.edges, ...(equation.error ? [equation.error] : [])].flatMap((edge) => {
        const { delays, weights: scales } = tapsOf(edge.weight);
        const isError = edge === equation.error;
        return Array.from(delays, (delay, i) => ({ from: edge.from, delay, scale: scales[i], weight: -1, isError }));
      });
    }
    if (node.op === 'multiply') {
      const edge = product(node.left, node.right, 1);
      return edge && [edge];
    }
    if (node.op !== 'dot') return undefined;
    const edges = node.terms.flatMap((term) => product(term.coefficient, term.value, 2 ** -node.productShift) ?? []);
    const error = quantisers[id].length > 0 ? [{ from: id, delay: 0, scale: 1, weight: -1, isError: true }] : [];
    return edges.length === node.terms.length ? [...edges, ...error] : undefined;
  }

  const byNode = flow.nodes.map((_, id) => edgesOf(id));
  const copied = (id: NodeId): NodeEdge | undefined => {
    const edges = byNode[id];
    return edges?.length === 1 && edges[0].weight < 0 && !edges[0].isError ? edges[0] : undefined;
  };
  const original = (id: NodeId): { id: NodeId; delay: number; scale: number } => {
    let found = { id, delay: 0, scale: 1 };
    for (let copies = 0, edge = copied(id); edge; edge = copied(found.id)) {
      if (++copies > MOST_COPIES) return { id, delay: 0, scale: 1 };
      found = { id: edge.from, delay: found.delay + edge.delay, scale: found.scale * edge.scale };
    }
    return found;
  };
  const originals = flow.nodes.map((_, id) => original(id));
  const rounded = [...flow.nodes.keys()].filter((id) => quantisers[id].length > 0);
  const own = [...flow.nodes.keys()].filter((id) => originals[id].id === id);
  const errorIndex = new Map(rounded.map((id, i) => [id, i]));
  const valueIndex = new Map(own.map((id, i) => [id, rounded.length + i]));
  const taps = originals.map(({ id, delay, scale }): Tap => ({ variable: valueIndex.get(id) ?? 0, delay, scale }));
  const resolved = ({ from, delay, scale, weight, isError }: NodeEdge): GraphEdge => {
    const tap = isError ? { variable: errorIndex.get(from) ?? 0, delay: 0, scale: 1 } : taps[from];
    return { variable: tap.variable, delay: delay + tap.delay, scale: scale * tap.scale, weight };
  };
  const variables: Variable[] = [
    ...rounded.map((node) => ({ node, kind: 'rounding', edges: [] }) as const),
    ...own.map(
      (node) => ({ node, kind: byNode[node] ? 'sum' : 'value', edges: (byNode[node] ?? []).map(resolved) }) as const,
    ),
  ];
  const depths = variables.map(() => 0);
  for (const { variable, delay } of variables.flatMap(({ edges }) => edges)) {
    depths[variable] = Math.max(depths[variable], delay);
  }
  return { variables, weights, taps, depths };
}

/** The variables that these depend on, themselves included, in order. */
export function ancestorsOf({ variables }: SignalGraph, starts: readonly number[]): number[] {
  const found = new Set(starts);
  for (const index of found) for (const { variable } of variables[index].edges) found.add(variable);
  return [...found].sort((a, b) => a - b);
}

/** The largest error of a node's rounding, in its codes. */
export function largestError({ quantisers }: LinearView, node: NodeId): number {
  const { min, max } = errorInterval(quantisers[node]);
  return Math.max(-min, max);
}

/** The weights that multiply a signal inside a feedback loop. */
export function weightsInLoops({ flow }: LinearView, { variables, weights }: SignalGraph): NodeId[] {
  const looped = new Set(flow.regions.flatMap(({ nodes, cyclic }) => (cyclic ? nodes : [])));
  const edges = variables.flatMap(({ node, edges }) => (looped.has(node) ? edges : []));
  return [...new Set(edges.flatMap(({ weight }) => (weight < 0 ? [] : weights[weight])))];
}
