import { OptionError } from '../../../common/errors.js';
import { significant } from '../../../common/units.js';
import { sosFilter } from '../../../design/run.js';
import type { Section } from '../../../design/section.js';
import { fullScale, type SampleFormat } from '../../../fixed/arithmetic.js';
import type { QFormat } from '../../../fixed/format.js';
import { cascade, constantCode } from '../../../kernel/block-loops.js';
import type { KernelBuilder } from '../../../kernel/builder.js';
import type { Value } from '../../../kernel/draft.js';
import { coefficientFormat, finestFormat } from '../../coefficient-format.js';
import type { BlockFinding } from '../../findings.js';
import type { Setting } from '../../range.js';
import type { FloatStep, Recurrence, Structure } from '../../structures/structure.js';
import { cascadeDeparture, type RoundedSection } from '../coefficient-findings.js';
import { type Adjustable, storedWeights } from '../motion/adjustable.js';
import type { Motion } from '../motion/plan.js';

/** A cascade as designed, and what is to compute it. */
interface CascadeDesign {
  /** In running order, with a0 = 1. */
  sectionsAt(setting: Setting): readonly Section[];
  readonly motion: Motion;
  readonly structure: Structure;
  readonly structureName: string;
  readonly format: SampleFormat;
  readonly postShift?: number;
  findings(section: RoundedSection, format: QFormat): BlockFinding[];
}

/** Formats that hold every weight at every setting: the block's own, or one for each weight that has its own scale. */
function chooseFormats(design: CascadeDesign, recurrences: readonly Recurrence[], weightsAt: Adjustable['weightsAt']) {
  const { motion, format, postShift } = design;
  const weights = recurrences.flatMap((recurrence, index) =>
    recurrence.weights.map((weight) => ({ ...weight, name: `s${index + 1}.${weight.name}` })),
  );
  const [stated, room] = [motion.stated.map(weightsAt), motion.room.map(weightsAt)];
  const moves = motion.tunable || motion.sweep !== undefined;
  const shared = [...stated, ...(postShift === undefined ? room : [])].flatMap((row) =>
    // A constant can be negated exactly, but a parameter or a table has to hold the negative itself.
    weights.flatMap(({ ownScale, negated }, i) => (ownScale ? [] : moves && negated ? [row[i], -row[i]] : [row[i]])),
  );
  const widest = shared.reduce((most, value) => Math.max(most, Math.abs(value)), 0);
  if (motion.moving.length > 0 && widest >= fullScale(format)) {
    throw new OptionError(
      [motion.sweep ? 'sweep' : 'tunable'],
      `Over this range a coefficient reaches ${significant(widest)}, which no postShift fits in ${format}.`,
      'Narrow the range, keep it further from DC and Nyquist, or try another structure.',
    );
  }
  const block = coefficientFormat(shared, format, postShift);
  const own = (index: number) =>
    finestFormat(
      [...stated, ...room].map((row) => row[index]),
      format,
    );
  return {
    block,
    leastPostShift: coefficientFormat(shared, format).postShift,
    weights: weights.map((weight, i) => ({ ...weight, format: weight.ownScale ? own(i) : block })),
  };
}

/**
 * Sections can share a loop if their weights are constants of one scale. The loop multiplies by all of them, so their
 * zeros must be in the same places too.
 */
function variantOf(k: KernelBuilder, { variant = '' }: Recurrence, weights: readonly Value[]): string | undefined {
  const codes = weights.map((weight) => constantCode(k, weight));
  if (codes.includes(undefined) || weights.some(({ format }) => format.bits > 32)) return undefined;
  return `${variant} ${weights.map(({ format }, i) => `${format.fraction}${codes[i] === 0n ? ' zero' : ''}`)}`;
}

function inSeries(steps: readonly FloatStep[], size: number): FloatStep {
  const own = new Float64Array(size);
  return (input, weights) => {
    let x = input;
    for (let section = 0; section < steps.length; section++) {
      for (let i = 0; i < size; i++) own[i] = weights[section * size + i];
      x = steps[section](x, own);
    }
    return x;
  };
}

/** Gives each section its recurrence and its formats. Section n's nodes and weights are named `sn.`. */
export function realiseCascade(design: CascadeDesign): Adjustable & { readonly leastPostShift: number } {
  const { sectionsAt, motion } = design;
  const recurrences = sectionsAt(motion.start).map((_, index) => {
    const [expected, beyond] = [motion.landmarks, motion.room].map((list) => list.map((at) => sectionsAt(at)[index]));
    return design.structure({ expected, reachable: [...expected, ...beyond] });
  });
  const size = recurrences[0].weights.length;
  const ofSection = <T>(all: readonly T[], index: number): T[] => all.slice(index * size, (index + 1) * size);
  const sectionsOf = (weights: readonly number[]): Section[] =>
    recurrences.map((recurrence, index) => recurrence.sectionOf(ofSection(weights, index)));
  const weightsAt = (setting: Setting): number[] =>
    sectionsAt(setting).flatMap((section, index) => recurrences[index].weightsOf(section));
  const { block: format, leastPostShift, weights } = chooseFormats(design, recurrences, weightsAt);

  const filter: Adjustable = {
    weights,
    weightsAt,
    build: (k, input, values) =>
      cascade(
        k,
        input,
        recurrences.map((recurrence, index) => variantOf(k, recurrence, ofSection(values, index))),
        (scope, x, { first, pick }) => {
          const own = recurrences[first].weights.map((_, i) => pick((section) => values[section * size + i]));
          return recurrences[first].build(scope, x, own);
        },
      ),
    model: () =>
      inSeries(
        recurrences.map(({ model }) => model()),
        size,
      ),
    departure: (setting, values) => cascadeDeparture(sectionsAt(setting), sectionsOf(values)),
    describe(setting) {
      const [sos, quantised] = [sectionsAt(setting), sectionsOf(storedWeights(filter, setting))];
      const codes = quantised.map((section) => section.map((c) => c * 2 ** format.fraction) as unknown as Section);
      return {
        coefficients: { sos, structure: design.structureName, postShift: format.postShift, quantised, codes },
        ideal: () => sosFilter(sos),
        findings: () =>
          sos.flatMap((designed, i) => design.findings({ number: i + 1, designed, stored: quantised[i] }, format)),
      };
    },
  };
  return { ...filter, leastPostShift };
}
