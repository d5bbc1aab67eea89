import type { SignalMeasurement } from '../analysis/measure.js';
import type { Review } from '../analysis/review.js';
import type { Survey } from '../analysis/survey.js';

// How much SNR a run must have. docs/check.md states the rule.

/** With no `require.snrDb`, an error of more than a tenth of the signal is far from the design. */
export const SNR_FLOOR_DB = 20;
/** An SNR this near to what the format allows leaves nothing to cure. */
export const NEAR_LIMIT_DB = 3;
/** The same at a held setting, where the coefficients round as badly as a search could find: one bit. */
const NEAR_LIMIT_HELD_DB = 6;

type Levels = Pick<SignalMeasurement, 'limitSnrDb' | 'aboveRoundingDb'>;

/** What the output format allows. An output that happens to be exact is taken to round like any other. */
const allowedDb = ({ limitSnrDb, aboveRoundingDb }: Levels): number => Math.min(limitSnrDb, aboveRoundingDb);

/** A signal that the filter rightly removes leaves only a few steps of output, whose rounding is no fault. */
export const leastSnrDb = (requiredDb: number | undefined, limitSnrDb: number): number =>
  requiredDb ?? Math.min(SNR_FLOOR_DB, Math.max(3, limitSnrDb - 10));

/**
 * The requirement at one setting. It stands in full where the chain starts, or at its loudest if it starts turned down.
 * A setting that lets less through is eased by as much, but only until it comes near to what the format allows.
 */
export function snrNeededAt(review: Review, { start, heldReviews, pipeline }: Survey): number | undefined {
  const required = pipeline.settings.require.snrDb;
  const [loudest] = heldReviews();
  if (required === undefined || !loudest) return required;
  const [own, first] = [review, start].map(({ measurement }) => allowedDb(measurement()));
  const reference = first - NEAR_LIMIT_DB >= required ? first : Math.max(first, allowedDb(loudest.measurement()));
  return Math.min(required, Math.max(own - NEAR_LIMIT_HELD_DB, required - (reference - own)));
}

/** The sustained stimuli that miss the requirement each by itself, the furthest first. */
export function shortfalls(
  signals: readonly SignalMeasurement[],
  requiredDb: number | undefined,
  isHeld: boolean,
): { signal: SignalMeasurement; needDb: number }[] {
  const needs = signals.flatMap((signal) => {
    const { kind, aboveRoundingDb } = signal;
    const [noise, sweep] = signals.filter((other) => other.kind === 'broadband' && other.output === signal.output);
    if (!sweep) return [];
    // How deeply a design removes a tone is for a mask to judge.
    const isRemoved = kind === 'tone' && aboveRoundingDb < sweep.aboveRoundingDb - NEAR_LIMIT_DB;
    if (kind === 'transient' || isRemoved || allowedDb(signal) < SNR_FLOOR_DB) return [];
    // On an offset the wanted signal is small, so the error need only be as small as is allowed on full noise.
    const eased = kind === 'offset' ? Math.max(0, noise.aboveRoundingDb - aboveRoundingDb) : 0;
    const reachable = allowedDb(signal) - (isHeld ? NEAR_LIMIT_HELD_DB : NEAR_LIMIT_DB);
    return [{ signal, needDb: Math.min(leastSnrDb(requiredDb, allowedDb(signal)) - eased, reachable) }];
  });
  const missing = ({ signal, needDb }: (typeof needs)[number]): number => needDb - signal.snrDb;
  return needs.filter((need) => missing(need) > 0).sort((a, b) => missing(b) - missing(a));
}
