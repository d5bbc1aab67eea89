import { FASTEST_CLOCK_HZ, ratedClock, type Target, targetAt, waitStateBands } from '../../src/pipeline/target.js';
import type { ProgramCost } from '../cost/cost.js';
import { activitiesOf, frameOverhead, loadOf, type Workload } from './activity.js';
import { worstResponse } from './response-time.js';

/** One channel's cycles. */
export type ChainCycles = Pick<ProgramCost, 'cyclesPerSample' | 'worstFrameCycles'>;

/** A chain on a target, among the rest of the firmware. */
export interface Demand extends Omit<Workload, 'chainCycles'> {
  readonly channels: number;
  readonly cost: ChainCycles;
  /** The largest total load allowed. */
  readonly maxLoad: number;
}

export const workloadOf = (demand: Demand): Workload => ({
  ...demand,
  chainCycles: demand.cost.worstFrameCycles * demand.channels,
});

/** The share of the core that the chain takes. */
export const chainLoad = ({ cost, channels, sampleRate, target }: Demand): number =>
  (cost.cyclesPerSample * channels * sampleRate) / target.clockHz;

/** The share that the frame's handler takes, chain included. */
export const frameLoad = (demand: Demand): number =>
  chainLoad(demand) + (frameOverhead(demand) * demand.sampleRate) / demand.blockSize / demand.target.clockHz;

export const totalLoad = (demand: Demand): number =>
  frameLoad(demand) + loadOf(activitiesOf(workloadOf(demand)).slice(0, -1));

/** Whether the load is allowed, and every deadline is met in every phasing. */
export function fits(demand: Demand): boolean {
  if (totalLoad(demand) > demand.maxLoad) return false;
  const activities = activitiesOf(workloadOf(demand));
  return activities.every((own) => worstResponse(own, activities, demand.system.maskedCycles ?? 0) <= own.deadline);
}

/** The whole number nearest to `bad` that holds, where `good` is known to. */
function bisect(good: number, bad: number, holds: (value: number) => boolean): number {
  if (Math.abs(good - bad) <= 1) return good;
  const middle = Math.floor((good + bad) / 2);
  return holds(middle) ? bisect(middle, bad, holds) : bisect(good, middle, holds);
}

/** In whole hertz, at the same cycles a frame. Null where none fits. */
export function highestSampleRate(demand: Demand): number | null {
  const tooFast = Math.ceil(demand.target.clockHz * demand.blockSize) + 1;
  return bisect(0, tooFast, (sampleRate) => fits({ ...demand, sampleRate })) || null;
}

/** In whole hertz, with the wait states of that clock. Null where none within the part's rating fits. */
export function lowestClock(demand: Demand, costAt: (target: Target) => ChainCycles): number | null {
  const { profile } = demand.target;
  const fitsAt = (clockHz: number, cost: ChainCycles): boolean =>
    fits({ ...demand, cost, target: targetAt(profile, clockHz) });
  let below = 0;
  let cost: ChainCycles = { cyclesPerSample: 0, worstFrameCycles: 0 };
  for (const { upTo } of waitStateBands(profile)) {
    const top = Math.floor(Math.min(upTo, ratedClock(profile), FASTEST_CLOCK_HZ));
    // More wait states save no cycles, so a band that fails at a slower band's cost need not be costed.
    if (top > below && fitsAt(top, cost)) {
      cost = costAt(targetAt(profile, top));
      if (fitsAt(top, cost)) return bisect(top, below, (clockHz) => fitsAt(clockHz, cost));
    }
    below = top;
  }
  return null;
}
