import fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import { BLOCK_TYPES } from '../../src/blocks/registry.js';
import { STRUCTURE_NAMES } from '../../src/blocks/structures/index.js';
import { ACCUMULATORS, SAMPLE_FORMATS } from '../../src/fixed/arithmetic.js';
import { OVERFLOWS } from '../../src/fixed/overflow.js';
import { ROUNDINGS } from '../../src/fixed/rounding.js';
import { compilePipeline } from '../../src/pipeline/pipeline.js';
import { chainsOf } from '../support/block-examples.js';
import { burstyNoise, expectSameAsReference } from './wasm-support.js';

const between = (min, max) => fc.noBias(fc.integer({ min: 0, max: 9999 })).map((n) => min + ((max - min) * n) / 9999);

/** Stable, with zeros on the unit circle and often gain enough to overflow. */
const section = fc
  .tuple(between(0.05, 0.98), between(0, Math.PI), between(0.3, 0.98), between(0.2, 2.9))
  .map(([gain, zero, radius, pole]) => [
    ...[gain, -2 * gain * Math.cos(zero), gain],
    ...[1, -2 * radius * Math.cos(pole), radius ** 2],
  ]);

const everyArithmetic = ROUNDINGS.flatMap((rounding) =>
  OVERFLOWS.flatMap((overflow) => ACCUMULATORS.map((accumulator) => ({ rounding, overflow, accumulator }))),
);

describe.each(SAMPLE_FORMATS)('the WebAssembly engine equals the reference engine in %s', (format) => {
  it.each(STRUCTURE_NAMES)('for %s in every rounding, overflow mode and accumulator', (structure) => {
    let [compared, overflows] = [0, 0];
    const cascades = fc.sample(fc.array(section, { minLength: 1, maxLength: 3 }), 2 * everyArithmetic.length);
    cascades.forEach((sections, i) => {
      const chain = [{ type: 'sos', sections, structure, ...everyArithmetic[i % everyArithmetic.length] }];
      const pipeline = compilePipeline({ sampleRate: 48_000, format, chain });
      // The quiet start lets a trapping filter run for a while.
      const signal = burstyNoise(format, 160, 7919 * i).map((code, n) => (n < 40 ? code >> 8 : code));
      overflows += Math.max(...expectSameAsReference(pipeline, signal).counts[0]) > 0 ? 1 : 0;
      compared++;
    });
    expect(overflows).toBeGreaterThan(compared / 4);
  });

  it.each(BLOCK_TYPES.map((block) => [block.type, block]))('for the examples of %s', (type, { examples }) => {
    expect(examples.length).toBeGreaterThan(0);
    for (const chain of chainsOf(type)) {
      const pipeline = compilePipeline({ sampleRate: 48_000, format, chain });
      expectSameAsReference(pipeline, burstyNoise(format, 1200), 2);
    }
  });
});
