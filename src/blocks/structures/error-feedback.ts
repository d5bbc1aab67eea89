import { poleRadius, type Section } from '../../design/section.js';
import { sampleQFormat } from '../../fixed/arithmetic.js';
import type { KernelBuilder } from '../../kernel/builder.js';
import type { Value } from '../../kernel/draft.js';
import { directFormOne } from './direct-forms.js';
import { type History, history } from './history.js';
import type { Structure } from './structure.js';

// Direct form I with e, the bits that rounding took from y, put back into the next two sums. Rounding noise then
// reaches the output through (1 − k1/z − k2/z²)/A(z) in place of 1/A(z). e is as wide as a sample and cannot overflow.

type Feedback = readonly [k1: number, k2: number];

const FIRST_ORDER = [0, 1, -1].map((k1): Feedback => [k1, 0]);
const SECOND_ORDER = [0, -1, 1].flatMap((k2) => [0, 1, -1, 2, -2].map((k1): Feedback => [k1, k2]));

/** The power gain of (1 − k1/z − k2/z²)/A(z), from the autocorrelation of 1/A(z) at lags 0, 1 and 2. */
function noiseGain([k1, k2]: Feedback, [, , , , a1, a2]: Section): number {
  const power = (1 + a2) / ((1 - a2) * (1 + a1 + a2) * (1 - a1 + a2));
  const lag1 = -a1 / (1 + a2);
  const lag2 = -a1 * lag1 - a2;
  return power * (1 + k1 * k1 + k2 * k2 + 2 * k1 * (k2 - 1) * lag1 - 2 * k2 * lag2);
}

/** The choice whose worst noise is least. The first, and cheapest, wins a tie. */
function quietest(choices: readonly Feedback[], sections: readonly Section[]): Feedback {
  const stable = sections.filter((section) => poleRadius(section) < 1);
  const worst = choices.map((choice) => Math.max(0, ...stable.map((section) => noiseGain(choice, section))));
  return choices[Math.max(0, worst.indexOf(Math.min(...worst)))];
}

function residues(k: KernelBuilder, coefficient: Value): History {
  const { bits, fraction } = sampleQFormat(k.arithmetic.format);
  return history(k, 'e', { bits, fraction: fraction + coefficient.format.fraction });
}

const wholeFeedback =
  (choices: readonly Feedback[]): Structure =>
  ({ expected }) => {
    const [k1, k2] = quietest(choices, expected);
    const recurrence = directFormOne((k, minusA1) => {
      const es = residues(k, minusA1);
      return {
        terms: [
          [k.integer(k1), es.z1],
          [k.integer(k2), es.z2],
        ],
        remember: (y) => es.shiftIn(k.residue(y)),
      };
    });
    return { ...recurrence, variant: `${k1} ${k2}` };
  };

/** Adds e1 for poles towards DC, −e1 for poles towards Nyquist, and nothing between, where neither helps. */
export const df1Ef1 = wholeFeedback(FIRST_ORDER);

/** Adds k1·e1 + k2·e2 with the quietest whole numbers: 2 and −1 near DC, −2 and −1 near Nyquist. */
export const df1Ef2 = wholeFeedback(SECOND_ORDER);

/**
 * Adds narrow(−a1·e1 − a2·e2), so the state is y + e, twice as wide as a sample, while every product stays single
 * width. The output has the noise of one rounding, wherever the poles lie.
 */
export const df1Wide: Structure = () =>
  directFormOne((k, minusA1, minusA2) => {
    const es = residues(k, minusA1);
    const products = k.dot('lowAcc', [
      [minusA1, es.z1],
      [minusA2, es.z2],
    ]);
    const { bits, fraction } = es.z1.format;
    return {
      terms: [k.narrow('low', products, { bits: bits + 2, fraction })],
      remember: (y) => es.shiftIn(k.residue(y)),
    };
  });
