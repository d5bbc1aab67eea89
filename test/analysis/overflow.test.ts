import fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import { overflowBounds, safeLevel } from '../../src/analysis/overflow/index.js';
import { BLOCK_TYPES } from '../../src/blocks/registry.js';
import { OverflowError } from '../../src/common/errors.js';
import { createEngine } from '../../src/engines/create.js';
import { fullScale } from '../../src/fixed/arithmetic.js';
import { chainsOf } from '../support/block-examples.js';
import { edgySignal, randomProgram } from '../support/random-kernel.js';
import { chainOf, codesAt, kernelOf, level, linearChain, recursion, resonator, run, trace } from './linear-support.js';

const nameOf = ({ block, node }) => `${block}/${node}`;
const boundAt = (pipeline, node, peak = 1) => overflowBounds(pipeline, peak).find((bound) => bound.node === node);
const squares = [1, 2, 3, 7, 30, 400].map((half) =>
  Array.from({ length: 400 }, (_, n) => (Math.floor(n / half) % 2 ? 1 : -1)),
);

/** For each site, the signs of its impulse response backwards, as the reference stepper gives that. */
function worstCases(pipeline) {
  const [struck, idle] = [1, 0].map((x) =>
    trace(pipeline, codesAt(pipeline.format, 0.05, new Array(120).fill(0).with(0, x))),
  );
  return [...struck].flatMap(([name, codes]) => {
    const signs = codes.map((code, n) => (code >= idle.get(name)[n] ? 1 : -1)).reverse();
    return [signs, signs.map((sign) => -sign)];
  });
}

/** No input overflows a proved node, and every witness is within the level and overflows its own. */
function holdToAccount(program, peak, signals) {
  const bounds = overflowBounds(program, peak, { effort: 0.05 });
  const proved = bounds.filter(({ verdict }) => verdict === 'proved').map(nameOf);
  const engine = createEngine(program);
  const witnesses = bounds.flatMap(({ witness }) => (witness ? [witness] : []));
  for (const input of [...signals.map((shares) => codesAt(program.format, peak, shares)), ...witnesses]) {
    expect(run(program, input, engine).overflowed.filter((name) => proved.includes(name))).toEqual([]);
  }
  for (const bound of bounds) {
    expect(bound.verdict === 'overflows').toBe(bound.witness !== undefined);
    expect(Number.isFinite(bound.bound) && (bound.verdict !== 'proved' || bound.bound <= 1)).toBe(true);
    if (!bound.witness) continue;
    expect(bound.witness.every((code) => Math.abs(code) <= peak * fullScale(program.format))).toBe(true);
    expect(run(program, bound.witness, engine).overflowed).toContain(nameOf(bound));
  }
  return bounds;
}

describe('overflowBounds against simulation', () => {
  it('is never contradicted on linear chains, even by their worst-case inputs at the safe level', () => {
    const verdicts = { proved: 0, overflows: 0, undecided: 0 };
    fc.assert(
      fc.property(linearChain, level, (pipeline, peak) => {
        const signals = [...worstCases(pipeline), ...squares];
        for (const { verdict } of holdToAccount(pipeline, peak, signals)) verdicts[verdict]++;
        const safe = safeLevel(pipeline);
        if (safe === 0) return;
        expect(holdToAccount(pipeline, safe, signals).every(({ verdict }) => verdict === 'proved')).toBe(true);
      }),
      { numRuns: 100 },
    );
    expect(verdicts.overflows).toBeGreaterThan(verdicts.undecided);
    expect(verdicts.proved).toBeGreaterThan(300);
  });

  it('gives proved bounds that no code exceeds', () => {
    fc.assert(
      fc.property(linearChain, level, fc.nat(), (pipeline, peak, pick) => {
        const cases = worstCases(pipeline);
        fc.pre(cases.length > 0);
        const traces = trace(pipeline, codesAt(pipeline.format, peak, cases[pick % cases.length]));
        for (const bound of overflowBounds(pipeline, peak, { effort: 0 }).filter(
          ({ verdict }) => verdict === 'proved',
        )) {
          const { sites } = pipeline.stages.find(({ name }) => name === bound.block).kernel;
          const { bits } = sites.find(({ name }) => name === bound.node).format;
          const reached = Math.max(...traces.get(nameOf(bound)).map((code) => Math.abs(Number(code))));
          expect(reached / 2 ** (bits - 1)).toBeLessThanOrEqual(bound.bound);
        }
      }),
      { numRuns: 60 },
    );
  });

  it('is never contradicted on nonlinear kernels that change the rate', () => {
    fc.assert(
      fc.property(randomProgram(), level, edgySignal(120), (program, peak, signal) => {
        holdToAccount(program, peak, [signal, ...squares]);
      }),
      { numRuns: 120 },
    );
  });

  it('is never contradicted on kernels with several ports', () => {
    let proved = 0;
    fc.assert(
      fc.property(randomProgram({ ports: true }), level, edgySignal(120), (program, peak, signal) => {
        const bounds = holdToAccount(program, peak, [signal, ...squares.map((square) => square.slice(0, 396))]);
        proved += bounds.filter(({ verdict }) => verdict === 'proved').length;
      }),
      { numRuns: 80 },
    );
    expect(proved).toBeGreaterThan(500);
  });

  it('is never contradicted on integrators and combs that wrap in registers of any width', () => {
    const step = fc.record({ delay: fc.nat(3), bits: fc.integer({ min: 16, max: 20 }) });
    const wrapping = (steps, shift) => (k, x) => {
      const last = steps.reduce((value, { delay, bits }, i) => {
        const format = { bits, fraction: 15 };
        const wrap = (name, sum) => k.narrow(`${name}${i}`, sum, format, { overflow: 'wrap', deliberate: true });
        const line = k.line(`past${i}`, 4, format);
        const result = wrap(
          'result',
          delay === 0 ? k.add(value, k.tap(line, 0)) : k.subtract(value, k.tap(line, delay - 1)),
        );
        k.push(line, delay === 0 ? result : wrap('copy', value));
        return result;
      }, x);
      return k.narrow('y', k.shift(last, -shift));
    };
    fc.assert(
      fc.property(fc.array(step, { minLength: 1, maxLength: 4 }), fc.nat(2), level, (steps, shift, peak) => {
        holdToAccount(kernelOf(wrapping(steps, shift)), peak, squares);
      }),
      { numRuns: 150 },
    );
  });

  it.each(BLOCK_TYPES.map((type) => [type.type, type]))('is never contradicted on the examples of %s', (type) => {
    for (const chain of chainsOf(type)) {
      const pipeline = chainOf(chain);
      for (const peak of [1, safeLevel(pipeline) || 0.1]) holdToAccount(pipeline, peak, squares);
    }
  });
});

describe('overflowBounds against closed forms', () => {
  it('is exact to the last code with no feedback', () => {
    for (const format of ['q15', 'q31']) {
      for (const rounding of ['floor', 'half-up']) {
        expect(safeLevel(chainOf([{ type: 'fir', taps: [0.25, 0.5, 0.25] }], { format, rounding }))).toBe(1);
      }
      const inverted = boundAt(chainOf([{ type: 'gain', gain: -1 }], { format }), 'y');
      expect(inverted.verdict).toBe('overflows');
      expect([...inverted.witness]).toEqual([-fullScale(format)]);
    }
  });

  it.each([1, 1000, 1000000])('gives b / (1 − |a|) for feedback after %i samples', (delay) => {
    const { bound, verdict } = boundAt(kernelOf(recursion(0.125, { [delay]: -0.75 }), { format: 'q31' }), 'y');
    expect([verdict, bound]).toEqual(['proved', expect.closeTo(0.5, 7)]);
  });

  it('counts the rounding errors that a slow pole adds up', () => {
    // Each error of up to half a code is multiplied by 1/(1 − a) = 4096.
    expect(boundAt(kernelOf(recursion(2 ** -13, { 1: 1 - 2 ** -12 })), 'y').bound).toBeCloseTo(0.5 + 2048 / 32768, 4);
  });

  it('loses none of those errors in a cascade too long to follow each one', () => {
    // Each section has a gain of 1 and adds up to 0.5 / (1 − 0.75) codes.
    const pipeline = chainOf([
      { type: 'sos', sections: new Array(80).fill([0.25, 0, 0, 1, -0.75, 0]), rounding: 'half-away' },
    ]);
    const codes = boundAt(pipeline, 's80.y', 2 ** -15).bound * 32768 - 1;
    expect(codes).toSatisfy((noise) => noise >= 160 && noise < 170);
  });

  it('loses none of the tail of a cascade that rings for too long to follow', () => {
    const slow = [2 ** -22, 0, 0, 1, 2 ** -22 - 1, 0];
    const { bound } = boundAt(chainOf([{ type: 'sos', sections: [slow, slow] }], { format: 'q31' }), 's2.y', 0.25);
    expect(bound / (0.25 + 2 ** -9)).toSatisfy((ratio) => ratio > 0.9999 && ratio < 1.01);
  });

  it('stays sound and close for a pole within 1e-7 of the circle', () => {
    const pipeline = chainOf([{ type: 'sos', sections: [resonator(2 ** -26, 1 - 1e-7, 0.3)] }], { format: 'q31' });
    const [b0, , , , a1, a2] = pipeline.stages[0].block.coefficients.quantised[0];
    const norm = 2 / Math.PI / (1 - Math.sqrt(a2)) / Math.sqrt(1 - (a1 * a1) / (4 * a2));
    const { bound, verdict } = boundAt(pipeline, 's1.y');
    expect(verdict).toBe('proved');
    expect(bound / (norm * (b0 + 2 ** -32))).toSatisfy((ratio) => ratio >= 1 && ratio < 1.12);
  });

  it('does not assume linearity past a node that can overflow', () => {
    // The branches cancel while nothing overflows, but the first one wraps.
    const gain = (factor) => ({ type: 'gain', gain: factor, overflow: 'wrap' });
    const pipeline = chainOf([
      { type: 'parallel', branches: [[gain(2), gain(0.5)], [gain(-1 + 2 ** -15)]] },
      gain(1.5),
    ]);
    expect(overflowBounds(pipeline, 0.4).every(({ verdict }) => verdict === 'proved')).toBe(true);
    expect(overflowBounds(pipeline, 0.9).at(-1).verdict).toBe('overflows');
  });

  it('proves a filter behind a node that clips from the clipped range', () => {
    const pipeline = chainOf([
      { type: 'gain', gain: 8 },
      { type: 'sos', sections: [resonator(0.02, 0.9, 0.5)] },
    ]);
    expect(overflowBounds(pipeline, 1).map(({ verdict }) => verdict)).toEqual(['overflows', 'proved', 'proved']);
  });

  it('tells a harmless wrap in an accumulator from a harmful one', () => {
    // The first three products pass 2³¹. The last two bring the sum back, or leave it there.
    const sum = (last) => (k, x) => {
      const terms = [0.9, 0.9, 0.9, last, last].map((c) => [k.constant(c), x]);
      return k.narrow('y', k.dot('acc', terms, { accumulator: 32 }));
    };
    const harmless = kernelOf(sum(-0.9));
    expect(boundAt(harmless, 'acc')).toMatchObject({ verdict: 'proved', harmlessWrap: true });
    expect(boundAt(harmless, 'acc', 0.4).harmlessWrap).toBeUndefined();
    expect(boundAt(kernelOf(sum(0.1)), 'acc')).toMatchObject({ verdict: 'overflows' });
  });

  it('sees through the wraps of a CIC filter, unless its registers are too narrow for them to cancel', () => {
    for (const options of [{ down: 8, order: 4 }, { up: 4 }, { down: 5, order: 2, delay: 2 }]) {
      expect(safeLevel(chainOf([{ type: 'cic', ...options }]))).toBe(1);
    }
    const boxcar = (register) => (k, x) => {
      const wrap = (name, value) => k.narrow(name, value, register, { overflow: 'wrap', deliberate: true });
      const states = ['sum', 'z1', 'z2', 'z3'].map((name) => k.state(name, register));
      const sum = wrap('integrator', k.add(states[0], x));
      for (const [i, state] of states.entries()) k.update(state, i === 0 ? sum : states[i - 1]);
      return k.narrow('y', k.shift(wrap('comb', k.subtract(sum, states[3])), -1));
    };
    expect(safeLevel(kernelOf(boxcar('q8.15')))).toBe(0.499);
    expect(holdToAccount(kernelOf(boxcar('q2.15')), 1, squares)).toMatchObject([
      { node: 'y', bound: expect.closeTo(1, 6) },
    ]);
  });

  it.each([10, 16, 30_000])('proves a moving average of %i samples, whose running sum may wrap', (length) => {
    expect(safeLevel(chainOf([{ type: 'moving-average', length }]))).toBe(1);
  });

  it('bounds a loop that is not linear by ranges that it cannot leave', () => {
    const pipeline = kernelOf((k, x) => {
      const state = k.state('z');
      const y = k.narrow('y', k.dot('acc', [x, [k.constant(0.5), k.abs(state)]]));
      k.update(state, y);
      return y;
    });
    expect(safeLevel(pipeline)).toSatisfy((safe) => safe > 0.48 && safe < 0.5);
    expect(boundAt(pipeline, 'y', 0.51).verdict).toBe('overflows');
  });

  it('gives a witness that traps where the pipeline traps', () => {
    const pipeline = chainOf([{ type: 'sos', sections: [resonator(0.1, 0.95, 0.5)] }], { overflow: 'trap' });
    expect(() => run(pipeline, boundAt(pipeline, 's1.y').witness)).toThrow(OverflowError);
  });

  it('looks for no witness at an effort of 0', () => {
    expect(overflowBounds(chainOf([{ type: 'gain', gain: 2 }]), 1, { effort: 0 })).toMatchObject([
      { verdict: 'undecided', bound: expect.closeTo(2, 6) },
    ]);
  });
});
