import { culpritsOf } from '../../analysis/attribution.js';
import { byResponseError, frequenciesFor, gainExtremes, hasResponses, responseOf } from '../../analysis/response.js';
import type { Review } from '../../analysis/review.js';
import type { Survey } from '../../analysis/survey.js';
import { allParts } from '../../blocks/series.js';
import { memoised } from '../../common/memoised.js';
import { formatDb, formatGain, formatHertz, significant } from '../../common/units.js';
import { formatName } from '../../fixed/format.js';
import type { Stage } from '../../pipeline/pipeline.js';
import { atEachSetting, type StaticCheck } from '../evidence.js';
import { type Diagnosis, diagnosis, type Explanation } from '../finding.js';
import { accuracyRemedies, type Suspect } from '../remedies/accuracy.js';
import { partNamed } from '../remedies/options.js';
import { describeNumbers } from '../remedies/widen.js';

// What the frequency response shows, with no signal run.

/** With no `require.responseErrorDb`, these many dB from the design draw a warning, and an error. */
const [NOTICEABLE_DB, FAR_DB] = [0.5, 3];
/** A constant that makes less of a block's error than this is not named. */
const WORTH_NAMING = 0.002;

const LESS_EXTREME = 'Make the filter less sharp, or run it at a sample rate nearer its frequencies.';

/** The stages whose coefficients are furthest from their design, and in a user's kernel the constants at fault. */
export function blameCoefficients(
  survey: Survey,
  review: Review,
  stages = byResponseError(review.pipeline.stages),
): Omit<Explanation, 'hint'> {
  const constantsOf = (stage: Stage): Suspect['losses'] => {
    if (!stage.block.widened) return undefined;
    const culprits = culpritsOf(review.pipeline, review.stimuli()[0].codes);
    const own = culprits.find((culprit) => culprit.stage === stage && culprit.fault === 'coefficients');
    return own?.losses().filter(({ share }) => share > WORTH_NAMING * own.share);
  };
  const suspects = stages.slice(0, 3).flatMap((stage): Suspect[] =>
    allParts([partNamed(survey.pipeline, stage.name)])
      .filter(({ block }) => !block.branches)
      .map((part) => ({
        part,
        fault: 'coefficients',
        losses: part.name === stage.name ? constantsOf(stage) : undefined,
      })),
  );
  const losses = suspects[0]?.losses ?? [];
  return {
    message:
      losses.length > 0 ? ` That is from rounding ${describeNumbers(losses)} to ${formatName(losses[0].format)}.` : '',
    culprit: stages[0]?.members?.[0] ?? stages[0]?.name,
    fault: 'coefficients',
    approaches: [() => accuracyRemedies(survey, suspects)],
  };
}

/** A requirement that cannot be judged must not pass. */
const unjudged = (key: string): Diagnosis => ({
  ...diagnosis('not-checked', 'error', null, {
    message: `require.${key} cannot be judged: the chain is nonlinear or changes with time, so it has no frequency response.`,
    hint: `Check the filters in a pipeline of their own, or require snrDb instead of ${key}.`,
  }),
  topic: key,
});

const responseErrors = atEachSetting((review, survey) => {
  const { stages, settings } = review.pipeline;
  const { error, isWhole } = review.response();
  const required = settings.require.responseErrorDb;
  // A chain that sweeps is judged where it is held still.
  const isHeldElsewhere = review === survey.start && survey.space.swept.length > 0;
  const gaps =
    required !== undefined && !isWhole && !isHeldElsewhere && !stages.every((stage) => hasResponses([stage]))
      ? [unjudged('responseErrorDb')]
      : [];
  if (!error || error.errorDb <= (required ?? NOTICEABLE_DB)) return gaps;
  const explain = (): Explanation => {
    const blamed = blameCoefficients(survey, review);
    const limit = required === undefined ? '' : ` At most ${formatDb(required, 2)} of difference is allowed.`;
    const gains = `${formatGain(error.quantisedDb)}, where the design has ${formatGain(error.idealDb)}`;
    const message = `The quantised coefficients make the gain at ${formatHertz(error.frequency)} ${gains}.${limit}${blamed.message}`;
    return { ...blamed, message, hint: LESS_EXTREME };
  };
  const severity = required !== undefined || error.errorDb > FAR_DB ? 'error' : 'warning';
  return [{ code: 'response-error', severity, block: null, size: error.errorDb, explain }, ...gaps];
});

export const responseCheck: StaticCheck = {
  codes: ['response-error', 'not-checked'],
  run: ({ survey }) => responseErrors(survey),
};

/** A mask describes one setting, so it is for the start alone. */
function maskBreaches(survey: Survey): Diagnosis[] {
  const { stages, settings } = survey.pipeline;
  const { mask } = settings.require;
  if (!mask) return [];
  const response = responseOf(stages);
  if (!response) return [unjudged('mask')];
  const grid = frequenciesFor(stages);
  return mask.flatMap(({ band, minDb = -Infinity, maxDb = Infinity }, index): Diagnosis[] => {
    const breach = (which: keyof typeof response): { frequency: number; db: number } | undefined => {
      const { least, greatest } = gainExtremes(response[which], grid, band);
      // Float64 noise must not fail a design that touches its bound exactly.
      return greatest.db > maxDb + 1e-9 ? greatest : least.db < minDb - 1e-9 ? least : undefined;
    };
    const worst = breach('quantised');
    if (!worst) return [];
    const explain = (): Explanation => {
      const bound =
        worst.db > maxDb ? `above the mask's ${formatDb(maxDb, 2)}` : `below the mask's ${formatDb(minDb, 2)}`;
      const excess = significant(Math.max(worst.db - maxDb, minDb - worst.db), 2);
      const missed = `The gain at ${formatHertz(worst.frequency)} is ${formatGain(worst.db)}, ${excess} dB ${bound}. The unquantised design`;
      return breach('ideal')
        ? { message: `${missed} misses it too.`, hint: 'No arithmetic can help. Raise the order, or move the cutoff.' }
        : {
            ...blameCoefficients(survey, survey.start),
            message: `${missed} meets it.`,
            hint: 'Design with more margin.',
          };
    };
    return [{ code: 'mask', severity: 'error', block: null, topic: String(index), explain }];
  });
}

const breachesOf = memoised(maskBreaches);

export const maskCheck: StaticCheck = { codes: ['mask', 'not-checked'], run: ({ survey }) => breachesOf(survey) };
