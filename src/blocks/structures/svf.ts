import { InputError, OptionError } from '../../common/errors.js';
import { hasNorm } from '../../design/cascade.js';
import { cancellingSum } from '../../design/numeric/wide.js';
import type { Section } from '../../design/section.js';
import type { QFormat } from '../../fixed/format.js';
import { formatName } from '../../fixed/format.js';
import type { Value } from '../../kernel/draft.js';
import { largestSwing, stateFormat } from './headroom.js';
import type { FloatStep, Recurrence, Structure } from './structure.js';

type Side = 1 | -1;

/** With z turned into −z when `side` is −1, so that poles near Nyquist are treated like poles near DC. */
const mirrored = ([b0, b1, b2, a0, a1, a2]: Section, side: Side): Section => [b0, side * b1, b2, a0, side * a1, a2];

/** The end of the band that the poles come nearest to. */
function nearerSide(sections: readonly Section[]): Side {
  const nearness = (side: Side): number => Math.min(...sections.map(([, , , , a1, a2]) => 1 + side * a1 + a2));
  return nearness(1) <= nearness(-1) ? 1 : -1;
}

const refusal = (problem: string, remedy: string): OptionError =>
  new OptionError(['structure'], `A state-variable filter ${problem}.`, `${remedy}, or use structure: df1.`);

/** f·g = 1 + a1 + a2 and g·d = 1 − a2. The freedom that is left keeps band near the size of the signal at low Q. */
function weightsOf(section: Section): number[] {
  if (!hasNorm(section)) {
    throw refusal(
      'computes only stable sections, and one here has a pole on or outside the unit circle',
      'Make it stable',
    );
  }
  const [b0, b1, b2, , a1, a2] = section;
  const tuning = cancellingSum(1, a1, a2);
  const g = Math.sqrt(tuning + (1 - a2) ** 2);
  return [(b0 + b2) / 2, (b0 - b2) / (2 * g), cancellingSum(b0, b1, b2) / tuning, tuning / g, g, (1 - a2) / g];
}

function sectionOf([high, band, low, f, g, d]: readonly number[]): Section {
  return [high + band * g, low * f * g - 2 * high, high - band * g, 1, g * (f + d) - 2, 1 - g * d];
}

/** One format for high, band and low, from their responses to the input. */
function innerFormat(sections: readonly Section[]): QFormat {
  const responses = sections.flatMap((section): Section[] => {
    const [[, , , f, g], [, , , ...poles]] = [weightsOf(section), section];
    return [
      [1, -2, 1, ...poles],
      [g, -g, 0, ...poles],
      [0, f * g, 0, ...poles],
    ];
  });
  const format = stateFormat(largestSwing(responses));
  if (format.fraction > 0) return format;
  throw refusal('would need more than 32 bits to hold the gain inside this filter', 'Lower its Q, narrow its range');
}

/** Formats that lie too far apart cannot be lined up, and the builder's advice on that is for a kernel's author. */
const within64Bits =
  (build: Recurrence['build']): Recurrence['build'] =>
  (...given) => {
    try {
      return build(...given);
    } catch (error) {
      if (!(error instanceof InputError)) throw error;
      throw refusal(
        'would need more than 64 bits for weights so far apart in size',
        'Lower postShift, narrow its range, keep it further from DC and Nyquist',
      );
    }
  };

/**
 * Chamberlin's state-variable filter, with its three outputs mixed to make any numerator:
 *
 *     low = low1 + f·band1,   high = x − low − d·band1,   band = band1 + g·high
 *     y = narrow(mixHigh·high + mixBand·(band + band1) + mixLow·low)
 *
 * f and g are the tuning itself and d the damping, each with its own shift, where a direct form holds them as the
 * small differences of large numbers. For poles on the side of Nyquist, low1 and band1 change sign. high, band and low
 * are 32 bits in either format, with the integer bits that a full-scale input needs.
 */
export const svf: Structure = ({ reachable }) => {
  const side = nearerSide(reachable);
  const inner = innerFormat(reachable.map((section) => mirrored(section, side)));
  return {
    variant: `${side} ${formatName(inner)}`,
    weights: [
      ...['mixHigh', 'mixBand', 'mixLow'].map((name) => ({ name })),
      ...['f', 'g', 'd'].map((name) => ({ name, ownScale: true })),
    ],
    weightsOf: (section) => weightsOf(mirrored(section, side)),
    sectionOf: (weights) => mirrored(sectionOf(weights), side),
    build: within64Bits((k, x, [mixHigh, mixBand, mixLow, f, g, d]) => {
      const signed = (value: Value): Value => (side > 0 ? value : k.negate(value));
      const [low1, band1] = [k.state('low1', inner), k.state('band1', inner)];
      const low = k.narrow('low', signed(k.add(low1, k.multiply(f, band1))), inner);
      const high = k.narrow('high', k.subtract(k.subtract(x, low), signed(k.multiply(d, band1))), inner);
      const band = k.narrow('band', k.add(signed(band1), k.multiply(g, high)), inner);
      k.update(low1, low);
      k.update(band1, band);
      // A short accumulator takes the top of each product, as SMLAWB does, and keeps one guard bit.
      const productShift = Math.max(0, mixLow.format.fraction + inner.fraction - (k.arithmetic.accumulator - 2));
      const sum = k.dot(
        'acc',
        [
          [mixHigh, high],
          [mixBand, band],
          [signed(mixBand), band1],
          [mixLow, low],
        ],
        { productShift },
      );
      return k.narrow('y', sum);
    }),
    model(): FloatStep {
      let [low, band] = [0, 0];
      return (x, c) => {
        const band1 = side * band;
        low = side * low + c[3] * band1;
        const high = x - low - c[5] * band1;
        band = band1 + c[4] * high;
        return c[0] * high + c[1] * (band + band1) + c[2] * low;
      };
    },
  };
};
