import type { Component } from '../../common/components.js';
import { memoised } from '../../common/memoised.js';
import type { NodeId, Range } from '../../kernel/graph.js';
import { contains, hull, rangeFits, within } from '../../kernel/range.js';
import { type Level, levelAt } from '../levels.js';
import { codesWithin } from '../linear/drives.js';
import type { LinearView } from '../linear/equations.js';
import { isChainInput, siteOf } from '../linear/flow.js';
import type { Source } from '../linear/form.js';
import { Network } from '../linear/network.js';
import { resetLoopsOf } from '../linear/resets.js';
import type { Interval } from '../linear/rounding-error.js';
import { interpolated } from './interpolation.js';
import { exactRange, NOTHING, staticRange, storedRange } from './intervals.js';
import { codesIn, LinearBounds } from './linear-bound.js';

/** Tries at ranges for a nonlinear loop that the loop cannot leave. */
const INVARIANT_ROUNDS = 48;
/** Nodes evaluated in those tries, for one loop. */
const INVARIANT_WORK = 20_000;
const MAX_COPIES = 8;

/** Bounds on nodes that are linear in the signal, but whose weights change with time. */
export interface VaryingBounds {
  /** The node's worst case while nothing overflows, given the ranges of its sources. Undefined if it has none. */
  of(id: NodeId, rangeOf: (source: NodeId) => Range): Interval | undefined;
}

/**
 * Ranges for every node, for all inputs up to a level, region by region. The argument is an induction over time: up to
 * the first overflow the linear equations are exact, so if they leave every node in range there is no first overflow.
 */
export class Proof {
  /** By node, its code. */
  readonly ranges: Range[] = [];
  /** By node, its result before any overflow. */
  readonly exact: Range[] = [];
  readonly #view: LinearView;
  /** By input port. */
  readonly #inputs: readonly Range[];
  /** For the opaque nodes of the loop at work, the ranges on trial. */
  readonly #assumed = new Map<NodeId, Range>();

  constructor(
    readonly bounds: LinearBounds,
    level: Level,
    private varying?: VaryingBounds,
  ) {
    this.#view = bounds.network.view;
    const { format, stages } = this.#view.flow.program;
    this.#inputs = stages[0].kernel.inputPorts.map((_, port) => codesIn(codesWithin(format, levelAt(level, port))));
  }

  /** Whether the node is no fault or stays in its format. */
  fits(id: NodeId): boolean {
    const site = siteOf(this.#view.flow, id);
    return !site || site.deliberate || rangeFits(this.exact[id], site.format.bits);
  }

  /** The node's worst case in the linear model alone, which no format limits. */
  linear(id: NodeId): Interval {
    return (
      this.#varying(id) ??
      this.bounds.of(id, ({ kind, node }: Source) => (kind === 'input' ? this.#inputRange(node) : this.#rangeOf(node)))
    );
  }

  #inputRange(id: NodeId): Range {
    const [node, ports] = [this.#view.flow.nodes[id], this.#inputs.length];
    if (node.op === 'input') return this.#inputs[node.index % ports];
    return node.op === 'inputAt' && node.stride % ports === 0 ? this.#inputs[node.first % ports] : hull(this.#inputs);
  }

  #rangeOf(id: NodeId): Range {
    return this.#assumed.get(id) ?? this.ranges[id] ?? staticRange(this.#view, id);
  }

  #varying(id: NodeId): Interval | undefined {
    const rangeOf = (source: NodeId): Range => this.#rangeOf(source);
    return resetLoopsOf(this.#view).get(id)?.bound(id, rangeOf) ?? this.varying?.of(id, rangeOf);
  }

  /** Bounds a region, given that nothing in it or before it has overflowed unseen. True if nothing in it can. */
  bound({ nodes, cyclic }: Component): boolean {
    if (cyclic) this.#boundLoop(nodes);
    else this.#evaluate(nodes, (id) => this.ranges[id]);
    return nodes.every((id) => this.fits(id));
  }

  /** Bounds a region that may overflow by its formats, and takes it out of the linear model for what follows. */
  abandon({ nodes, cyclic }: Component): void {
    for (const id of nodes) this.bounds.network.cut(id);
    this.varying = undefined;
    if (!cyclic) return;
    const inside = new Set(nodes);
    this.#evaluate(nodes, (id) => (inside.has(id) ? staticRange(this.#view, id) : this.ranges[id]), false);
  }

  #boundLoop(nodes: readonly NodeId[]): void {
    const { network } = this.bounds;
    const inside = new Set(nodes);
    const opaque = nodes.filter((id) => network.isCut(id));
    const stored = (id: NodeId): Range => (inside.has(id) ? this.#foreseen(id, inside) : this.ranges[id]);
    const rounds = Math.min(INVARIANT_ROUNDS, Math.floor(INVARIANT_WORK / nodes.length));
    for (const id of opaque) this.#assumed.set(id, NOTHING);
    for (const id of opaque) {
      const known = this.#varying(id);
      if (known) this.#assumed.set(id, within(codesIn(known), hull([NOTHING, staticRange(this.#view, id)])));
    }
    for (let round = 0; ; round++) {
      if (round === rounds) for (const id of opaque) this.#assumed.set(id, staticRange(this.#view, id));
      this.#evaluate(nodes, stored);
      const escaped = opaque.filter((id) => !contains(this.#assumed.get(id) ?? NOTHING, this.ranges[id]));
      if (escaped.length === 0 || round === rounds) break;
      for (const id of escaped) {
        // A little more than was needed, so that a loop with a gain below 1 is overtaken in a few rounds.
        const { min, max } = hull([this.ranges[id], this.#assumed.get(id) ?? NOTHING]);
        const [low, high] = [min + min / 64n, max + max / 64n];
        this.#assumed.set(id, within({ min: low, max: high }, hull([NOTHING, staticRange(this.#view, id)])));
      }
    }
    this.#assumed.clear();
  }

  /** The range of a node that is read through memory before its turn. Copies and roundings need no new response. */
  #foreseen(id: NodeId, inside: ReadonlySet<NodeId>, depth = 0): Range {
    if (!inside.has(id)) return this.ranges[id];
    const earlier = (read: NodeId): Range => this.#foreseen(read, inside, depth + 1);
    const { flow } = this.#view;
    const isCopy =
      depth < MAX_COPIES && ['narrow', 'state', 'push'].includes(flow.nodes[id].op) && !siteOf(flow, id)?.deliberate;
    const range =
      this.#assumed.get(id) ?? (isCopy ? exactRange(this.#view, id, earlier, earlier) : codesIn(this.linear(id)));
    return within(range, staticRange(this.#view, id));
  }

  #evaluate(nodes: readonly NodeId[], stored: (id: NodeId) => Range, isLinear = true): void {
    const { flow } = this.#view;
    const wanted = linearlyBounded(this.#view);
    for (const id of nodes) {
      const isInput = isChainInput(flow, id);
      const now = (read: NodeId): Range => this.ranges[read];
      const range = isInput
        ? this.#inputRange(id)
        : interpolated(this.#view, id, exactRange(this.#view, id, now, stored), now);
      const isSolved = wanted.has(id) && !this.bounds.network.isCut(id);
      const worst = isLinear ? (isSolved ? this.linear(id) : this.#varying(id)) : undefined;
      this.exact[id] = worst ? within(range, codesIn(worst)) : range;
      this.ranges[id] = storedRange(this.#view, id, this.exact[id]);
    }
  }
}

/** The sums whose terms may offset one another, and whose range matters. Intervals lose nothing at the other nodes. */
const linearlyBounded = memoised(({ flow, equations, constants }: LinearView): Set<NodeId> => {
  const wanted = new Set<NodeId>();
  for (const [id, node] of flow.nodes.entries()) {
    if (node.op === 'dot' || node.op === 'convolve') wanted.add(id);
    if (node.op === 'narrow' || node.op === 'push' || !equations[id])
      for (const read of flow.reads[id]) wanted.add(read);
  }
  const isSum = (id: NodeId): boolean =>
    ['add', 'subtract', 'multiply', 'shift', 'dot', 'convolve'].includes(flow.nodes[id].op) && !constants[id];
  return new Set([...wanted].filter(isSum));
});

/** Whether no node of the chain can overflow. */
export function provesAll(bounds: LinearBounds, level: Level, varying?: VaryingBounds): boolean {
  const proof = new Proof(bounds, level, varying);
  return bounds.network.view.flow.regions.every((region) => proof.bound(region));
}

/** Ranges that hold whatever overflows: past a region that may, the chain is modelled afresh from its ranges. */
export function unconditionalProof(view: LinearView, level: Level, varying?: VaryingBounds): Proof {
  const network = new Network(view);
  const proof = new Proof(new LinearBounds(network), level, varying);
  for (const region of view.flow.regions) {
    network.solve(region);
    if (!proof.bound(region)) proof.abandon(region);
  }
  return proof;
}
