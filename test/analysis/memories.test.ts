import fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import { overflowBounds, safeLevel } from '../../src/analysis/overflow/index.js';
import { stabilityOf } from '../../src/analysis/stability.js';
import { chainOf, codesAt, kernelOf, recursion, run } from './linear-support.js';

// Linear algorithms keep their proofs when they are written with arrays, loops, resets and ports.

/** y = x/4 + gain · y[n − length], in a ring buffer. */
const ringEcho = (length, gain) => (k, x) => {
  const [ring, at] = [k.array('ring', length), k.counter(length)];
  const terms = [
    [k.constant(0.25, 'q8.24'), x],
    [k.constant(gain, 'q8.24'), k.load(ring, at)],
  ];
  const y = k.narrow('y', k.dot('acc', terms));
  k.store(ring, at, y);
  return y;
};

describe('a ring buffer in an array', () => {
  it('has the bits, the poles and the safe level of the same echo on a delay line', () => {
    const [ring, line] = [ringEcho(100, 0.875), recursion(0.25, { 100: 0.875 })].map((build) => kernelOf(build));
    const input = codesAt(
      'q15',
      0.4,
      Array.from({ length: 900 }, (_, n) => Math.sin(n * n)),
    );
    expect(run(ring, input).output).toEqual(run(line, input).output);
    expect(stabilityOf(ring.stages[0]).verdict).toBe('stable');
    expect(stabilityOf(ring.stages[0]).poleRadius).toBeCloseTo(0.875 ** (1 / 100), 6);
    expect(safeLevel(ring)).toBeCloseTo(0.5, 2);
  });

  it('is proved with an index that the user keeps, and a loop that sums it', () => {
    const build = (k, x) => {
      const [ring, at] = [k.array('ring', 8), k.state('at', 'q5.0')];
      const masked = (index) => k.and(index, k.integer(7));
      k.store(ring, masked(at), x);
      k.update(at, masked(k.add(at, k.integer(1))));
      const taps = k.table('taps', [0.5, -0.25, 0.25, 0.125, 0, 0.5, -0.25, 0.125]);
      const add = (i, sum) => {
        const product = k.multiply(k.lookup(taps, i), k.load(ring, masked(k.subtract(at, i))));
        return k.narrow('sum', k.add(sum, product), 'q4.28');
      };
      return k.narrow('y', k.loop(8, add, k.constant(0, 'q4.28'))[0]);
    };
    expect(safeLevel(kernelOf(build))).toBeCloseTo(0.5, 2);
  });
});

describe('a Goertzel filter that resets', () => {
  const goertzel = (period, angle) =>
    kernelOf((k, x) => {
      const [s1, s2] = ['s1', 's2'].map((name) => k.state(name, 'q6.26', 0, { resetEvery: period }));
      const terms = [x, [k.constant(2 * Math.cos(angle), 'q3.29'), s1], [k.integer(-1), s2]];
      const s0 = k.narrow('s0', k.dot('acc', terms), 'q6.26');
      k.update(s1, s0);
      k.update(s2, s1);
      return k.narrow('y', k.shift(s0, -6));
    });

  it('is proved up to the level at which its worst input overflows it, though its poles lie on the unit circle', () => {
    fc.assert(
      fc.property(fc.integer({ min: 60, max: 300 }), fc.integer({ min: 20, max: 290 }), (period, hundredths) => {
        const [angle, pipeline] = [hundredths / 100, goertzel(period, hundredths / 100)];
        const response = Array.from({ length: period }, (_, n) => Math.sin((n + 1) * angle) / Math.sin(angle));
        const limit = 32 / response.reduce((sum, h) => sum + Math.abs(h), 0);
        const [safe, worst] = [safeLevel(pipeline), response.map(Math.sign).reverse()];
        expect(safe / limit).toSatisfy((ratio) => ratio > 0.99 && ratio < 1.001);
        expect(run(pipeline, codesAt('q15', safe, [...worst, ...worst])).overflowed).toEqual([]);
        expect(run(pipeline, codesAt('q15', 1.02 * limit, worst)).overflowed).toContain('kernel/s0');
      }),
      { numRuns: 12 },
    );
  });
});

describe('several inputs', () => {
  const graph = chainOf(
    [
      { name: 'first', type: 'fir', taps: [0.5, -0.25], from: 'a' },
      { name: 'sum', type: 'mix', from: ['first', 'b', 'a'], gains: [1, 0.5, -0.25] },
    ],
    { inputs: ['a', 'b'] },
  );
  const atSum = (levels) => overflowBounds(graph, levels).find(({ block, node }) => block === 'sum' && node === 'y');

  // From a, the two ways to the sum partly cancel: |0.5 − 0.25| + |−0.25|.
  it.each([
    [[1, 0.2], 0.6],
    [[0.2, 1], 0.6],
    [[0.8, 0.9], 0.85],
  ])('add up in the worst case, each at its own level: %j', (levels, due) => {
    expect(atSum(levels)).toMatchObject({ verdict: 'proved', bound: expect.closeTo(due, 3) });
  });
});
