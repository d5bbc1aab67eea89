import { portCounts } from '../../kernel/graph.js';
import { fullRange, within } from '../../kernel/range.js';
import { type Level, loudestOf } from '../levels.js';
import { atLevels, codesWithin } from '../linear/drives.js';
import type { Interval } from '../linear/rounding-error.js';
import { WorkLimit } from '../linear/work-limit.js';
import type { LinearBounds } from '../overflow/linear-bound.js';
import { aimedDrives } from '../overflow/witness.js';
import type { Catalogue } from './catalogue.js';
import { type SignalLoop, settlesToZero } from './loops.js';
import type { Observer } from './observer.js';
import {
  exhaust,
  explore,
  isolatedStates,
  type Point,
  searchCost,
  sidesOf,
  transitionOf,
  volumeOf,
} from './state-space.js';
import { trialDrives } from './trials.js';

/** At an effort of 1: engine operations for the inputs and again for the states, and the most inputs to try. */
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

/** Follows inputs within `codes` into silence. Gives the number that settled. */
export function tryInputs({ observer, catalogue, effort }: Search, bounds: LinearBounds, level: Level): number {
  const { timing, cost, loops, flow } = observer;
  const codes = codesWithin(flow.program.format, loudestOf(level));
  // A chain with long delays needs several passes through them, whatever that costs.
  const workLimit = new WorkLimit(effort * Math.min(20 * OPERATIONS, OPERATIONS + 256 * timing.memory * cost));
  const share = workLimit.left / 3;
  const overflowing = loops.filter((loop) => !loop.freeOfOverflowCycles).slice(0, AIMED_LOOPS);
  const aimed = overflowing.flatMap(({ principal }) => aimedDrives(bounds, principal.id, codes, level).slice(0, 2));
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
 * Looks for cycles among each loop's own states: for those of overflow, and unless they are known to be hidden, for
 * granular ones. Gives the loops that it exhausted, and whether each had a granular cycle.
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
    const search = (sides: readonly Interval[]): Point[] =>
      workLimit.afford(searchCost(steps) * (loop.nodes.length + 8)) ? explore(transition, sides, steps) : [];
    const box = sidesOf(states.flatMap((id) => loop.box.get(id) ?? []));
    const isSmall = !isFine && box && volumeOf(box) <= MAX_VOLUME && volumes.afford(volumeOf(box));
    const granular = isSmall ? exhaust(transition, box) : box && !isFine ? search(box) : [];
    if (isSmall) exhausted.set(loop, granular.length > 0);
    const whole = sidesOf(states.map((id) => within(flow.nodes[id].range, fullRange(32))));
    const isOutside = ({ codes }: Point): boolean =>
      !box || box.some(({ min, max }, k) => codes[k] < min || codes[k] > max);
    const gross = whole && !loop.freeOfOverflowCycles ? search(whole).filter(isOutside) : [];
    workLimit.lend(workLimit.left / Math.min(4, loops.length - index), (allowance) => {
      for (const point of [...gross, ...granular]) {
        if (catalogue.hasReached(loop, point) || !allowance.afford(compiling)) continue;
        const tail = observer.from(states, point.codes, allowance);
        if (tail) catalogue.record(tail);
      }
    });
  }
  return exhausted;
}
