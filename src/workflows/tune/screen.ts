import { limitCyclesOf } from '../../analysis/limit-cycle/index.js';
import { overflowBounds } from '../../analysis/overflow/index.js';
import { survey } from '../../analysis/survey.js';
import { Yardstick } from '../../analysis/yardstick.js';
import { allParts } from '../../blocks/series.js';
import { isSource, type Pipeline } from '../../pipeline/pipeline.js';
import { hasStaticError } from '../../verdict/judge.js';
import { leastSnrDb, NEAR_LIMIT_DB, shortfalls } from '../../verdict/snr-rule.js';
import type { TrialSignals } from '../shared/trial-signals.js';

/** Enough for the arrangements of one structure. */
const MOST_YARDSTICKS = 16;

/** The quick part of `check`, for ruling candidates out. What it lets through still needs the whole. */
export class Screen {
  readonly #yardsticks = new Map<string, Yardstick>();

  constructor(readonly signals: TrialSignals) {}

  /** A sweep's ideal model has the candidate's own structure and arrangement. All else shares one design. */
  #yardstickFor(candidate: Pipeline): Yardstick {
    const swept = allParts(candidate.stages).filter(({ block }) => block.stillAt);
    const key = JSON.stringify(swept.map(({ options }) => [options.structure, options.scaling, options.sectionOrder]));
    const yardstick = this.#yardsticks.get(key) ?? new Yardstick(candidate, this.signals.stimuli);
    if (this.#yardsticks.size > MOST_YARDSTICKS) this.#yardsticks.clear();
    this.#yardsticks.set(key, yardstick);
    return yardstick;
  }

  /** The SNR, less what any stimulus lacks by itself, and whether the signal alone leaves the candidate in the running. */
  listen(candidate: Pipeline): { snrDb: number; overflows: boolean; isGood: boolean } {
    const yardstick = this.#yardstickFor(candidate);
    const { snrDb, overflows, signals } = yardstick.run(candidate);
    const { require } = candidate.settings;
    // `check` will run slightly other signals, so a near miss gets its chance there.
    const doubt = this.signals.isWhole ? 0.1 : 1;
    const needDb = leastSnrDb(require.snrDb, yardstick.limitSnrDb);
    const missing = shortfalls(signals, require.snrDb, false).map((short) => short.needDb - short.signal.snrDb);
    const marginDb = Math.min(snrDb - needDb, ...missing.map((db) => -db));
    // A chain that can be set is judged at its other settings too, and may start muted or turned down.
    const isSettable = allParts(candidate.stages).some(({ block }) => block.range);
    const isEased = isSettable && yardstick.limitSnrDb - NEAR_LIMIT_DB < needDb;
    const isGood = (marginDb >= -doubt || isEased) && (!overflows || require.noOverflow === false);
    return { snrDb: needDb + marginDb, overflows, isGood };
  }

  /** What needs no signal, and depends little on rounding: poles, response, mask and the proof against overflow. */
  isSound(candidate: Pipeline): boolean {
    // The other settings of a chain that changes are left to the whole check.
    if (hasStaticError({ ...survey(candidate, undefined, false), stills: () => [] })) return false;
    const sweeps = allParts(candidate.stages).some(({ block }) => block.stillAt);
    return (
      !candidate.settings.require.noOverflow ||
      sweeps ||
      overflowBounds(candidate, this.signals.level, { effort: 0 }).every(({ verdict }) => verdict === 'proved')
    );
  }

  /** False if `require.noLimitCycle` is set and a short search finds one. */
  settles(candidate: Pipeline): boolean {
    if (!candidate.settings.require.noLimitCycle || isSource(candidate)) return true;
    return limitCyclesOf(candidate, this.signals.level, { effort: 0.05 }).cycles.every(
      ({ outputAmplitude }) => outputAmplitude === 0,
    );
  }
}
