import { describe, expect, it } from 'vitest';
import { freshLookupShare } from '../../../sim/estimate/lookups.js';
import { compilePipeline } from '../../../src/pipeline/pipeline.js';

describe('the share of lookups that enter another line of flash', () => {
  const shareOf = (block) =>
    freshLookupShare(compilePipeline({ sampleRate: 48000, chain: [block] }).stages[0].kernel, 8);

  it("is a sweep's rows a sample over the rows in a line", () => {
    const sweep = { to: { gain: 1 }, duration: 0.1, steps: 240 };
    expect(shareOf({ type: 'gain', gain: 0.25, format: 'q31', sweep })).toBeCloseTo(240 / 4800 / 2, 4);
  });

  it("follows an oscillator's frequency, up to all of them", () => {
    // A turn passes 512 entries of two bytes.
    expect(shareOf({ type: 'sine', frequency: 75 })).toBeCloseTo(((75 / 48000) * 512) / 4, 4);
    expect(shareOf({ type: 'sine', frequency: 5000 })).toBe(1);
  });

  it('counts a lookup in a loop once for each iteration', () => {
    const build = (k, x) => {
      const table = k.table('curve', [0.1, 0.2, 0.3, 0.4], 'q15');
      const still = k.lookup(table, k.add(k.parameter('row', 1, 'q2.0'), k.integer(2)));
      const [y] = k.loop(3, (i, value) => k.narrow('y', k.multiply(value, k.lookup(table, i))), x);
      return k.narrow('out', k.multiply(y, still));
    };
    expect(shareOf({ type: 'kernel', build })).toBeCloseTo(3 / 4, 4);
  });

  it('is all of them where the signal is the index', () => {
    const build = (k, x) => {
      const table = k.table(
        'curve',
        Array.from({ length: 256 }, (_, i) => i / 256),
        'q15',
      );
      const top = k.narrow('top', k.shift(x, 7), { bits: 8, fraction: 0 }, { rounding: 'floor' });
      return k.lookup(table, k.add(top, k.integer(128)));
    };
    expect(shareOf({ type: 'kernel', build })).toBe(1);
  });
});
