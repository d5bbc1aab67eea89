import { defineBlock } from '../block.js';
import { belowOne } from '../functions/samples.js';
import {
  follow,
  followPeak,
  followWide,
  idealFollower,
  idealPeak,
  rectified,
  shareFor,
  timeField,
} from './follower.js';

export const rms = defineBlock({
  type: 'rms',
  summary: 'The running root mean square: p += c·(x² − p) and y = √p, with p in 62 bits. It cannot overflow.',
  options: { time: timeField.default(0.01).describe('The time constant of the mean square, in seconds.') },
  examples: [{ time: 0.002 }],
  design({ time }, { sampleRate }) {
    const share = shareFor(time, sampleRate, 'time');
    return {
      hasNoCoefficients: true,
      // A root falls half as fast as its square.
      timeConstant: 2 * time,
      ideal() {
        const mean = idealFollower(share);
        return (input) => input.map((x) => Math.sqrt(mean(x * x)));
      },
      build(k, x) {
        const size = rectified(k, x);
        const mean = (k.arithmetic.format === 'q15' ? follow : followWide)(k, k.multiply(size, size), share);
        // The mean never passes the largest square, and saying so shows range analysis that the root fits.
        const largest = belowOne(k, k.integer(1));
        return k.sqrt('y', k.min(mean, k.multiply(largest, largest)));
      },
    };
  },
});

export const envelope = defineBlock({
  type: 'envelope',
  summary:
    'y += c·(|x| − y), with c from `attack` while y rises and from `release` while it falls, and y in 62 bits. It ' +
    'cannot overflow.',
  options: {
    attack: timeField.default(0.001).describe('The time constant of a rise, in seconds.'),
    release: timeField.default(0.05).describe('The time constant of a fall, in seconds.'),
  },
  examples: [{ attack: 0.001, release: 0.005 }],
  design({ attack, release }, { sampleRate }) {
    const [rising, falling] = [shareFor(attack, sampleRate, 'attack'), shareFor(release, sampleRate, 'release')];
    return {
      hasNoCoefficients: true,
      timeConstant: Math.max(attack, release),
      ideal() {
        const level = idealFollower(rising, falling);
        return (input) => input.map((x) => level(Math.abs(x)));
      },
      build: (k, x) => k.narrow('y', belowOne(k, follow(k, rectified(k, x), rising, falling))),
    };
  },
});

export const peak = defineBlock({
  type: 'peak',
  summary:
    'y = max(|x|, y − c·y): it catches every peak at once and then decays, with y in 62 bits. It cannot overflow.',
  options: { release: timeField.default(0.05).describe('The time constant of the decay, in seconds.') },
  examples: [{ release: 0.005 }],
  design({ release }, { sampleRate }) {
    const share = shareFor(release, sampleRate, 'release');
    return {
      hasNoCoefficients: true,
      timeConstant: release,
      ideal() {
        const level = idealPeak(share);
        return (input) => input.map(level);
      },
      build: (k, x) => k.narrow('y', belowOne(k, followPeak(k, x, share))),
    };
  },
});
