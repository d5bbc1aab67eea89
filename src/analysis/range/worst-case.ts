import { createSamples, type Samples } from '../../fixed/arithmetic.js';
import { isLossy } from '../../kernel/effects.js';
import type { NodeId } from '../../kernel/graph.js';
import { type Level, loudestOf, rescaled } from '../levels.js';
import { placeAt } from '../linear/flow.js';
import { chainNetwork } from '../linear/models.js';
import { type NodeBound, overflowBounds, safeLevel } from '../overflow/index.js';
import type { Review } from '../review.js';
import { LONGEST_TIMELINE } from '../stimuli.js';
import type { Coverage } from './coverage.js';
import type { Jump } from './jump-trials.js';
import { type JumpOverflow, signalOverflow, toneOverflow, worstInputs } from './jump-witness.js';
import { greatest } from './maximise.js';
import { atFrame, type Replay, replayed } from './replay.js';
import type { Point, SettingSpace } from './space.js';

/** A node's worst case over every input and every setting. */
export interface WorstCase extends Omit<NodeBound, 'verdict' | 'witness'> {
  /** `sampled`: it stays in range wherever it was looked at, which is no proof for the settings in between. */
  readonly verdict: NodeBound['verdict'] | 'sampled';
  readonly witness?: Replay;
  /** Where it is worst, if that is known. */
  readonly jump?: Jump;
}

const MOST_REPLAYED = 4;
/**
 * The effort of the search for witnesses in a tunable or swept chain, which is slower to run and seldom worst at its
 * start.
 */
const MOVING_EFFORT = 0.25;

/** The node of a site, in the numbering of the whole chain. */
function nodeOf({ subject }: Coverage, { block, node }: Pick<NodeBound, 'block' | 'node'>): NodeId {
  const { flow } = chainNetwork(subject).view;
  return flow.nodes.findLastIndex((own, id) => {
    const place = isLossy(own) ? placeAt(flow, id, flow.sites[own.site].name) : undefined;
    return place?.block === block && place.node === node;
  });
}

/**
 * Turns a witness for the chain held at `point` into replays for the real chain: `set` is called first, and the input
 * is delayed until any sweep reaches the point.
 */
function aimedAt(space: SettingSpace, point: Point, codes: Samples): Replay[] {
  const { format, sampleRate } = space.pipeline;
  const arrival = Math.round(space.secondsAt(point) * sampleRate);
  const waits = new Set(
    [arrival, Math.max(0, arrival - codes.length / space.pipeline.inputs.length)].filter(
      (wait) => wait <= LONGEST_TIMELINE,
    ),
  );
  return [...waits].map((wait) => {
    const silence = wait * space.pipeline.inputs.length;
    const delayed = createSamples(format, silence + codes.length);
    delayed.set(codes, silence);
    return { codes: delayed, changes: atFrame(0, space.changes(point)) };
  });
}

/**
 * A verdict for each node. `held` gives the chain at the fixed settings where witnesses are likeliest. At an effort of
 * 0, none is sought.
 */
export function worstCases(
  space: SettingSpace,
  coverage: Coverage,
  level: Level,
  effort: number,
  held: () => readonly Review[],
): WorstCase[] {
  const { pipeline } = space;
  const { subject, jumps, provedStages } = coverage;
  const moves = space.groups.length > 0;
  const bounds = overflowBounds(subject, level, { effort: effort * (jumps ? 0 : moves ? MOVING_EFFORT : 1) });
  const open = bounds.filter(({ verdict }) => verdict !== 'proved').sort((a, b) => b.bound - a.bound);
  const pursued = effort > 0 && moves ? open.slice(0, MOST_REPLAYED) : [];
  const atRest = new Map<Review, NodeBound[]>();

  function pursue(bound: NodeBound): Pick<WorstCase, 'witness' | 'jump'> {
    const isOwn = ({ block, node }: Pick<NodeBound, 'block' | 'node'>): boolean =>
      block === bound.block && node === bound.node;
    const shows = (replay: Replay): boolean => replayed(pipeline, replay).all.some(isOwn);
    const jump = jumps?.worstFor(nodeOf(coverage, bound));
    if (jump && jump.response.length > 0)
      return { jump, witness: worstInputs(space, jump, loudestOf(level)).find(shows) };
    for (const review of held()) {
      const { point } = review.setting ?? { point: space.start };
      if (!atRest.has(review))
        atRest.set(review, review.decays() ? overflowBounds(review.pipeline, level, { effort: MOVING_EFFORT }) : []);
      const codes = atRest.get(review)?.find(isOwn)?.witness;
      const witness = codes && aimedAt(space, point, codes).find(shows);
      if (witness) return { witness, jump: { from: point, to: point, steps: 0 } };
    }
    return { jump };
  }

  return bounds.map((bound): WorstCase => {
    const found = pursued.includes(bound) ? pursue(bound) : {};
    const witness = found.witness ?? (bound.witness && { codes: bound.witness, changes: [] });
    const isProof =
      pipeline.stages.findIndex(({ name, members }) => (members ?? [name]).includes(bound.block)) < provedStages;
    const verdict = witness ? 'overflows' : bound.verdict === 'proved' && !isProof ? 'sampled' : bound.verdict;
    return { ...bound, verdict, witness, jump: found.witness || !witness ? found.jump : undefined };
  });
}

/** The worst jump for the node that limits the safe level. */
export function tightestJump(coverage: Coverage, level: Level): Jump | undefined {
  const { subject, jumps } = coverage;
  const bounds = jumps ? overflowBounds(subject, rescaled(level, safeLevel(subject, level)), { effort: 0 }) : [];
  return bounds.length > 0
    ? jumps?.worstFor(
        nodeOf(
          coverage,
          greatest(bounds, ({ bound }) => bound),
        ),
      )
    : undefined;
}

/**
 * Looks for an ordinary signal that overflows a node if `set` is called while it plays: one of `given`, or else a tone
 * at `level`.
 */
export function overflowOnSet(
  space: SettingSpace,
  coverage: Coverage,
  level: Level,
  given: readonly Samples[],
  hasInput: boolean,
): JumpOverflow | undefined {
  const { subject, jumps } = coverage;
  const open = jumps ? overflowBounds(subject, level, { effort: 0 }).filter(({ verdict }) => verdict !== 'proved') : [];
  const traced = open
    .sort((a, b) => b.bound - a.bound)
    .slice(0, MOST_REPLAYED)
    .flatMap((bound) => jumps?.worstFor(nodeOf(coverage, bound), 'jump') ?? []);
  const tries = [
    ...given.flatMap((codes) => traced.map((jump) => () => signalOverflow(space, jump, codes))),
    ...(hasInput
      ? traced
          .filter(({ response }) => response.length > 0)
          .map((jump) => () => toneOverflow(space, jump, loudestOf(level)))
      : []),
  ];
  for (const attempt of tries) {
    const found = attempt();
    if (found) return found;
  }
  return undefined;
}
