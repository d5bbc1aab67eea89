import type { Target } from '../../src/pipeline/target.js';
import { ESTIMATE_ERRORS } from '../../targets/index.js';
import { timingOf } from './timing.js';

/** A range of the relative error, estimated / simulated − 1, in cycles. Below 0 the estimate is too hopeful. */
export interface ErrorRange {
  readonly lowest: number;
  readonly highest: number;
}

/** What scripts/estimate/main.ts writes. */
export interface ObservedErrors {
  /** For the shipped targets at their usual clocks, by `timingOf`. */
  readonly timings: Readonly<Record<string, ErrorRange>>;
  /** Over all of those, and over a sample of other flash memories and multipliers. */
  readonly widest: ErrorRange;
}

export const OBSERVED_ERRORS_FILE = 'targets/estimate-error.json';

/** A corpus is a sample, and the next program can lie a little outside its extremes. */
const ALLOWANCE = 0.05;

const observed = ESTIMATE_ERRORS as ObservedErrors;

/**
 * The range that the estimate's error in cycles, for the mean and the worst frame, has kept to on this target, widened
 * by an allowance. It is sampled, and no bound. A target is known by its timing and not by its name, so a profile or a
 * clock with wait states that were not observed gets the widest range of all.
 */
export function estimateError(target: Target): ErrorRange {
  const { lowest, highest } = observed.timings[timingOf(target)] ?? observed.widest;
  return { lowest: lowest - ALLOWANCE, highest: highest + ALLOWANCE };
}
