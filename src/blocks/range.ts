import * as z from 'zod';
import { InputError, OptionError } from '../common/errors.js';
import type { Range } from '../kernel/graph.js';
import { spanning } from '../kernel/range.js';

/** A value for each of a block's controls. */
export type Setting = Readonly<Record<string, number>>;

/** The least and the most of each control that moves. */
export type Ranges = Readonly<Record<string, readonly [number, number]>>;

/** One control of a tunable block, as a direction in which `check` searches. */
export interface Axis {
  readonly name: string;
  readonly least: number;
  readonly most: number;
  /** It is heard in ratios, as a frequency is, so it is sampled in equal ratios. */
  readonly byRatio: boolean;
  /** At 0 it silences the block. */
  readonly mutes?: boolean;
  readonly format: (value: number) => string;
}

/** The value `share` of the way from one end to the other, with both ends exact. */
export function between(from: number, to: number, share: number, byRatio: boolean): number {
  if (share === 1) return to;
  return byRatio ? from * (to / from) ** share : from + (to - from) * share;
}

/** Every setting with each axis at one of its ends, and the other controls as in `start`. */
export const cornersOf = (axes: readonly Axis[], start: Setting): Setting[] =>
  axes.reduce(
    (settings, { name, least, most }) =>
      settings.flatMap((setting) => [least, most].map((value) => ({ ...setting, [name]: value }))),
    [start],
  );

/** The span of each parameter over some sets of codes. It bounds those between only if the parameter is monotonic. */
export const spansOver = (codes: readonly Readonly<Record<string, bigint>>[]): Record<string, Range> =>
  Object.fromEntries(Object.keys(codes[0]).map((name) => [name, spanning(codes.map((set) => set[name]))]));

/** The schema of `tunable` as ranges, given the schema of each control's value. */
export function rangesField<Name extends string>(fields: Readonly<Record<Name, z.ZodNumber>>) {
  const range = (name: string, value: z.ZodNumber) =>
    z.tuple([value, value]).optional().describe(`The least and the most that ${name} will be.`);
  const entries = Object.entries<z.ZodNumber>(fields).map(([name, value]) => [name, range(name, value)]);
  return z.strictObject(Object.fromEntries(entries) as Record<Name, ReturnType<typeof range>>);
}

export type ByControl<T> = Readonly<Record<string, T | undefined>>;

/** The entries that are given, each of which must be a control of this block. */
export function givenControls<T>(given: ByControl<T>, start: Setting): [string, T][] {
  const entries = Object.entries(given).filter((entry): entry is [string, T] => entry[1] !== undefined);
  const remedy = `Give ${Object.keys(start).join(' or ')}.`;
  if (entries.length === 0) throw new OptionError([], 'No control is named here.', remedy);
  const foreign = entries.find(([name]) => !(name in start));
  if (foreign) throw new OptionError([foreign[0]], `With these options the block has no "${foreign[0]}".`, remedy);
  return entries;
}

/** The ranges that a pipeline states, each of which must hold the value at which the block starts. */
export function statedRanges(given: ByControl<readonly [number, number]>, start: Setting): Ranges {
  const entries = givenControls(given, start);
  for (const [name, [least, most]] of entries) {
    if (least <= start[name] && start[name] <= most) continue;
    throw new OptionError(
      [name],
      `The block starts at ${name} ${start[name]}, which is not from ${least} up to ${most}.`,
      'Write the range as [least, most], with the starting value inside it.',
    );
  }
  return Object.fromEntries(entries);
}

/** What `check` has not covered is refused, so that its verdict holds for the running block. */
export function requireInRange(setting: Setting, ranges: Ranges, start: Setting): void {
  for (const [name, value] of Object.entries(setting)) {
    const [least, most] = ranges[name] ?? [start[name], start[name]];
    if (value >= least && value <= most) continue;
    throw name in ranges
      ? new InputError(
          `${name} ${value} is outside the block's stated range, ${least} to ${most}.`,
          'Keep to the range, or widen it under `tunable`.',
        )
      : new InputError(`The block's ranges leave ${name} fixed.`, `Give ${name} a range under \`tunable\`.`);
  }
}
