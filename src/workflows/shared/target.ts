import { FRAME } from '../../../sim/scheduler/activity.js';
import type { CoreName } from '../../common/cores.js';
import { OptionError } from '../../common/errors.js';
import { quoted } from '../../common/quantity.js';
import type { Host } from '../../host/host.js';
import { located, type Pipeline } from '../../pipeline/pipeline.js';
import type { SystemSettings } from '../../pipeline/system.js';
import { checkClock, type Target, targetAt } from '../../pipeline/target.js';
import { loadProfile } from './profiles.js';

const ASSUMED_TARGET = 'cortex-m4';

/** The pipeline's microcontroller at the clock in force. Where it names none, a Cortex-M4 is assumed. */
export function targetOf(host: Host, { settings: { target, clock }, origin }: Pipeline): Target {
  return located(origin, () => {
    if (clock !== undefined) checkClock(clock);
    return targetAt(loadProfile(host, target ?? ASSUMED_TARGET, origin), clock, target === undefined);
  });
}

/** A target as results give it. */
export interface TargetSummary {
  readonly name: string;
  readonly core: CoreName;
  readonly clockHz: number;
  readonly assumed: boolean;
  readonly waitStates: number;
  /** Null where the profile sets no limit. */
  readonly ramBytes: number | null;
  readonly flashBytes: number | null;
}

export const summariseTarget = ({ name, core, clockHz, assumed, flash, profile }: Target): TargetSummary => ({
  name,
  core,
  clockHz,
  assumed,
  waitStates: flash.waitStates,
  ramBytes: profile.ram?.size ?? null,
  flashBytes: flash.size ?? null,
});

/** The pipeline's `system`, once it is known to make sense. */
export function systemOf({ settings: { system = {} }, origin }: Pipeline): SystemSettings {
  const names = new Set([FRAME]);
  system.tasks?.forEach(({ name, cycles, time, period, deadline = period }, index) => {
    const refuse = (key: string[], problem: string, remedy: string): never =>
      located(origin, () => {
        throw new OptionError(['system', 'tasks', index, ...key], problem, remedy);
      });
    if (names.has(name)) refuse(['name'], `The name ${quoted(name)} is taken.`, 'Give the task another.');
    if ((cycles === undefined) === (time === undefined)) {
      refuse([], 'A task needs one cost.', 'Give either cycles or time.');
    }
    if (deadline > period) {
      refuse(['deadline'], 'This is longer than the period, so requests could be lost.', 'Give at most the period.');
    }
    names.add(name);
  });
  return system;
}
