import fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import { limitCyclesOf } from '../../src/analysis/limit-cycle/index.js';
import { periodOf } from '../../src/analysis/limit-cycle/period.js';
import { stabilityOf } from '../../src/analysis/stability.js';
import { createEngine } from '../../src/engines/create.js';
import { fullScale } from '../../src/fixed/arithmetic.js';
import { ROUNDINGS, shiftRounded } from '../../src/fixed/rounding.js';
import { edgySignal, randomProgram } from '../support/random-kernel.js';
import { chainOf, codesAt, kernelOf, level, linearChain, recursion, run } from './linear-support.js';

const peakOf = (codes) => codes.reduce((peak, code) => Math.max(peak, Math.abs(code)), 0);

/** The largest constant and the largest moving cycle of y = round(−a1·y1 − a2·y2), from every start within ±reach. */
function bruteForce(a1, a2, rounding, reach) {
  const largest = { constant: 0, moving: 0 };
  const seen = new Set();
  for (let start = 0; start < (2 * reach + 1) ** 2; start++) {
    let [y1, y2] = [(start % (2 * reach + 1)) - reach, Math.floor(start / (2 * reach + 1)) - reach];
    const path = [];
    for (; !seen.has(y1 * 1e6 + y2); [y1, y2] = [Number(shiftRounded(BigInt(-a1 * y1 - a2 * y2), 14, rounding)), y1]) {
      seen.add(y1 * 1e6 + y2);
      path.push([y1, y2]);
    }
    const at = path.findIndex((state) => state[0] === y1 && state[1] === y2);
    const sort = at === path.length - 1 ? 'constant' : 'moving';
    if (at >= 0) largest[sort] = Math.max(largest[sort], peakOf(path.slice(at).flat()));
  }
  return largest;
}

/** Every witness ends in its cycle, and no input leaves more at the output than the report allows. */
function holdToAccount(program, peak, signal, silence) {
  const report = limitCyclesOf(program, peak, { effort: 0.2 });
  const engine = createEngine(program);
  const quiet = (length) => codesAt(program.format, 0, new Array(length).fill(0));
  run(program, codesAt(program.format, peak, signal), engine);
  engine.process(quiet(silence));
  const left = peakOf(engine.process(quiet(120)));
  if (report.overflow === 'proved') expect(left).toBeLessThanOrEqual(report.outputBound ?? Infinity);
  if (report.method === 'proved' || (report.method === 'exhaustive' && report.cycles.length === 0))
    expect(left).toBe(0);
  return { report, engine, quiet };
}

describe('limitCyclesOf against simulation', () => {
  it('agrees with brute force on second-order sections', () => {
    const codes = fc.noBias(fc.tuple(fc.integer({ min: -90, max: 90 }), fc.integer({ min: -60, max: 88 })));
    let withCycles = 0;
    fc.assert(
      fc.property(codes, fc.constantFrom(...ROUNDINGS), ([k1, k2], rounding) => {
        const [a1, a2] = [(k1 / 100) * (1 + k2 / 100), k2 / 100].map((a) => Math.round(a * 2 ** 14));
        const sections = [[0.5, 0, 0, 1, a1 / 2 ** 14, a2 / 2 ** 14]];
        const report = limitCyclesOf(chainOf([{ type: 'sos', sections, postShift: 1, rounding }]), 0.01);
        const largest = (isConstant) =>
          peakOf(report.cycles.filter(({ period }) => (period === 1) === isConstant).map(({ amplitude }) => amplitude));
        expect(report.method).not.toBe('search');
        expect({ constant: largest(true), moving: largest(false) }).toEqual(bruteForce(a1, a2, rounding, 50));
        expect(report.deadBand).toBe(largest(true));
        withCycles += Math.sign(report.cycles.length);
      }),
      { numRuns: 60 },
    );
    expect(withCycles).toSatisfy((count) => count > 20 && count < 60);
  });

  it('replays every witness, and its proofs and bounds hold, on linear chains', () => {
    let replayed = 0;
    fc.assert(
      fc.property(linearChain, level, edgySignal(60), (pipeline, peak, signal) => {
        fc.pre(pipeline.stages.every((stage) => stabilityOf(stage).poleRadius < 0.99));
        const { report, engine, quiet } = holdToAccount(pipeline, peak, signal, 6000);
        for (const { witness, kind, period, outputAmplitude } of report.cycles) {
          if (kind === 'granular' && report.overflow === 'proved')
            expect(outputAmplitude).toBeLessThanOrEqual(report.outputBound ?? Infinity);
          if (!witness || !period) continue;
          expect(peakOf(witness)).toBeLessThanOrEqual(peak * fullScale(pipeline.format));
          run(pipeline, witness, engine);
          const before = engine.overflowCounts();
          expect(peakOf(engine.process(quiet(20_000)))).toBe(outputAmplitude);
          if (kind === 'overflow') expect(engine.overflowCounts()).not.toEqual(before);
          replayed++;
        }
      }),
      { numRuns: 80 },
    );
    expect(replayed).toBeGreaterThan(10);
  });

  it('proves nothing false of nonlinear kernels that change the rate', () => {
    fc.assert(
      fc.property(randomProgram({ ports: true }), level, edgySignal(60), (program, peak, signal) => {
        holdToAccount(program, peak, signal, 3000);
      }),
      { numRuns: 50 },
    );
  });

  it('reports chatter with no period, still there when the poles have long died away', () => {
    const pipeline = chainOf([{ type: 'iir', order: 8, cutoff: 2000, structure: 'df1-ef2' }]);
    const { witness } = limitCyclesOf(pipeline, 0.5).cycles.find(
      (cycle) => cycle.period === undefined && cycle.witness,
    );
    const silence = witness.length - witness.findLastIndex((code) => code !== 0);
    expect(stabilityOf(pipeline.stages[0]).poleRadius ** (silence - 2000)).toBeLessThan(1e-30);
    expect(peakOf(run(pipeline, witness).output.subarray(-2000))).toBeGreaterThan(0);
  });

  it('finds the period that a plain search does', () => {
    fc.assert(
      fc.property(
        fc.array(fc.nat(1), { minLength: 2, maxLength: 30 }),
        fc.integer({ min: 1, max: 6 }),
        (bits, depth) => {
          const repeats = (p) => bits.slice(-depth).join() === bits.slice(-depth - p, -p).join();
          const expected = bits.map((_, i) => i + 1).find((p) => p + depth <= bits.length && repeats(p));
          expect(periodOf(Int32Array.from(bits), 1, [0], depth)).toBe(expected);
        },
      ),
      { numRuns: 500 },
    );
  });
});

describe('limitCyclesOf against closed forms', () => {
  const onePole = (pole, rounding) => chainOf([{ type: 'sos', sections: [[1 / 128, 0, 0, 1, -pole, 0]], rounding }]);

  it('gives the dead band of a first-order section, 0.5 / (1 − |a|)', () => {
    expect(limitCyclesOf(onePole(63 / 64, 'half-away'), 1)).toMatchObject({
      method: 'exhaustive',
      deadBand: 32,
      outputBound: 32,
    });
    const [cycle] = limitCyclesOf(onePole(-63 / 64, 'half-away'), 1).cycles;
    expect(cycle).toMatchObject({ period: 2, amplitude: 32, outputMean: 0, node: 's1.y', block: 'sos' });
    expect(cycle.excerpt.slice(0, 4).map(Math.abs)).toEqual([32, 32, 32, 32]);
  });

  it('proves that rounding towards zero leaves none in a first-order section or a comb', () => {
    expect(limitCyclesOf(onePole(63 / 64, 'zero'), 1)).toMatchObject({ method: 'proved', cycles: [] });
    expect(limitCyclesOf(kernelOf(recursion(1, { 100000: 0.9 }), { rounding: 'zero' }), 1).method).toBe('proved');
  });

  it('finds the cycle of a long comb', () => {
    const { cycles, method } = limitCyclesOf(kernelOf(recursion(0.25, { 1500: -0.75 }), { rounding: 'half-away' }), 1, {
      effort: 0.2,
    });
    expect([method, cycles[0]]).toMatchObject(['search', { period: 3000, outputAmplitude: 2 }]);
  });

  it('proves that the cycles of a Q31 block do not reach a Q15 output', () => {
    const pipeline = chainOf([{ type: 'iir', order: 4, cutoff: 1000, format: 'q31' }]);
    expect(limitCyclesOf(pipeline, 0.5)).toMatchObject({ method: 'proved', outputBound: 0, deadBand: 0 });
    const report = limitCyclesOf(pipeline, 1);
    expect(report).toMatchObject({ granular: 'proved', overflow: 'search' });
    expect(report.cycles[0]).toSatisfy(({ amplitude, outputAmplitude }) => amplitude > 0 && outputAmplitude === 0);
  });

  it('follows a cycle through a change of rate, and takes the integrators of a CIC for none', () => {
    const cic = { type: 'cic', down: 4 };
    expect(limitCyclesOf(chainOf([cic, { type: 'moving-average', length: 10 }]), 1).method).toBe('proved');
    const sticky = { type: 'sos', sections: [[1 / 128, 0, 0, 1, -63 / 64, 0]], rounding: 'half-away' };
    for (const chain of [
      [sticky, cic],
      [cic, sticky],
    ])
      expect(limitCyclesOf(chainOf(chain), 1).deadBand).toBe(32);
  });
});
