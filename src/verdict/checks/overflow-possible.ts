import { statesLevel } from '../../analysis/levels.js';
import type { Jump } from '../../analysis/range/jump-trials.js';
import { greatest } from '../../analysis/range/maximise.js';
import type { SettingSpace } from '../../analysis/range/space.js';
import type { WorstCase } from '../../analysis/range/worst-case.js';
import { isMeantToIntegrate } from '../../analysis/stability.js';
import type { Survey } from '../../analysis/survey.js';
import { amplitudeDb, counted, formatDb, formatHertz, significant } from '../../common/units.js';
import { isSource } from '../../pipeline/pipeline.js';
import type { Check } from '../evidence.js';
import { type Diagnosis, diagnosis, type Explanation } from '../finding.js';
import { jumperOf, steadier, steadierFirst } from '../remedies/jump.js';
import { describeLevel, turningDown } from '../remedies/level.js';
import { offeredBy, placeOf } from '../remedies/options.js';
import { hasOverflowed } from './overflow-seen.js';

// Overflow that the signals did not show: in the worst case, and when `set` is called under a signal.

const isOpen = ({ verdict }: WorstCase): boolean => verdict === 'overflows' || verdict === 'undecided';

/** Such as "f at frequency 2 kHz, and then set to frequency 20 Hz". */
export function describeJump(space: SettingSpace, jump: Jump): string {
  const jumper = jump.steps > 0 ? jumperOf(space, jump) : undefined;
  const who = jumper && space.groups.length > 1 ? `${jumper.part.name} ` : '';
  return `${space.describe(jump.from)}${jumper ? `, and then ${who}set to ${space.describeSetting(jumper, jump.to)}` : ''}`;
}

/** What a safe level rests on, to follow "is" or "are". */
function describeFreedom({ coverage }: Survey): string {
  const { method = 'proved' } = coverage() ?? {};
  if (method === 'proved') return 'proved free of overflow';
  return method === 'sampled'
    ? 'free of overflow at every setting and jump that was sampled'
    : 'free of overflow as it starts';
}

function explainPossible(survey: Survey): Explanation {
  const { pipeline, space, level } = survey;
  const open = survey.worstCases().filter(isOpen);
  const shown = open.filter(({ verdict }) => verdict === 'overflows');
  const wrapping = open.filter((node) => node.overflow === 'wrap' && (node.verdict === 'overflows' || node.bound > 1));
  const worst = greatest(shown.length > 0 ? shown : open, ({ bound }) => bound);
  const safe = survey.safeLevel();
  const name = `${worst.kind === 'accumulator' ? 'the accumulator' : 'node'} ${worst.node}`;
  const inputs = isSource(pipeline) ? 'the signal' : `an input within ${describeLevel(survey, level)}`;
  const excess = amplitudeDb(worst.bound);
  const reach = excess >= 0.05 ? `${formatDb(excess)} over its range` : 'at the very end of its range';
  const lead = worst.jump
    ? `With ${describeJump(space, worst.jump)}, ${inputs}`
    : `${inputs[0].toUpperCase()}${inputs.slice(1)}`;
  const what = worst.witness
    ? `${lead} can overflow ${name}${safe > 0 ? `, whose worst case is ${reach}` : ''}; an input of ${counted(worst.witness.codes.length / pipeline.inputs.length, 'sample')} does so.`
    : `It is undecided whether ${inputs} can overflow ${name}: no overflow was shown, and ${safe > 0 ? `its bound is ${reach}` : 'there is no proof at any level'}.`;
  const others = open.length > 1 ? ` ${counted(open.length - 1, 'more node')} cannot be proved free either.` : '';
  const wraps =
    wrapping.length === 0
      ? ''
      : ` ${wrapping.includes(worst) ? 'It' : `Node ${greatest(wrapping, ({ bound }) => bound).node}`} would wrap.`;
  const proved =
    safe > 0 ? ` Up to ${describeLevel(survey, safe, String)}, the whole chain is ${describeFreedom(survey)}.` : '';
  const { part, node } = placeOf(pipeline, worst.block, worst.node);
  const own = () => [...steadierFirst(survey), ...offeredBy(part, 'overflow', { node, kind: worst.kind })];
  const lower = turningDown(survey, level, () => (isSource(pipeline) ? [level / worst.bound] : [safe, 0.9 * safe]));
  const { require } = pipeline.settings;
  // The proof takes every weight to be at its limit, so the level that it covers is too low to work at.
  const isAdaptive = part.block.adaptive !== undefined && !require.noOverflow;
  return {
    message: `${what}${others}${wraps}${proved}`,
    culprit: worst.block,
    fault: 'overflow',
    // With no level stated, the worst case is that of full scale, and the first thing to do is to state one.
    approaches:
      isAdaptive || (safe === 0 && !worst.witness && !(isSource(pipeline) && require.noOverflow))
        ? []
        : !statesLevel(pipeline) && !require.noOverflow
          ? [...lower, own]
          : [own, ...lower],
    note: worst.remedy,
    hint: isAdaptive
      ? 'Try it on your loudest signals with --input.'
      : worst.witness
        ? 'Lower the gain before this node, or give it more integer bits.'
        : `No change of level would give a proof. ${require.noOverflow ? 'Remove require.noOverflow to have it judged on signals alone, and try' : 'Try'} it on your loudest signals with --input, and with --fuzz.`,
  };
}

const INTEGRATES = diagnosis('not-checked', 'error', null, {
  message: 'require.noOverflow cannot hold: a steady input takes an integrator to the end of any range.',
  hint: 'Remove the requirement. The block is judged for wind-up instead.',
});

/** At most one finding, about the node that is shortest of room. */
function possibleOverflow(survey: Survey): Diagnosis[] {
  const { settings, stages } = survey.pipeline;
  const { noOverflow } = settings.require;
  if (noOverflow && !survey.coverage() && stages.some(isMeantToIntegrate))
    return [{ ...INTEGRATES, topic: 'noOverflow' }];
  // A fault that has been seen is not told again as one that is possible.
  const open = noOverflow !== false && hasOverflowed(survey) ? [] : survey.bounds().filter(isOpen);
  if (open.length === 0) return [];
  const isFelt = statesLevel(survey.pipeline) || open.some(({ overflow, bound }) => overflow === 'wrap' && bound > 1);
  const severity = noOverflow ? 'error' : isFelt ? 'warning' : 'info';
  return [{ code: 'overflow-possible', severity, block: null, explain: () => explainPossible(survey) }];
}

export const worstCaseCheck: Check = {
  codes: ['overflow-possible', 'not-checked'],
  mayFail: ({ pipeline }) => pipeline.settings.require.noOverflow === true,
  run: async ({ measured }) => possibleOverflow(await measured()),
};

function overflowOnSet(survey: Survey): Diagnosis[] {
  const { pipeline, space, signal, signalLevel } = survey;
  const found = space.tunable.length === 0 || hasOverflowed(survey) ? undefined : survey.overflowOnSet();
  if (!found) return [];
  const { block, node, count, jump, tone } = found;
  // The user's own signal may hold no such tone.
  const isDoubtful = pipeline.settings.require.noOverflow === false || (signal !== undefined && tone !== undefined);
  const under =
    tone === undefined ? signal?.name : `a tone at ${formatHertz(tone)} and ${significant(signalLevel)} of full scale`;
  const lower = (): number[] =>
    isSource(pipeline) ? [0.5, 0.25, 0.1].map((share) => share * signalLevel) : [survey.safeLevel()];
  return [
    diagnosis('overflow-on-set', isDoubtful ? 'warning' : 'error', null, {
      message: `With ${describeJump(space, jump)} under ${under}, node ${node} overflows ${counted(count, 'time')}. The filter keeps its state, which stands for a larger signal at the new setting.`,
      culprit: block,
      fault: 'overflow',
      approaches: [() => steadier(survey), ...turningDown(survey, signalLevel, lower)],
      hint: 'Narrow the range, or turn the signal down before each large change.',
    }),
  ];
}

export const jumpCheck: Check = {
  codes: ['overflow-on-set'],
  run: async ({ measured }) => overflowOnSet(await measured()),
};
