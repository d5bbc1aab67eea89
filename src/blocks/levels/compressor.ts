import * as z from 'zod';
import { Q31 } from '../../fixed/format.js';
import type { KernelBuilder } from '../../kernel/builder.js';
import type { Value } from '../../kernel/draft.js';
import { defineBlock } from '../block.js';
import { decibels } from '../fields.js';
import { attenuationOf, logarithmOf } from '../functions/logarithm.js';
import { belowOne } from '../functions/samples.js';
import { clamp, NEAREST, TRUNCATE } from '../signal/parts/formats.js';
import { follow, followPeak, idealFollower, idealPeak, shareFor, timeField } from './follower.js';

/** Those of a level in octaves, and of gain − 1, whose product with a sample fits 32 or 64 bits. */
const FORMATS = { q15: { precise: 'q6.20', loss: 'q1.16' }, q31: { precise: 'q6.35', loss: 'q1.31' } } as const;

/** slope · octaves. In Q31 the octaves are wider than a word, and are multiplied in two parts. */
function scaled(k: KernelBuilder, octaves: Value, slope: number): Value {
  if (slope === 1) return octaves;
  const { precise } = FORMATS[k.arithmetic.format];
  const factor = k.constant(Math.min(slope, 1 - 2 ** -31), Q31);
  const upper = k.narrow('excess', octaves, 'q6.20', TRUNCATE);
  const parts = k.arithmetic.format === 'q15' ? [upper] : [upper, k.residue(upper)];
  return parts
    .map((part, i) => k.narrow(`cut${i + 1}`, k.multiply(part, factor), precise, NEAREST))
    .reduce((sum, part) => k.add(sum, part));
}

export const compressor = defineBlock({
  type: 'compressor',
  summary:
    'y = narrow(x·min(1, (threshold/level)^(1 − 1/ratio))), where the level is a `peak` of x, smoothed over ' +
    '`attack`. With `ratio: infinite` and `attack: 0` it is a limiter. The gain is at most 1, so it cannot overflow.',
  options: {
    thresholdDb: decibels.min(-60).max(0).describe('The peak level above which the gain falls, in dB of full scale.'),
    ratio: z
      .union([z.number().min(1), z.literal('infinite')])
      .default(4)
      .describe('Above the threshold, the input rises by this many dB for each dB of the output.'),
    attack: timeField.default(0.001).describe('The time constant with which the level follows a peak, in seconds.'),
    release: timeField.default(0.05).describe("The time constant of the peak's decay, in seconds."),
  },
  examples: [{ thresholdDb: -20, release: 0.005 }],
  design({ thresholdDb, ratio, attack, release }, { sampleRate }) {
    const [rising, falling] = [shareFor(attack, sampleRate, 'attack'), shareFor(release, sampleRate, 'release')];
    const threshold = 10 ** (thresholdDb / 20);
    const slope = ratio === 'infinite' ? 1 : 1 - 1 / ratio;
    return {
      hasNoCoefficients: true,
      timeConstant: Math.max(attack, release),
      ideal() {
        const [peak, level] = [idealPeak(falling), idealFollower(rising)];
        return (input) => input.map((x) => x * Math.max(1, level(peak(x)) / threshold) ** -slope);
      },
      build(k, x) {
        const { precise, loss } = FORMATS[k.arithmetic.format];
        const peak = followPeak(k.scope('peak'), x, falling);
        const level = attack === 0 ? peak : follow(k.scope('attack'), peak, rising);
        // A level of 0 has no logarithm, and any level under the threshold gives the same gain.
        const octaves = logarithmOf(k, k.max(level, k.constant(threshold / 2, Q31)));
        const over = k.max(k.subtract(octaves, k.constant(Math.log2(threshold), precise)), k.integer(0));
        const gain = attenuationOf(k, scaled(k, over, slope));
        // Taking away what is lost gives x itself below the threshold, though a gain of 1 does not fit a word.
        const lost = k.narrow('lost', k.subtract(gain, k.integer(1)), loss, NEAREST);
        // Neither clamp ever acts, since the gain is from 0.001 to 1. They show range analysis that the results fit.
        const bounded = clamp(k, lost, k.constant(2 ** -12 - 1, loss), k.integer(0));
        return belowOne(k, k.max(k.add(x, k.narrow('y', k.multiply(x, bounded))), k.integer(-1)));
      },
    };
  },
});
