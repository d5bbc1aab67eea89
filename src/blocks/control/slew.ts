import * as z from 'zod';
import { OptionError } from '../../common/errors.js';
import { significant } from '../../common/units.js';
import { sampleQFormat } from '../../fixed/arithmetic.js';
import { defineBlock } from '../block.js';
import { clamp } from '../signal/parts/formats.js';

/** The state has this many fraction bits more than a sample, so that a step may be far less than one code. */
const EXTRA_BITS = 16;
/** A step of at least this many of the state's codes is stored to within 1%. */
const LEAST_STEP_CODES = 50;

export const slew = defineBlock({
  type: 'slew',
  summary:
    'A slew limiter: v += clamp(x − v, −fall/sampleRate, rise/sampleRate), y = narrow(v). v has 16 more bits than a ' +
    'sample, so a slow ramp does not stall. It ends exactly on a steady input, and cannot overflow.',
  options: {
    rise: z.number().positive().describe('The fastest that the output goes up, in full scales a second.'),
    fall: z.number().positive().optional().describe('The fastest that it goes down. Default: the same.'),
  },
  examples: [{ rise: 2000, fall: 3000 }],
  design({ rise, fall = rise }, { sampleRate, arithmetic }) {
    const sample = sampleQFormat(arithmetic.format);
    const state = { bits: sample.bits + EXTRA_BITS, fraction: sample.fraction + EXTRA_BITS };
    const least = LEAST_STEP_CODES * 2 ** -state.fraction * sampleRate;
    const [up, down] = Object.entries({ rise, fall }).map(([key, rate]) => {
      // No input is more than 2 away, so a larger step is no limit.
      if (rate >= least) return Math.min(2, rate / sampleRate);
      throw new OptionError(
        [key],
        `${rate} full scales a second is too slow for ${arithmetic.format} to keep within 1% at this sample rate.`,
        `Give at least ${significant(1.01 * least)}${arithmetic.format === 'q15' ? ', or format: q31' : ''}.`,
      );
    });
    return {
      // Stimuli last ten time constants, and so long enough for a ramp across the whole range.
      timeConstant: 0.2 / Math.min(rise, fall),
      ideal: () => {
        let v = 0;
        return (input) =>
          input.map((x) => {
            v = Math.min(Math.max(x, v - down), v + up);
            return v;
          });
      },
      build(k, x) {
        const v = k.state('v', state);
        const step = (size: number) => k.constant(size, { ...state, bits: state.bits + 2 });
        // The result lies between v and x, so it always fits the state.
        const next = clamp(k, x, k.subtract(v, step(down)), k.add(v, step(up)));
        const kept = k.narrow('v', next, state);
        k.update(v, kept);
        return k.narrow('y', kept);
      },
    };
  },
});
