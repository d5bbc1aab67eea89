import { statedLevels } from '../../analysis/levels.js';
import { buildUpLength } from '../../analysis/stimuli.js';
import { reviewsOf } from '../../analysis/survey.js';
import { counted, grouped, significant } from '../../common/units.js';
import type { Check } from '../evidence.js';
import { diagnosis } from '../finding.js';
import { hasOwnLevels, statingLevels } from '../remedies/level.js';
import { setting } from '../remedies/options.js';
import { toDigits } from '../words.js';

/** Warnings about the user's signal itself. */
export const inputCheck: Check = {
  codes: ['input-file', 'input-clipped', 'input-short', 'input-above-level'],
  mayFail: () => false,
  *run({ pipeline, survey, input }) {
    const { format, settings, inputs } = pipeline;
    if (!input || survey.signal?.kind !== 'input') return;
    const { frames, peak, peaks } = survey.signal;
    for (const message of input.warnings) {
      const hint = 'Make sure that the file was read as you meant: docs/files.md lists the flags.';
      yield { ...diagnosis('input-file', 'warning', null, { message, hint }), topic: message };
    }
    if (input.clipped > 0) {
      yield diagnosis('input-clipped', 'warning', null, {
        message: `${counted(input.clipped, 'input sample')} lay outside ${format}, and both models got them clipped.`,
        hint: 'Scale the signal down, or state its --full-scale.',
      });
    }
    const needed = Math.max(...reviewsOf(survey).map((review) => buildUpLength(review.pipeline)));
    if (frames < needed) {
      yield diagnosis('input-short', 'warning', null, {
        message: `The input has ${counted(frames, 'frame')}, and the chain takes about ${grouped(needed)} to respond fully, so its SNR and headroom may be worse than measured.`,
        hint: 'Give a longer signal, or check once more with no --input.',
      });
    }
    const { inputLevel } = settings;
    const stated = statedLevels(pipeline);
    const above = stated.findIndex((level = Infinity, port) => peaks[port] > level * 1.001);
    if (above >= 0 && hasOwnLevels(pipeline)) {
      const raised = survey.levels.map((level) => toDigits(level, 3, Math.ceil));
      yield diagnosis('input-above-level', 'warning', null, {
        message: `The input "${inputs[above]}" reaches ${significant(peaks[above])} of full scale, above its stated level of ${stated[above]}; the proofs allow for the larger.`,
        approaches: [() => [statingLevels(pipeline, raised)]],
        hint: 'Raise its level.',
      });
    } else if (inputLevel !== undefined && peak > inputLevel * 1.001) {
      yield diagnosis('input-above-level', 'warning', null, {
        message: `The input reaches ${significant(peak)} of full scale, above the stated inputLevel of ${inputLevel}; the proofs allow for the larger.`,
        approaches: [() => [setting(['inputLevel'], toDigits(peak, 3, Math.ceil))]],
        hint: 'Raise inputLevel.',
      });
    }
  },
};
