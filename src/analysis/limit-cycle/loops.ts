import type { Component } from '../../common/components.js';
import type { NodeId, Range } from '../../kernel/graph.js';
import { contains, hull, isZero, rangeFits, within } from '../../kernel/range.js';
import type { LinearView } from '../linear/equations.js';
import { isChainInput, principalOf, readsLastingArray, siteOf } from '../linear/flow.js';
import { resetLoopsOf } from '../linear/resets.js';
import { roleOf } from '../linear/roles.js';
import { WorkLimit } from '../linear/work-limit.js';
import { exactRange, NOTHING, type RangeOf, staticRange, storedRange } from '../overflow/intervals.js';
import { codesIn } from '../overflow/linear-bound.js';
import type { Proof } from '../overflow/proof.js';

// Proves a box, a range for each node, that holds every limit cycle of a loop. In a stable linear loop with no input,
// the L1 norm of the rounding errors bounds the states. Interval arithmetic then shrinks the box. If only zero is left
// in it, the loop has no granular cycle.

/** The most nodes evaluated in shrinking the box of one loop, and those of all loops. */
const [SHRINKING_ONE, SHRINKING_ALL] = [4000, 200_000];

/** A feedback loop that the input reaches, and what can be proved of it once everything before it is silent. */
export interface SignalLoop {
  readonly nodes: readonly NodeId[];
  readonly stage: number;
  readonly principal: { readonly id: NodeId; readonly name: string };
  /** The range on silence of each node that it reads from outside. */
  readonly outside: ReadonlyMap<NodeId, Range>;
  /** For each node, a range that holds every cycle in which nothing overflows. */
  readonly box: ReadonlyMap<NodeId, Range>;
  /** No input within the level leaves it in a cycle that overflows. */
  readonly freeOfOverflowCycles: boolean;
}

const beforeOverflow = (view: LinearView, id: NodeId): Range => {
  const anything: RangeOf = (read) => staticRange(view, read);
  return exactRange(view, id, anything, anything);
};

/**
 * A step maps a cycle onto itself, so a box that holds the cycle still does when it is intersected with its own image.
 * This repeats that until nothing changes or the work runs out, and tells whether anything could overflow in the last
 * iteration.
 */
function shrink(view: LinearView, start: ReadonlyMap<NodeId, Range>, outside: RangeOf, workLimit: WorkLimit) {
  const box = new Map(start);
  const rangeOf = (id: NodeId): Range => box.get(id) ?? outside(id);
  let overflows = true;
  for (let work = 0, changed = true; changed && work <= SHRINKING_ONE && workLimit.afford(box.size); work += box.size) {
    [changed, overflows] = [false, false];
    for (const [id, before] of box) {
      // An element that is no longer written keeps whatever it held before the cycle began.
      const exact = readsLastingArray(view.flow, id)
        ? beforeOverflow(view, id)
        : exactRange(view, id, rangeOf, rangeOf);
      const site = siteOf(view.flow, id);
      overflows ||= !!site && !site.deliberate && !rangeFits(exact, site.format.bits);
      const after = within(storedRange(view, id, exact), before);
      changed ||= after.min !== before.min || after.max !== before.max;
      box.set(id, after);
    }
  }
  return { box, overflows };
}

/**
 * The chain's loops, and whether its output is zero when they all are. `proof` has the ranges at the input level, and
 * `quiet` those with no input.
 */
export function signalLoops(proof: Proof, quiet: Proof): { loops: SignalLoop[]; restsAtZero: boolean } {
  const { bounds } = quiet;
  const { network } = bounds;
  const { view } = network;
  const { flow } = view;
  const workLimit = new WorkLimit(SHRINKING_ALL);
  const rest: Range[] = [];
  const loops: SignalLoop[] = [];

  function examine(region: Component): SignalLoop {
    const { nodes } = region;
    const inside = new Set(nodes);
    const reads = nodes.flatMap((id) => flow.reads[id]).filter((id) => !inside.has(id));
    const neverOverflows = nodes.every((id) => proof.fits(id));
    // A granular cycle in an earlier loop may go on feeding this one, so its inputs are not taken to be at rest.
    const withEarlierCycles = (id: NodeId): Range => hull([rest[id], quiet.ranges[id]]);
    const anyCycle = shrink(
      view,
      new Map(nodes.map((id) => [id, staticRange(view, id)])),
      withEarlierCycles,
      workLimit,
    );
    const isSilent = (id: NodeId): boolean => inside.has(id) || isZero(rest[id]);
    // With no input and no overflow, a stable linear loop forgets its start, and only its own roundings move it.
    const forgets =
      nodes.every((id) => view.equations[id]?.edges.every(({ from }) => isSilent(from))) &&
      (network.feedback.get(region) ?? []).every(({ loop, cancelled }) =>
        cancelled ? neverOverflows : loop?.verdict === 'stable',
      );
    const granular = [...anyCycle.box].map(([id, range]): [NodeId, Range] => {
      const remembers = flow.nodes[id].op === 'state' || flow.nodes[id].op === 'push';
      return [id, forgets && remembers ? within(codesIn(bounds.ofRoundings(id, inside)), range) : range];
    });
    return {
      nodes,
      stage: flow.stageOf[nodes[0]],
      principal: principalOf(flow, nodes),
      outside: new Map(reads.map((id) => [id, rest[id]])),
      box: shrink(view, new Map(granular), (id) => rest[id], workLimit).box,
      freeOfOverflowCycles: neverOverflows || !anyCycle.overflows,
    };
  }

  for (const region of flow.regions) {
    const [first] = region.nodes;
    if (!region.cyclic) {
      const isInput = isChainInput(flow, first);
      const rangeOf = (id: NodeId): Range => rest[id];
      const { edges, error, offset } = view.equations[first] ?? {};
      const isSilent = isInput || (!error && !offset && edges?.every(({ from }) => isZero(rest[from])));
      const stored = readsLastingArray(flow, first) ? (id: NodeId): Range => proof.ranges[id] : rangeOf;
      rest[first] = isSilent ? NOTHING : storedRange(view, first, exactRange(view, first, rangeOf, stored));
      continue;
    }
    const role = roleOf(network, region);
    if (role === 'iteration' || role === 'resetting') {
      // Neither kind keeps a signal for long, so on silence it stays within the ranges that it has with no input at
      // all.
      const inside = new Set(region.nodes);
      const isAsAtFirst = (id: NodeId): boolean => inside.has(id) || contains(quiet.ranges[id], rest[id]);
      const isQuiet = region.nodes.every((id) => flow.reads[id].every(isAsAtFirst) && quiet.fits(id));
      const loop = resetLoopsOf(view).get(first);
      const isCleared = loop?.clears && loop.sources.every((id) => isZero(rest[id]));
      for (const id of region.nodes) rest[id] = isCleared ? NOTHING : (isQuiet ? quiet : proof).ranges[id];
      continue;
    }
    const carriesSignal = role === 'linear' || role === 'nonlinear';
    if (carriesSignal && flow.driven[first]) loops.push(examine(region));
    for (const id of region.nodes) {
      const settles = carriesSignal && (flow.driven[first] || isZero(proof.ranges[id]));
      rest[id] = settles ? NOTHING : proof.ranges[id];
    }
  }
  return { loops, restsAtZero: flow.outputs.every((id) => isZero(rest[id])) };
}

export const settlesToZero = ({ box }: SignalLoop): boolean => [...box.values()].every(isZero);
