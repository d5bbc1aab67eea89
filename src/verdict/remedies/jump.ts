import type { Jump } from '../../analysis/range/jump-trials.js';
import type { SettingSpace, Tunable } from '../../analysis/range/space.js';
import type { Survey } from '../../analysis/survey.js';
import { remediesOf } from '../../blocks/part-remedies.js';
import type { Remedy } from '../finding.js';
import { choosing } from './options.js';

/** A jump is worth a change of structure if the filter's own gain would allow this many times the level. */
const WORTH_CHANGING = 2;

/** The block that a jump sets. */
export const jumperOf = ({ tunable }: SettingSpace, { from, to }: Jump): Tunable | undefined =>
  tunable.find(({ axes }) => axes.some((axis) => from[axis] !== to[axis]));

/** What each tunable block offers against the transient of `set`. A lower level may be needed as well. */
export function steadier({ space }: Survey): Remedy[] {
  const choices = space.tunable.map(({ part }) => [part, remediesOf(part, 'jump')[0] ?? {}] as const);
  return choosing(choices).map((remedy) => ({ ...remedy, isFirstStep: true }));
}

/** The same, where it is a jump that holds the safe level far down. */
export function steadierFirst(survey: Survey): Remedy[] {
  const [loudest = survey.start] = survey.heldReviews();
  const gain = Math.max(1, 10 ** ((loudest.response().error?.peakDb ?? 0) / 20));
  const isHeldDown = (survey.tightest()?.steps ?? 0) > 0 && WORTH_CHANGING * survey.safeLevel() * gain < 1;
  return isHeldDown ? steadier(survey) : [];
}
