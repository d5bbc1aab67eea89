import * as z from 'zod';
import { OptionError } from '../../common/errors.js';
import type { KernelBuilder } from '../../kernel/builder.js';
import type { Value } from '../../kernel/draft.js';
import { defineBlock } from '../block.js';
import { clamp, INT32, NEAREST, TRUNCATE } from '../signal/parts/formats.js';
import { curve } from './curve.js';
import { belowOne } from './samples.js';

/** log2 of a positive value of at most 32 bits: the place of its leading bit, plus the logarithm of the rest. */
export function logarithmOf(scope: KernelBuilder, value: Value): Value {
  const k = scope.scope('log2');
  const { bits, fraction } = value.format;
  const room = k.leadingSignBits(value);
  const top = bits - 2 - fraction;
  const mantissa = k.narrow('mantissa', k.shift(k.shift(value, room), -top), { bits, fraction: bits - 2 }, TRUNCATE);
  const rest = curve(k, (u) => Math.log2(1 + u), k.subtract(mantissa, k.integer(1)));
  return k.add(k.subtract(k.integer(top), room), rest);
}

/** 2^−octaves, for octaves from 0 to 32: a curve for the fraction, shifted down by the whole part. */
export function attenuationOf(scope: KernelBuilder, octaves: Value): Value {
  const k = scope.scope('exp2');
  const whole = clamp(k, k.narrow('octave', octaves, INT32, TRUNCATE), k.integer(0), k.integer(31));
  const exact = curve(k, (u) => 2 ** -u, k.subtract(octaves, whole));
  const fraction = Math.min(exact.format.fraction, 31);
  return k.shift(k.narrow('mantissa', exact, { bits: fraction + 2, fraction }, NEAREST), k.negate(whole));
}

const octavesField = z
  .int()
  .min(1)
  .max(32)
  .default(16)
  .describe('The halvings, of 6.02 dB each, that a logarithm of −1 stands for. A power of two.');

function scaleBits(octaves: number): number {
  const bits = Math.log2(octaves);
  if (Number.isInteger(bits)) return bits;
  throw new OptionError(['octaves'], `${octaves} is not a power of two.`, `Use ${2 ** Math.ceil(bits)}.`);
}

export const log2 = defineBlock({
  type: 'log2',
  summary:
    'y = log2(x)/octaves, from −1 to 0. Any x up to 2^−octaves, zero and negative ones included, gives −1. It ' +
    'cannot overflow.',
  options: { octaves: octavesField },
  examples: [{}],
  design({ octaves }) {
    const bits = scaleBits(octaves);
    return {
      hasNoCoefficients: true,
      ideal: () => (input) => input.map((x) => Math.log2(Math.max(x, 2 ** -octaves)) / octaves),
      build(k, x) {
        const [least, zero] = [k.integer(-1), k.integer(0)];
        const scaled = clamp(k, k.shift(logarithmOf(k, x), -bits), least, zero);
        return k.narrow('y', k.select(k.less(zero, x), scaled, least));
      },
    };
  },
});

export const exp2 = defineBlock({
  type: 'exp2',
  summary:
    'y = 2^(octaves·x) for x from −1 to 0, the inverse of `log2`. Any x from 0 up gives the largest sample, so it ' +
    'cannot overflow.',
  options: { octaves: octavesField },
  examples: [{}],
  design({ octaves }) {
    const bits = scaleBits(octaves);
    return {
      hasNoCoefficients: true,
      ideal: () => (input) => input.map((x) => 2 ** (octaves * Math.min(x, 0))),
      build: (k, x) => k.narrow('y', belowOne(k, attenuationOf(k, k.shift(k.negate(k.min(x, k.integer(0))), bits)))),
    };
  },
});
