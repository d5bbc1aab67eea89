import * as z from 'zod';
import { polar } from '../../common/complex.js';
import { OptionError } from '../../common/errors.js';
import { sampleQFormat } from '../../fixed/arithmetic.js';
import { Q31, type QFormat } from '../../fixed/format.js';
import { collect, mapSamples } from '../../kernel/block-loops.js';
import type { KernelBuilder } from '../../kernel/builder.js';
import type { Value } from '../../kernel/draft.js';
import { defineBlock } from '../block.js';
import { exactlyOne } from '../fields.js';
import { TRUNCATE } from './parts/formats.js';
import { idealRateChange } from './parts/polyphase.js';
import { factorField } from './parts/resampler.js';

/** The sum of two registers must fit 64 bits. */
const WIDEST_REGISTER = 63;

/** The impulse response of `order` running sums of `length` samples. */
function boxcars(length: number, order: number): number[] {
  let taps = [1n];
  for (let stage = 0; stage < order; stage++) {
    const previous = taps;
    let sum = 0n;
    taps = Array.from({ length: previous.length + length - 1 }, (_, n) => {
      sum += (previous[n] ?? 0n) - (previous[n - length] ?? 0n);
      return sum;
    });
  }
  return taps.map(Number);
}

/** `order` running sums in series, whose wraps cancel in the combs. */
function integrators(k: KernelBuilder, order: number, register: QFormat) {
  const names = Array.from({ length: order }, (_, i) => `integrator${i + 1}`);
  const states = names.map((name) => k.state(name, register));
  return {
    states,
    /** The sums after one more sample. */
    add(x: Value, before: readonly Value[]): Value[] {
      const sums: Value[] = [];
      for (const [i, name] of names.entries())
        sums.push(k.narrow(name, k.add(before[i], sums.at(-1) ?? x), register, TRUNCATE));
      return sums;
    },
    keep(sums: readonly Value[]): void {
      for (const [i, state] of states.entries()) k.update(state, sums[i]);
    },
  };
}

/** Integrates all the samples of a step, and gives the last sum as it stands after the first of them. */
function integrateAll(k: KernelBuilder, samples: readonly Value[], order: number, register: QFormat): Value {
  const { states, add, keep } = integrators(k, order, register);
  const first = add(samples[0], states);
  const next = (n: Value, ...sums: Value[]) => ({
    carried: add(k.pick(samples, k.add(n, k.integer(1))), sums),
  });
  keep(collect(k, samples.length - 1, next, first).carried);
  return first[order - 1];
}

/** Integrates one sample and then zeros, and gives the last sum after each. */
function integrateStuffed(k: KernelBuilder, x: Value, count: number, order: number, register: QFormat): Value[] {
  const zero = k.integer(0);
  const { states, add, keep } = integrators(k, order, register);
  const next = (_: Value, sample: Value, ...before: Value[]) => {
    const sums = add(sample, before);
    return { elements: [sums.slice(-1)], carried: [zero, ...sums] };
  };
  const { lists, carried } = collect(k, count, next, [x, ...states]);
  keep(carried.slice(1));
  return lists[0];
}

/** `order` times over, x[n] − x[n − delay]. */
function differentiate(k: KernelBuilder, input: Value, order: number, delay: number, register: QFormat): Value {
  let x = input;
  for (let stage = 1; stage <= order; stage++) {
    let old = x;
    for (let age = 1; age <= delay; age++) {
      const state = k.state(`comb${stage}.x${age}`, register);
      k.update(state, old);
      old = state;
    }
    x = k.narrow(`comb${stage}`, k.subtract(x, old), register, TRUNCATE);
  }
  return x;
}

/** Divides by the filter's gain: a shift, and one multiplication unless the gain is a power of two. */
function normalise(k: KernelBuilder, sum: Value, gain: number): Value {
  const growth = Math.ceil(Math.log2(gain));
  const shifted = k.shift(sum, -growth);
  if (gain === 2 ** growth) return k.narrow('y', shifted);
  // A hair too small, so that a steady −1 stays in range.
  const correction = k.constant((2 ** growth / gain) * (1 - 2 ** -29), 'q2.30');
  return k.narrow('y', k.multiply(k.narrow('scaled', shifted, Q31), correction));
}

export const cic = defineBlock({
  type: 'cic',
  summary:
    'A cascaded integrator-comb rate changer: `order` moving averages of factor·delay samples at the higher rate, ' +
    'with a gain of 1 at DC and no taps to store. Its registers wrap by design and the wraps cancel, so it cannot ' +
    'overflow unless a narrow `bits` rounds a full-scale input up. The passband droops.',
  options: {
    down: factorField.min(2).optional().describe('Decimates by this factor.'),
    up: factorField.min(2).optional().describe('Interpolates by this factor.'),
    order: z.int().min(1).max(8).default(3).describe('Pairs of an integrator and a comb.'),
    delay: z.int().min(1).max(4).default(1).describe("The combs' differential delay."),
    bits: z
      .int()
      .min(8)
      .max(WIDEST_REGISTER)
      .optional()
      .describe('Bits in each register. If they are too few, the input is rounded to fit. Default: enough.'),
  },
  examples: [{ down: 8, order: 4 }, { up: 4 }, { down: 5, order: 2, delay: 2 }],
  design(options, { arithmetic }) {
    if (options.up !== undefined && options.down !== undefined) {
      throw new OptionError(['up'], 'A CIC changes the rate in one direction.', 'Keep "up" or "down", or use two.');
    }
    const decimates = exactlyOne(options, 'down', 'up') === 'down';
    const { down = 1, up = 1, order, delay } = options;
    const length = up * down * delay;
    const gain = length ** order / up;
    const growth = Math.ceil(Math.log2(gain));
    const sample = sampleQFormat(arithmetic.format);
    const needed = sample.bits + growth;
    const { bits = Math.min(WIDEST_REGISTER, Math.max(32, needed)) } = options;
    // A shortened input has a second integer bit, for the samples that round up to 1.
    const input = bits >= needed ? sample : { bits: bits - growth, fraction: bits - growth - 2 };
    if (input.fraction < 0) {
      throw new OptionError(
        [options.bits === undefined ? 'order' : 'bits'],
        `The sums grow by ${growth} bits, which leaves no room for the signal in registers of ${bits}.`,
        growth + 2 <= WIDEST_REGISTER ? `Give at least ${growth + 2} bits.` : 'Lower the order, or use two stages.',
      );
    }
    const register = { bits, fraction: input.fraction };
    const wider = bits < needed ? [{ bits: Math.min(needed, WIDEST_REGISTER) }] : [];
    return {
      rate: { inputs: down, outputs: up },
      findings: () =>
        bits >= needed
          ? []
          : [
              {
                code: 'register-too-narrow',
                severity: 'warning',
                message: `The registers have ${bits} bits and need ${needed}, so the input is rounded to ${input.fraction + 1} bits.`,
                fault: 'rounding',
                changes: wider,
                hint: 'Lower the order or use two stages, unless the input has no finer detail, as with PDM.',
              },
            ],
      remedies: (fault) => ({ first: fault === 'rounding' || fault === 'overflow' ? wider : [] }),
      hasNoCoefficients: true,
      response(frequency) {
        const half = (Math.PI * frequency) / up;
        const average = Math.sin(half) === 0 ? 1 : Math.sin(length * half) / (length * Math.sin(half));
        return polar(average ** order, -half * (length - 1) * order);
      },
      ideal() {
        const taps = boxcars(length, order).map((tap) => tap / gain);
        return idealRateChange(taps, { up, down });
      },
      build(k, ...samples) {
        const inputs = bits >= needed ? samples : mapSamples(k, samples, (x) => k.narrow('x', x, input));
        const combs = (x: Value): Value => differentiate(k, x, order, delay, register);
        const sums = decimates
          ? [combs(integrateAll(k, inputs, order, register))]
          : integrateStuffed(k, combs(inputs[0]), up, order, register);
        // The true sum needs only these bits, and saying so shows range analysis that the output fits.
        const exact = { ...register, bits: input.bits + growth };
        return mapSamples(k, sums, (sum) => normalise(k, k.narrow('sum', sum, exact, TRUNCATE), gain));
      },
    };
  },
});
