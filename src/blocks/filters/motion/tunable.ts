import { InputError } from '../../../common/errors.js';
import { significant } from '../../../common/units.js';
import { fitsIn, formatName } from '../../../fixed/format.js';
import { toCode } from '../../../fixed/rounding.js';
import type { Block, TuningRange } from '../../block.js';
import { type Axis, cornersOf, type Ranges, requireInRange, type Setting, spansOver } from '../../range.js';
import { type Adjustable, frozenAt, signedFor, storedWeights } from './adjustable.js';
import { controlNamed, describeSetting } from './controls.js';
import type { Motion } from './plan.js';

function encode(filter: Adjustable, setting: Setting): Record<string, bigint> {
  const codes = filter.weightsAt(setting).map((value, index) => {
    const weight = filter.weights[index];
    const signed = signedFor(weight, value);
    const code = toCode(signed, weight.format.fraction);
    if (fitsIn(code, weight.format.bits)) return [weight.name, code] as const;
    throw new InputError(
      `At ${describeSetting(setting)}, the coefficient ${weight.name} would be ${significant(signed, 6)}, outside ${formatName(weight.format)}.`,
      `State the range under \`tunable\`${weight.ownScale ? '' : ', or raise postShift'}, so that the format holds it.`,
    );
  });
  const departure = filter.departure(setting, storedWeights(filter, setting));
  if (typeof departure === 'number') return Object.fromEntries(codes);
  throw new InputError(
    `At ${describeSetting(setting)}, rounding the coefficients would make the filter ${departure}.`,
    'Choose a less extreme setting, or give the block finer coefficients: format: q31, or structure: svf if it has one.',
  );
}

function rangeOf(filter: Adjustable, { start, ranges: stated }: Motion, ranges: Ranges): TuningRange {
  const axes = Object.entries(ranges).map(([name, [least, most]]): Axis => {
    const { byRatio, format } = controlNamed(name);
    return { name, least, most, byRatio: byRatio && least > 0, mutes: name === 'gain', format };
  });
  const range = { axes, heldAt: (setting: Setting) => frozenAt(filter, setting) };
  if (!stated) return { ...range, isPartial: true };
  if (filter.weights.length > 1) return range;
  // A filter with a single weight is a plain gain, whose code rises with its control.
  const [{ name, format }] = filter.weights;
  const codes = cornersOf(axes, start).map((end) => ({ [name]: toCode(filter.weightsAt(end)[0], format.fraction) }));
  return { ...range, spans: spansOver(codes) };
}

/** The filter with its weights as run-time parameters. */
export function tunableBlock(filter: Adjustable, motion: Motion): Block {
  const { ranges, start } = motion;
  // A gain that starts muted shows nothing there, so with no range stated it is judged up to 1.
  const judged = ranges ?? (start.gain === 0 ? { gain: [0, 1] as const } : undefined);
  return {
    ...filter.describe(start),
    range: judged && rangeOf(filter, motion, judged),
    controls: {
      initial: motion.start,
      encode(setting) {
        if (ranges) requireInRange(setting, ranges, start);
        return encode(filter, setting);
      },
    },
    build(k, x) {
      const initial = filter.weightsAt(motion.start);
      const parameters = filter.weights.map((weight, index) =>
        k.parameter(weight.name, signedFor(weight, initial[index]), weight.format),
      );
      return filter.build(k, x, parameters);
    },
  };
}
