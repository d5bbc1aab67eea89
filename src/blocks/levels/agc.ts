import { Q31 } from '../../fixed/format.js';
import { defineBlock } from '../block.js';
import { decibels } from '../fields.js';
import { belowOne } from '../functions/samples.js';
import { clamp, NEAREST } from '../signal/parts/formats.js';
import { followPeak, idealPeak, shareFor, timeField } from './follower.js';

export const agc = defineBlock({
  type: 'agc',
  summary:
    'Automatic gain control: y = narrow(x·min(maxGain, target/level)), where the level is a `peak` of x. The gain ' +
    'follows from the input alone, so it cannot latch. It falls at once, so y stays within the target and cannot ' +
    'overflow.',
  options: {
    targetDb: decibels.min(-40).max(0).default(-6).describe("The output's peak level, in dB of full scale."),
    maxGainDb: decibels.min(0).max(60).default(30).describe('The gain on silence, and the most on any input, in dB.'),
    release: timeField.default(0.2).describe('The gain rises by 8.7 dB in this many seconds.'),
  },
  examples: [{ release: 0.005 }],
  design({ targetDb, maxGainDb, release }, { sampleRate }) {
    const share = shareFor(release, sampleRate, 'release');
    const target = 10 ** (targetDb / 20);
    const quietest = Math.min(10 ** ((targetDb - maxGainDb) / 20), 1 - 2 ** -31);
    return {
      timeConstant: release,
      ideal() {
        const peak = idealPeak(share);
        return (input) => input.map((x) => (x * target) / Math.max(peak(x), quietest));
      },
      build(k, x) {
        const level = k.max(followPeak(k.scope('peak'), x, share), k.constant(quietest, Q31));
        // The level is never under |x|, but for one step at −1, so the quotient cannot wrap.
        const quotient = k.divide('quotient', x, level, 'q2.30', NEAREST);
        const unit = clamp(k, quotient, k.integer(-1), k.integer(1));
        return k.narrow('y', belowOne(k, k.multiply(unit, k.constant(target, 'q2.30'))));
      },
    };
  },
});
