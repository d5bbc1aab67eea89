import { execFileSync } from 'node:child_process';
import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { floatModel } from '../../src/engines/float-model.js';
import { ROUNDINGS } from '../../src/fixed/rounding.js';
import { createPipeline, InputError, Processor } from '../../src/index.js';
import { fftPipeline, lmsPipeline } from '../support/user-kernels.js';

const pipelineOf = (build, inputs = ['a'], more = {}) =>
  createPipeline({ sampleRate: 8000, inputs, chain: [{ type: 'kernel', from: inputs, build }], ...more });
const code = fc.oneof(fc.constantFrom(-32768, 32767, 0, -1, 1, 2), fc.integer({ min: -32768, max: 32767 }));
const clip = (x) => Math.max(-32768, Math.min(32767, x)) + 0;
const noise = (length, peak) =>
  Int16Array.from({ length }, (_, n) => ((((n * n * 7919 + n) % 16_001) - 8000) / 8000) * peak);

/** Operands are small enough here for float64 to tell a tie from a near miss. */
const ROUND = {
  floor: Math.floor,
  zero: Math.trunc,
  'half-up': (x) => Math.floor(x + 0.5),
  'half-away': (x) => Math.sign(x) * Math.floor(Math.abs(x) + 0.5),
  'half-even': (x) => (Math.abs(x % 1) === 0.5 ? 2 * Math.round(x / 2) : Math.round(x)),
};

describe.each(['reference', 'wasm'])('on the %s engine', (engine) => {
  const run = (pipeline, input) => [...new Processor(pipeline, { engine }).process(input)];

  test.each(ROUNDINGS)('a quotient is rounded once, %s, and saturates over zero', (rounding) => {
    const pipeline = pipelineOf((k, a, b) => k.shift(k.divide('q', a, b, 'q12.4'), -11), ['a', 'b'], { rounding });
    const divisor = fc.oneof(code, fc.constantFrom(32, -32, 64));
    fc.assert(
      fc.property(fc.array(fc.tuple(code, divisor), { maxLength: 40 }), (pairs) => {
        const expected = pairs.map(([a, b]) =>
          b === 0 ? (a < 0 ? -32768 : 32767) : clip(ROUND[rounding]((16 * a) / b)),
        );
        expect(run(pipeline, pairs.flat())).toEqual(expected);
      }),
      { numRuns: 30 },
    );
  });

  const everyCode = Array.from({ length: 65536 }, (_, i) => i - 32768).filter(
    (_, i) => engine === 'wasm' || i % 17 === 0,
  );

  test.each(ROUNDINGS)('a square root is rounded once, %s, and is 0 below zero', (rounding) => {
    const expected = everyCode.map((x) => clip(ROUND[rounding](Math.sqrt(Math.max(0, x) * 32768))));
    expect(
      run(
        pipelineOf((k, x) => k.sqrt('root', x), ['a'], { rounding }),
        everyCode,
      ),
    ).toEqual(expected);
  });

  test('leading sign bits are counted, and a shift by them normalises', () => {
    const spare = (x) => Math.clz32(x < 0 ? ~x : x) - 17;
    const build = (k, x) => {
      const bits = k.leadingSignBits(x);
      return { count: k.shift(bits, -15), normal: k.narrow('normal', k.shift(x, bits)) };
    };
    const pipeline = pipelineOf(build, ['a'], { outputs: ['kernel.count', 'kernel.normal'] });
    expect(run(pipeline, everyCode)).toEqual(everyCode.flatMap((x) => [spare(x), x << spare(x)]));
  });

  test('a state starts again after every so many steps', () => {
    const build = (k, x) => {
      const sum = k.state('sum', 'q15', 2 ** -12, { resetEvery: 3 });
      const next = k.narrow('next', k.add(sum, x));
      k.update(sum, next);
      return next;
    };
    expect(run(pipelineOf(build), [1, 2, 3, 4, 5, 6, 7])).toEqual([9, 11, 14, 12, 17, 23, 15]);
  });

  test('each iteration has its own state, and carried values change at once', () => {
    const delays = (k, x) =>
      k.loop(
        3,
        (_, value) => {
          const before = k.state('before');
          k.update(before, value);
          return before;
        },
        x,
      );
    expect(run(pipelineOf(delays), [1, 2, 3, 4, 5])).toEqual([0, 0, 0, 1, 2]);
    const swaps = (k, a, b) => k.loop(3, (_, first, second) => [second, first], a, b)[0];
    expect(run(pipelineOf(swaps, ['a', 'b']), [1, 2, 3, 4])).toEqual([2, 4]);
  });

  test('an LMS filter has the bits of the same one in plain integers', () => {
    const [taps, step] = [12, Math.round(0.3 * 32768)];
    const speaker = noise(1500, 16000);
    const microphone = speaker.map((x, n) => 0.5 * x - 0.25 * (speaker[n - 3] ?? 0));
    const q15 = (sum) => clip(Math.floor(sum / 32768 + 0.5));
    let weights = new Array(taps).fill(0);
    const expected = [...microphone].map((heard, n) => {
      const past = weights.map((_, i) => speaker[n - i] ?? 0);
      const error = clip(heard - q15(past.reduce((sum, x, i) => sum + x * weights[i], 0)));
      weights = weights.map((weight, i) => q15(weight * 32768 + q15(step * error) * past[i]));
      return error;
    });
    expect(
      run(
        createPipeline(lmsPipeline(taps, 0.3)),
        [...speaker].flatMap((x, n) => [x, microphone[n]]),
      ),
    ).toEqual(expected);
    expect(Math.max(...expected.slice(-100).map(Math.abs))).toBeLessThan(20);
  });
});

test("an FFT written with loops is NumPy's: within 4 codes in Q15, and exactly with nothing rounded", () => {
  const [pipeline, input] = [createPipeline(fftPipeline(1024)), noise(2048, 16000)];
  const script =
    'import json, sys, numpy\n' +
    'bins = numpy.fft.fft(numpy.reshape(json.load(sys.stdin), (2, -1))).ravel() / 1024\n' +
    'print(json.dumps(bins.view(float).tolist()))';
  const expected = JSON.parse(execFileSync('/usr/bin/python3', ['-c', script], { input: JSON.stringify([...input]) }));
  const distance = (codes) => Math.max(...expected.map((due, i) => Math.abs(codes[i] - due)));
  expect(distance(new Processor(pipeline).process(input))).toBeLessThan(4);
  const modelled = floatModel(pipeline.stages[0].written, 'designed').run(Float64Array.from(input, (x) => x / 32768));
  expect(distance(modelled.map((y) => y * 32768))).toBeLessThan(1e-9);
});

test.each([
  ['an index that may lie outside', (k, x) => k.loop(9, (i) => k.store(k.outer, i, x)), /from 0 to 7; .* from 0 to 8/],
  [
    'a value that leaves its loop',
    (k, x) => [[]].map((seen) => k.loop(2, () => seen.push(k.abs(x))) && k.abs(seen[0])),
    /used after it/,
  ],
  ['a count that is a value', (k, x) => k.loop(x, () => {}), /must be a plain number/],
  ['a count of 0', (k) => k.loop(0, () => {}), /cannot run 0 times/],
  ['a carried value that grows', (k, x) => k.loop(2, (_, sum) => k.add(sum, x), x), /does not fit the loop's carried/],
  ['a carried value that is not returned', (k, x) => k.loop(2, () => {}, x), /carries 1 value, and its body returns 0/],
  ['an array inside a loop', (k) => k.loop(2, () => k.array('inner', 2)), /declared inside a loop/],
  ['an array that nothing writes', (k) => k.load(k.outer, 0), /Nothing is stored in the array "outer"/],
  ['too much work', (k, x) => k.loop(60_000, () => k.loop(60_000, () => k.store(k.outer, 0, x))) && x, /operations/],
  ['ports of different lengths', (_, x) => ({ a: x, b: [x, x] }), /give 1 and 2 samples/],
])('the builder refuses %s', (_, misuse, message) => {
  const build = (k, x) => misuse(Object.assign(k, { outer: k.array('outer', 8) }), x);
  expect(() => pipelineOf(build)).toThrow(InputError);
  expect(() => pipelineOf(build)).toThrow(message);
});
