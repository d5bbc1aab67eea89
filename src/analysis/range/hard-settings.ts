import type { Part } from '../../blocks/block.js';
import { allParts } from '../../blocks/series.js';
import { fullScale } from '../../fixed/arithmetic.js';
import { replaced, unlessRefused } from '../../pipeline/edits.js';
import { DEFAULT_LEVEL } from '../levels.js';
import { hashedUniform } from '../linear/drives.js';
import { RESPONSE_FLOOR_DB } from '../response.js';
import { greatest, patternSearch, perturbed } from './maximise.js';
import { largestRadius, powerAt, quickGains, quickGrid, sectionCount } from './quick-response.js';
import { gridOf, moved, type Point, type SettingSpace } from './space.js';

// Picks the settings at which a tunable or swept chain is checked. There are too many to check them all, so quick
// frequency responses guide a search: pattern search for the highest gain, which is smooth, and a random evolutionary
// search for the worst coefficient rounding, which is not. The result is a sample, and no proof.

/** The settings of a chain at which faults are likeliest. */
export interface HardSettings {
  /** Where the whole chain has its highest gain, or a source's note comes out loudest. */
  readonly loudest: Point;
  /** Where it rings for longest. */
  readonly slowest: Point;
  /**
   * Those two, the settings at which rounding the coefficients does most harm, and the ends and middles of each range.
   */
  readonly all: readonly Point[];
  /** The most that rounding the coefficients was seen to move the response, as a share of its peak. */
  readonly departure: number;
}

/** Settings tried in the search for coefficients that round badly, for a chain of one section. */
const TRIES = 400;
/** If the worst error found is within a factor `CLOSE` of its limit, the search goes on `LONGER` times as long. */
const [CLOSE, LONGER] = [1.6, 8];
/** For each kind of error, this many of the worst settings are kept, and new ones are drawn near them. */
const PARENTS = 4;
/** The grid points along a block's first control, in the search for where the passbands of all blocks coincide. */
const MEETING_POINTS = 25;

/**
 * The errors that rounding the coefficients causes: in the gain in dB, on white noise, and on the worst tone. Each is a
 * share of what is allowed, so that 1 is the edge of failing.
 */
const ERROR_KINDS = ['response', 'noise', 'tone'] as const;

interface Sample extends Record<(typeof ERROR_KINDS)[number], number> {
  readonly point: Point;
  readonly peak: number;
  readonly radius: number;
  readonly departure: number;
}

const partsAt = (space: SettingSpace, point: Point): Part[] =>
  space.pipeline.stages.map((stage) => replaced(stage, (part) => space.blockAt(part, point)));

function sampleAt(space: SettingSpace, point: Point): Sample {
  const { sampleRate, format, settings } = space.pipeline;
  const parts = partsAt(space, point);
  const grid = quickGrid(parts, sampleRate);
  const [ideal, stored] = [false, true].map((isStored) => quickGains(parts, grid, isStored));
  const difference = stored.map((value, i) => value - ideal[i]);
  let [peak, signal, error, worstError] = [0, 0, 0, 0];
  for (let i = 0; i < grid.length; i++) {
    const width = ((grid[i + 1] ?? grid[i]) - (grid[i - 1] ?? grid[i])) / sampleRate;
    peak = Math.max(peak, powerAt(ideal, i));
    signal += width * powerAt(ideal, i);
    error += width * powerAt(difference, i);
    worstError = Math.max(worstError, powerAt(difference, i));
  }
  const floor = Math.min(1, peak) * 10 ** (-RESPONSE_FLOOR_DB / 10);
  let ratio = 1;
  for (let i = 0; i < grid.length && peak > 0; i++) {
    const gain = Math.max(floor, powerAt(stored, i)) / Math.max(floor, powerAt(ideal, i));
    ratio = Math.max(ratio, gain, 1 / gain);
  }
  const { snrDb = 20, responseErrorDb = 3 } = settings.require;
  // An error no larger than the output's own rounding is no fault, however little of the signal is left.
  const allowed = (power: number): number =>
    power * 10 ** (-snrDb / 10) + 0.5 / (DEFAULT_LEVEL * fullScale(format)) ** 2;
  const radius = largestRadius(parts);
  return {
    point,
    peak,
    radius,
    departure: peak > 0 ? Math.sqrt(worstError / peak) : 0,
    response: radius >= 1 ? Infinity : (10 * Math.log10(ratio)) / responseErrorDb,
    noise: Math.sqrt(error / allowed(signal)),
    tone: Math.sqrt(worstError / allowed(peak)),
  };
}

/**
 * The setting at which the peaks of all blocks coincide. In series the gains multiply, so at each frequency every block
 * can be set to its own highest gain there, and only the frequency is left to search.
 */
function meetingPoint(space: SettingSpace): Point {
  const { stages, sampleRate } = space.pipeline;
  const fixed = partsAt(space, space.start).filter((part, i) => part === stages[i]);
  const grid = quickGrid(fixed, sampleRate, 128);
  const fixedGains = quickGains(fixed, grid, false);
  const total = grid.map((_, i) => powerAt(fixedGains, i));
  const choices = space.groups.map(({ part, axes }) => {
    const options = gridOf(axes.map((_, i) => (i === 0 ? MEETING_POINTS : 2))).map((shares) => {
      const point = moved(space.start, axes, shares);
      const held = (part ? [part] : space.swept).map((own) => ({
        ...own,
        block: space.blockAt(own, point) ?? own.block,
      }));
      return { shares, gains: quickGains(held, grid, false) };
    });
    return Array.from(grid, (_, i) => {
      const best = greatest(options, ({ gains }) => powerAt(gains, i));
      total[i] *= powerAt(best.gains, i);
      return best.shares;
    });
  });
  const at = greatest([...total.keys()], (i) => total[i]);
  return space.groups.reduce((point, { axes }, i) => moved(point, axes, choices[i][at]), space.start);
}

/** The square of the loudest that any of a source's notes comes out. */
function notePower(space: SettingSpace, point: Point): number {
  const parts = partsAt(space, point);
  const tones = allParts(parts).flatMap(({ block }) => block.tones ?? []);
  const gains = quickGains(parts, new Float64Array(tones.map(({ frequency }) => frequency)), false);
  return tones.reduce((most, { amplitude }, i) => Math.max(most, amplitude ** 2 * powerAt(gains, i)), 0);
}

/**
 * The setting at which a source's notes fall on the resonances after it. Undefined if nothing is tunable, or no source
 * has notes.
 */
function resonatingPoint(space: SettingSpace, loudest: Point): Point | undefined {
  const { tunable, pipeline } = space;
  if (tunable.length === 0 || !allParts(pipeline.stages).some(({ block }) => block.tones?.length)) return undefined;
  const height = (point: Point): number => unlessRefused(() => notePower(space, point)) ?? 0;
  const axes = tunable.flatMap((own) => own.axes);
  // Every axis is searched twice. The first iteration turns the levels up, so that the second can see a source that
  // starts muted.
  const near = [...axes, ...axes].reduce(
    (point, axis) => greatest([point, ...gridOf([MEETING_POINTS]).map(([share]) => point.with(axis, share))], height),
    loudest,
  );
  let left = TRIES;
  return patternSearch(height, near, axes, () => left-- > 0);
}

/**
 * Each group at the ends of its range and at some points between, with the others at `base`. Then all groups at their
 * least, and all at their most.
 */
function gridPoints({ groups, swept }: SettingSpace, base: Point): Point[] {
  const own = groups.flatMap(({ part, axes }) => {
    const along = part ? (groups.length > 2 ? 2 : 3) : 1 + 4 * new Set(swept.map(({ block }) => block.duration)).size;
    const grid = axes.length === 1 ? gridOf([along]) : gridOf(axes.map(() => 2));
    return grid.map((shares) => moved(base, axes, shares));
  });
  return [...own, base.map(() => 0), base.map(() => 1)];
}

export function hardSettings(space: SettingSpace): HardSettings {
  const samples: Sample[] = [];
  const sample = (point: Point): Sample => samples[samples.push(sampleAt(space, point)) - 1];
  const { start, groups, pipeline } = space;
  const everyAxis = [...start.keys()];
  const ends = [start, meetingPoint(space), ...gridPoints(space, start)].map(sample);
  const mostClimbing = samples.length + 24 * start.length + 16;
  const height = (point: Point): number => sample(point).peak;
  const loudest = patternSearch(
    height,
    greatest(ends, ({ peak }) => peak).point,
    everyAxis,
    () => samples.length < mostClimbing,
  );
  // If one block starts muted, the other blocks' faults would not show there, so the loudest setting is the base
  // instead.
  const marks = gridPoints(space, ends[0].peak > 0 ? start : loudest);

  const moving = [...space.tunable.map(({ part }) => part), ...space.swept];
  const stores = moving.some(({ block }) => block.coefficients);
  const tries = stores ? Math.ceil(Math.max(64, TRIES / Math.sqrt(Math.max(1, sectionCount(pipeline.stages))))) : 0;
  for (let count = 0; count < tries / 4; count++) sample(start.map((_, axis) => hashedUniform(count, axis)));
  const leaders = ERROR_KINDS.map((kind) => samples.toSorted((a, b) => b[kind] - a[kind]).slice(0, PARENTS));
  const isClose = (index: number): boolean => {
    const kind = leaders[index][0][ERROR_KINDS[index]];
    return kind <= 1 && kind * CLOSE > 1;
  };
  for (let count = 0; count < LONGER * tries; count++) {
    const index = count % ERROR_KINDS.length;
    if (count >= 0.75 * tries && !isClose(index)) continue;
    const pick = <T>(items: readonly T[], draw: number): T =>
      items[Math.floor(hashedUniform(count, -draw) * items.length)];
    const child = sample(perturbed(pick(leaders[index], 2).point, pick(groups, 3).axes, count));
    ERROR_KINDS.forEach((kind, i) => {
      if (leaders[i].some((leader) => leader[kind] === child[kind])) return;
      leaders[i] = [...leaders[i], child].sort((a, b) => b[kind] - a[kind]).slice(0, PARENTS);
    });
  }

  const slowest = greatest([...marks.map(sample), ...ends], ({ radius }) => radius).point;
  const worst = stores ? leaders.map(([{ point }]) => point) : [];
  const resonating = resonatingPoint(space, loudest) ?? loudest;
  return {
    loudest: resonating,
    slowest,
    all: [resonating, loudest, slowest, ...worst, ...marks],
    departure: greatest(samples, ({ departure }) => departure).departure,
  };
}
