import type { Samples } from '../../fixed/arithmetic.js';
import type { Overflow } from '../../fixed/overflow.js';
import { isLossy, isSum } from '../../kernel/effects.js';
import type { LossyNode, NodeId, Program, Range, Site } from '../../kernel/graph.js';
import { binaryRange, rangeFits, termRanges } from '../../kernel/range.js';
import { type Level, rescaled } from '../levels.js';
import { codesWithin } from '../linear/drives.js';
import { isChainInput, placeAt } from '../linear/flow.js';
import { byStages, chainNetwork } from '../linear/models.js';
import type { Interval } from '../linear/rounding-error.js';
import { knownRanges, NOTHING } from './intervals.js';
import { linearBoundsOf } from './linear-bound.js';
import { Proof, provesAll, unconditionalProof, type VaryingBounds } from './proof.js';
import { findWitnesses } from './witness.js';

// Overflow verdicts for every input up to a level. A node is proved safe by L1 norms and interval arithmetic
// (proof.ts). If it is not, a search looks for a witness, an input that is seen to overflow it on the engine
// (witness.ts). A node with neither is undecided.

export interface NodeBound {
  readonly block: string;
  readonly node: string;
  readonly kind: Site['kind'];
  /** What an overflow there does. */
  readonly overflow: Overflow;
  /** The kernel's author's own advice for this node. */
  readonly remedy?: string;
  /** `proved`: no input within the level overflows it. `overflows`: `witness` does. */
  readonly verdict: 'proved' | 'overflows' | 'undecided';
  /**
   * The node's worst case as a share of its format's range, always finite. For a proved node it holds even if other
   * nodes overflow. Otherwise it assumes that nothing has overflowed, so it is below 1 for a node that is in doubt only
   * because another may overflow.
   */
  readonly bound: number;
  /** One channel, within the level, seen to overflow this node when run from reset. */
  readonly witness?: Samples;
  /** The accumulator's partial sums may wrap, but the total is proved to fit, so the result is right. */
  readonly harmlessWrap?: boolean;
}

/** A program to be proved, with any bounds that are known for nodes whose coefficients change with time. */
export interface Subject extends Program {
  readonly varying?: VaryingBounds;
}

export interface SearchOptions {
  /** Scales the work spent on simulation. 1 is the default; at 0 there are proofs only, and no witnesses. */
  readonly effort?: number;
}

function shareOf({ min, max }: Interval | Range, bits: number): number {
  return Math.max(-Number(min), Number(max), 0) / 2 ** (bits - 1);
}

/** Bounds every node on the assumption that nothing overflows. That is a proof only if `isFree`: every bound fits. */
export function linearProof(program: Subject, level: Level): { proof: Proof; isFree: boolean } {
  const network = chainNetwork(program);
  const proof = new Proof(linearBoundsOf(network), level, program.varying);
  return { proof, isFree: network.view.flow.regions.map((region) => proof.bound(region)).every(Boolean) };
}

const proofsByLevel = byStages(() => new Map<string, { linear: Proof; sound: Proof }>());

/** `linear` is the result of `linearProof`. `sound` has ranges that hold even when some nodes overflow. */
export function proofsOf(program: Subject, level: Level): { linear: Proof; sound: Proof } {
  const known = proofsByLevel(program).get(`${level}`);
  if (known) return known;
  const { proof: linear, isFree } = linearProof(program, level);
  const proofs = {
    linear,
    sound: isFree ? linear : unconditionalProof(linear.bounds.network.view, level, program.varying),
  };
  proofsByLevel(program).set(`${level}`, proofs);
  return proofs;
}

function partialSumsMayWrap({ bounds, ranges }: Proof, id: NodeId): boolean {
  const { view } = bounds.network;
  const node = view.flow.nodes[id];
  if (!isSum(node)) return false;
  const rangeOf = (read: NodeId): Range => ranges[read];
  let sum = NOTHING;
  return termRanges(view.flow, node, knownRanges(view, rangeOf, rangeOf)).some((term) => {
    sum = binaryRange('add', sum, term);
    return !rangeFits(sum, node.format.bits);
  });
}

/**
 * A verdict for each site that some node uses, except the deliberate ones, whose overflow is part of the algorithm. It
 * covers every input whose codes are at most `level` of full scale. A parameter with no span is taken at its initial
 * code.
 */
export function overflowBounds(program: Subject, level: Level, { effort = 1 }: SearchOptions = {}): NodeBound[] {
  const { linear, sound } = proofsOf(program, level);
  const { flow } = linear.bounds.network.view;
  const nodesBySite = flow.sites.map((): NodeId[] => []);
  for (const [id, node] of flow.nodes.entries()) {
    if (isLossy(node) && !flow.sites[node.site].deliberate) nodesBySite[node.site].push(id);
  }
  const shareAt = (id: NodeId): number => {
    const { bits } = flow.nodes[id].format;
    if (sound.fits(id)) return shareOf(sound.exact[id], bits);
    const unclipped = linear.fits(id) ? Infinity : shareOf(linear.linear(id), bits);
    return unclipped < Infinity ? unclipped : shareOf(linear.exact[id], bits);
  };
  const sites = nodesBySite.flatMap((nodes, site) => {
    if (nodes.length === 0) return [];
    const shares = nodes.map(shareAt);
    const bound = shares.reduce((a, b) => Math.max(a, b));
    const proved = nodes.every((id) => sound.fits(id));
    return [{ site, nodes, node: nodes[shares.indexOf(bound)], bound, proved }];
  });
  const witnesses = findWitnesses(
    linear.bounds,
    sites.filter(({ proved }) => !proved),
    level,
    effort,
  );
  return sites.map(({ site, nodes, bound, proved }) => {
    const witness = witnesses.get(site);
    const { name, kind, remedy } = flow.sites[site];
    return {
      ...placeAt(flow, nodes[0], name),
      kind,
      overflow: (flow.nodes[nodes[0]] as LossyNode).overflow,
      ...(remedy && { remedy }),
      verdict: proved ? 'proved' : witness ? 'overflows' : 'undecided',
      bound,
      ...(witness && { witness }),
      ...(proved && nodes.some((id) => partialSumsMayWrap(sound, id)) && { harmlessWrap: true }),
    };
  });
}

/** Levels of three significant digits, from 1e-10 at step 0 up to 1. */
const LEVEL_STEPS = 9000;
const stepLevel = (step: number): number => Number(`${100 + (step % 900)}e${Math.floor(step / 900) - 12}`);

/** The largest input level, to three digits, at which `holds` is true, found by bisection; 0 if there is none. */
function largestLevel({ format }: Program, holds: (level: number) => boolean): number {
  if (holds(1)) return 1;
  let [proved, unproved] = [-1, LEVEL_STEPS];
  while (unproved - proved > 1) {
    const middle = (proved + unproved) >> 1;
    if (holds(stepLevel(middle))) proved = middle;
    else unproved = middle;
  }
  // A level below one code is no signal at all.
  return proved >= 0 && codesWithin(format, stepLevel(proved)).max > 0 ? stepLevel(proved) : 0;
}

const safeLevels = byStages(() => new Map<string, number>());

/**
 * The largest level of the loudest input at which every node is proved free of overflow, with the inputs in these
 * proportions.
 */
export function safeLevel(program: Subject, proportions: Level = 1): number {
  const [known, key] = [safeLevels(program), `${rescaled(proportions, 1)}`];
  const bounds = linearBoundsOf(chainNetwork(program));
  const holds = (level: number): boolean => provesAll(bounds, rescaled(proportions, level), program.varying);
  if (!known.has(key)) known.set(key, largestLevel(program, holds));
  return known.get(key) as number;
}

/**
 * As `safeLevel`, for the nodes before anything nonlinear. Their bounds are tight, so a louder input can overflow one.
 */
export function linearPartLevel(program: Program, proportions: Level = 1): number {
  const bounds = linearBoundsOf(chainNetwork(program));
  const { flow, equations } = bounds.network.view;
  const isLinear = flow.nodes.map((_, id) => !!equations[id] || isChainInput(flow, id));
  const regions = flow.regions.filter(({ nodes }) => {
    const isKept = nodes.every((id) => isLinear[id] && flow.reads[id].every((read) => isLinear[read]));
    for (const id of nodes) isLinear[id] = isKept;
    return isKept;
  });
  return largestLevel(program, (level) => {
    const proof = new Proof(bounds, rescaled(proportions, level));
    return regions.every((region) => proof.bound(region));
  });
}
