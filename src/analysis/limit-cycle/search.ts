import { portCounts } from '../../kernel/graph.js';
import { fullRange, within } from '../../kernel/range.js';
import { type Level, loudestOf } from '../levels.js';
import { atLevels, codesWithin } from '../linear/drives.js';
import type { Interval } from '../linear/rounding-error.js';
import { WorkLimit } from '../linear/work-limit.js';
import type { LinearBounds } from '../overflow/linear-bound.js';
import { worstCaseDrives } from '../overflow/witness.js';
import type { Catalogue } from './catalogue.js';
import { type SignalLoop, settlesToZero } from './loops.js';
import type { Observer } from './observer.js';
import {
  type CyclePoint,
  enumerateCycles,
  isolatedStates,
  sampleCycles,
  searchCost,
  sidesOf,
  transitionOf,
  volumeOf,
} from './state-space.js';
import { trialDrives } from './trials.js';

/** At an effort of 1: the engine operations for each of `tryInputs` and `tryStates`, and the most inputs to try. */
const OPERATIONS = 4e7;
const TRIALS = 48;
/** The most states followed exhaustively, in one loop and in all. */
const [MAX_VOLUME, ALL_VOLUMES] = [2 ** 19, 2 ** 20];
const MAX_SEARCH_STEPS = 1024;
/** What compiling a node costs, in operations. */
const COMPILING = 4000;
const AIMED_LOOPS = 2;

interface Search {
  readonly observer: Observer;
  /** Takes whatever is found. */
  readonly catalogue: Catalogue;
  readonly effort: number;
}

/** Runs inputs within `level`, each followed by silence, and records the cycles left. Returns how many settled. */
export function tryInputs({ observer, catalogue, effort }: Search, bounds: LinearBounds, level: Level): number {
  const { timing, cost, loops, flow } = observer;
  const codes = codesWithin(flow.program.format, loudestOf(level));
  // A chain with long delays gets more work, up to twenty times as much, so that a signal can cross them several times.
  const workLimit = new WorkLimit(effort * Math.min(20 * OPERATIONS, OPERATIONS + 256 * timing.memory * cost));
  const share = workLimit.left / 3;
  const overflowing = loops.filter((loop) => !loop.freeOfOverflowCycles).slice(0, AIMED_LOOPS);
  const aimed = overflowing.flatMap(({ principal }) => worstCaseDrives(bounds, principal.id, codes, level).slice(0, 2));
  let [tried, settled] = [0, 0];
  for (const loudest of trialDrives(timing, codes, aimed, Math.ceil(share / cost / 4))) {
    if (tried++ >= effort * TRIALS) break;
    const drive = atLevels(loudest, level, portCounts(flow.program).inputs);
    const tail = workLimit.lend(share, (allowance) => observer.after(drive, allowance));
    if (!tail) continue;
    settled++;
    catalogue.record(tail, drive);
  }
  return settled;
}

/**
 * Looks for cycles by starting each loop from chosen states. It seeks overflow cycles, and granular ones too unless
 * `areHidden` says that none can reach the output. Returns the loops whose whole box was enumerated, and for each
 * whether it has a granular cycle.
 */
export function tryStates({ observer, catalogue, effort }: Search, areHidden: boolean): Map<SignalLoop, boolean> {
  const { flow, timing, loops } = observer;
  const [workLimit, volumes] = [new WorkLimit(effort * OPERATIONS), new WorkLimit(effort * ALL_VOLUMES)];
  const steps = Math.min(MAX_SEARCH_STEPS, 2 * Math.ceil(64 + 8 * timing.timeConstant));
  const exhausted = new Map<SignalLoop, boolean>();
  for (const [index, loop] of loops.entries()) {
    const states = isolatedStates(flow, loop);
    const compiling = COMPILING * flow.program.stages[loop.stage].kernel.nodes.length;
    const isFine = areHidden || settlesToZero(loop);
    if (!states || (isFine && loop.freeOfOverflowCycles) || !workLimit.afford(compiling)) continue;
    const transition = transitionOf(flow, loop, states);
    const search = (sides: readonly Interval[]): CyclePoint[] =>
      workLimit.afford(searchCost(steps) * (loop.nodes.length + 8)) ? sampleCycles(transition, sides, steps) : [];
    const box = sidesOf(states.flatMap((id) => loop.box.get(id) ?? []));
    const isSmall = !isFine && box && volumeOf(box) <= MAX_VOLUME && volumes.afford(volumeOf(box));
    const granular = isSmall ? enumerateCycles(transition, box) : box && !isFine ? search(box) : [];
    if (isSmall) exhausted.set(loop, granular.length > 0);
    const whole = sidesOf(states.map((id) => within(flow.nodes[id].range, fullRange(32))));
    const isOutside = ({ codes }: CyclePoint): boolean =>
      !box || box.some(({ min, max }, k) => codes[k] < min || codes[k] > max);
    const outside = whole && !loop.freeOfOverflowCycles ? search(whole).filter(isOutside) : [];
    workLimit.lend(workLimit.left / Math.min(4, loops.length - index), (allowance) => {
      for (const point of [...outside, ...granular]) {
        if (catalogue.hasReached(loop, point) || !allowance.afford(compiling)) continue;
        const tail = observer.from(states, point.codes, allowance);
        if (tail) catalogue.record(tail);
      }
    });
  }
  return exhausted;
}
