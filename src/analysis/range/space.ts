import type { Block, Part, TuningRange } from '../../blocks/block.js';
import { type Axis, between, type Setting } from '../../blocks/range.js';
import { allParts } from '../../blocks/series.js';
import { withBlocks } from '../../pipeline/edits.js';
import type { Pipeline } from '../../pipeline/pipeline.js';

/**
 * A setting of the whole chain, as a point in the unit cube. Each control has an axis, from 0 to 1 over its range. If
 * the chain has sweeps, a last axis is the time.
 */
export type Point = readonly number[];

/** The axes of a point that move together: one tunable block's controls, or with no `part`, the time. */
export interface Group {
  readonly part?: Part;
  readonly axes: readonly number[];
}

/** One call of `set`. */
export interface Change {
  readonly block: string;
  readonly values: Setting;
}

/**
 * A gain that can be set to 0 counts as muted below this share of its maximum, where only a few codes are left of it.
 */
const MUTED = 0.01;

function valueAt({ least, most, byRatio, mutes }: Axis, share: number): number {
  const exact = between(least, most, share, byRatio);
  if (share === 0 || share === 1) return exact;
  if (mutes && least * most <= 0 && Math.abs(exact) < MUTED * Math.max(-least, most)) return 0;
  // Four digits are what a report prints, so the setting that it names is the very one that was judged.
  return Math.min(most, Math.max(least, Number(exact.toPrecision(4))));
}

function shareOf({ least, most, byRatio }: Axis, value: number): number {
  if (least === most) return 0;
  return byRatio ? Math.log(value / least) / Math.log(most / least) : (value - least) / (most - least);
}

export interface Tunable extends Group {
  readonly part: Part;
  readonly range: TuningRange;
}

/** All the settings that a chain can have, through `set` and through its sweeps. */
export class SettingSpace {
  readonly tunable: readonly Tunable[];
  readonly swept: readonly Part[];
  readonly groups: readonly Group[];
  /** Where the chain starts. */
  readonly start: Point;
  readonly #held = new Map<string, Block>();

  constructor(readonly pipeline: Pipeline) {
    const parts = allParts(pipeline.stages);
    const start: number[] = [];
    this.tunable = parts.flatMap((part) => {
      const { range, controls } = part.block;
      if (!range || !controls) return [];
      return [
        { part, range, axes: range.axes.map((axis) => start.push(shareOf(axis, controls.initial[axis.name])) - 1) },
      ];
    });
    this.swept = parts.filter(({ block }) => block.stillAt);
    this.groups = this.swept.length > 0 ? [...this.tunable, { axes: [start.push(0) - 1] }] : this.tunable;
    this.start = start;
  }

  /** The values of the controls that move. */
  settingOf({ part, range, axes }: Tunable, point: Point): Setting {
    const values = range.axes.map((axis, i) => {
      const isAtStart = point[axes[i]] === this.start[axes[i]];
      return [axis.name, isAtStart ? part.block.controls?.initial[axis.name] : valueAt(axis, point[axes[i]])];
    });
    return Object.fromEntries(values);
  }

  /**
   * The time at which the point freezes the sweeps. All stop at the same instant, so that the two halves of a crossfade
   * are never both fully open. Each different duration has an equal part of the axis, so that a slow sweep does not
   * hide a quick one.
   */
  secondsAt(point: Point): number {
    const durations = [...new Set(this.swept.map(({ block }) => block.duration ?? 0))].sort((a, b) => a - b);
    const position = (point.at(-1) ?? 0) * durations.length;
    const index = Math.max(0, Math.ceil(position) - 1);
    return durations.length === 0 ? 0 : between(durations[index - 1] ?? 0, durations[index], position - index, false);
  }

  /** The part's block held still at the point, or undefined if it does not move. */
  blockAt(part: Part, point: Point): Block | undefined {
    const tunable = this.tunable.find((own) => own.part === part);
    if (!tunable) return part.block.stillAt?.(this.secondsAt(point)).block;
    const setting = { ...part.block.controls?.initial, ...this.settingOf(tunable, point) };
    const key = JSON.stringify([part.name, setting]);
    const block = this.#held.get(key) ?? { ...tunable.range.heldAt(setting), controls: undefined };
    this.#held.set(key, block);
    return block;
  }

  pipelineAt(point: Point): Pipeline {
    const isAtStart = (part: Part): boolean =>
      this.tunable.some((own) => own.part === part && own.axes.every((axis) => point[axis] === this.start[axis]));
    return withBlocks(this.pipeline, (part) => (isAtStart(part) ? undefined : this.blockAt(part, point)));
  }

  /** The calls of `set` that take the chain from one point to another. */
  changes(to: Point, from = this.start): Change[] {
    return this.tunable.flatMap((own) => {
      const [before, values] = [from, to].map((point) => this.settingOf(own, point));
      return JSON.stringify(before) === JSON.stringify(values) ? [] : [{ block: own.part.name, values }];
    });
  }

  describeSetting(own: Tunable, point: Point): string {
    const values = this.settingOf(own, point);
    return own.range.axes.map(({ name, format }) => `${name} ${format(values[name])}`).join(', ');
  }

  /** Such as "bass at gainDb 9 dB and treble at gainDb -3 dB". */
  describe(point: Point): string {
    const seconds = this.secondsAt(point);
    const byValues = new Map<string, string[]>();
    for (const own of this.tunable) {
      const values = this.describeSetting(own, point);
      byValues.set(values, [...(byValues.get(values) ?? []), own.part.name]);
    }
    return [
      ...[...byValues].map(([values, names]) => `${names.join(', ')} at ${values}`),
      ...this.swept.map(({ name, block }) => `${name} at ${block.stillAt?.(seconds).label}`),
    ].join(' and ');
  }
}

/** `point` with some of its axes moved. */
export const moved = (point: Point, axes: readonly number[], shares: readonly number[]): Point =>
  point.map((share, axis) => (axes.includes(axis) ? shares[axes.indexOf(axis)] : share));

/** Every combination of `counts[i]` evenly spaced shares along each axis i. */
export const gridOf = (counts: readonly number[]): number[][] =>
  counts.reduce<number[][]>(
    (points, count) => points.flatMap((point) => Array.from({ length: count }, (_, i) => [...point, i / (count - 1)])),
    [[]],
  );
