import { execFileSync } from 'node:child_process';
import { describe, expect, test } from 'vitest';
import { fullScale } from '../../src/fixed/arithmetic.js';
import { ROUNDINGS } from '../../src/fixed/rounding.js';
import { createPipeline, Processor } from '../../src/index.js';
import { checked, errors } from '../support/checked.js';
import { compile, db, difference, hiss, level, peak, RATE, signal, silence, start, tone } from './signal/measure.js';

/** An expression of the samples `x`, by NumPy and SciPy. */
function scipy(expression, samples) {
  const script = `import sys
from numpy import *
from numpy.lib.stride_tricks import sliding_window_view
from scipy.signal import lfilter
x = frombuffer(sys.stdin.buffer.read())
smooth = lambda v, time: lfilter([-expm1(-1 / time / ${RATE})], [1, -exp(-1 / time / ${RATE})], v)
sys.stdout.buffer.write((${expression}).tobytes())`;
  const bytes = execFileSync('/usr/bin/python3', ['-c', script], {
    env: { OPENBLAS_NUM_THREADS: '1' },
    input: samples,
    maxBuffer: 1 << 26,
  });
  return new Float64Array(new Uint8Array(bytes).buffer);
}

const steady = (value, seconds) => signal(Math.round(seconds * RATE), () => value);
const amplitude = (decibels) => 10 ** (decibels / 20);

/** Q15 codes of noise that falls from full scale to a few steps. */
const fading = hiss(12_000, 1).map((x, n) => Math.floor(x * 2 ** (15 - n / 900)) / 2 ** 15);

const FOLLOWERS = [
  { type: 'rms', time: 0.002 },
  { type: 'envelope', attack: 0, release: 0.002 },
  { type: 'peak', release: 0.002 },
  { type: 'compressor', thresholdDb: -60, ratio: 'infinite', release: 0.002 },
  { type: 'compressor', thresholdDb: -12, ratio: 3, attack: 0, release: 0 },
  { type: 'agc', targetDb: 0, maxGainDb: 0, release: 0.002 },
  { type: 'agc', release: 0.002 },
];

test('rms and an even envelope follow SciPy from full scale down to a few steps', () => {
  const due = scipy('concatenate([sqrt(smooth(x * x, 0.002)), smooth(abs(x), 0.002)])', fading);
  const blocks = [
    { type: 'rms', time: 0.002 },
    { type: 'envelope', attack: 0.002, release: 0.002 },
  ];
  for (const [format, steps] of [
    ['q15', 1],
    ['q31', 1.5],
  ]) {
    const output = Float64Array.from(blocks.flatMap((block) => [...start(block, { format }).run(fading)]));
    expect(peak(difference(output, due)) * fullScale(format), format).toBeLessThan(steps);
  }
});

describe.each(['q15', 'q31'])('in %s', (format) => {
  const step = 1 / fullScale(format);
  const running = (block) => start(block, { format });

  test.each(FOLLOWERS)('%j never traps at full scale, and silence takes it to 0', (block) => {
    const extremes = signal(6000, (n) => (n < 2000 || (n >= 4000 && n % 3 === 0) ? -1 : 1));
    for (const rounding of ROUNDINGS) {
      const own = start(block, { format, rounding, overflow: 'trap' });
      // A wrap in a narrow that is marked deliberate would show here, and nowhere else.
      expect(peak(difference(own.run(extremes), own.ideal(extremes))) / step, rounding).toBeLessThan(5);
      expect(own.run(silence(6000)).at(-1), rounding).toBe(0);
    }
  });

  test.each([
    { type: 'rms', time: 1 },
    { type: 'envelope', attack: 1, release: 1 },
  ])('%j reaches a signal of three steps, and leaves it', (block) => {
    const own = running(block);
    expect(own.run(steady(-3 * step, 6)).at(-1)).toBe(3 * step);
    expect(own.run(steady(0, 8)).at(-1)).toBe(0);
  });

  test('the longest time constant is kept', () => {
    const output = running({ type: 'envelope', attack: 349 }).run(steady(0.5, 2));
    expect(Math.abs(output.at(-1) + 0.5 * Math.expm1(-2 / 349))).toBeLessThan(1.01 * step);
  });

  test('an envelope rises and falls by its two time constants', () => {
    const own = running({ type: 'envelope', attack: 0.001, release: 0.02 });
    expect(own.run(steady(-0.5, 0.05))[47]).toBeCloseTo(0.5 * (1 - 1 / Math.E), 4);
    expect(own.run(steady(0, 0.02)).at(-1)).toBeCloseTo(0.5 / Math.E, 4);
  });

  test('a peak catches one sample, and decays to the signal under it', () => {
    const input = signal(4800, (n) => (n === 0 ? -0.75 : 0.125));
    const due = signal(4800, (n) => Math.max(0.125, 0.75 * Math.exp(-n / 480)));
    expect(peak(difference(running({ type: 'peak', release: 0.01 }).run(input), due))).toBeLessThan(1.5 * step);
  });

  test.each([1, 2, 4.5, 'infinite'])('a compressor of ratio %s has its static curve', (ratio) => {
    const own = running({ type: 'compressor', thresholdDb: -30, ratio, attack: 0, release: 0 });
    const input = signal(65536, (n) => n / 32768 - 1);
    const threshold = amplitude(-30);
    const curve = (size) => Math.min(size, threshold * (size / threshold) ** (ratio === 'infinite' ? 0 : 1 / ratio));
    const output = own.run(input);
    expect(
      peak(
        difference(
          output,
          input.map((x) => Math.sign(x) * curve(Math.abs(x))),
        ),
      ) / step,
    ).toBeLessThan(2);
    expect(input.filter((x, n) => Math.abs(x) < threshold && output[n] !== x)).toHaveLength(0);
  });

  test('a limiter holds the first sample of a burst', () => {
    const own = running({ type: 'compressor', thresholdDb: -6, ratio: 'infinite', attack: 0 });
    own.run(silence(100));
    expect(Math.abs(peak(own.run(hiss(5000, 1))) - amplitude(-6))).toBeLessThan(2 * step);
  });

  test('an AGC recovers from silence and from overload, and never passes its target', () => {
    const own = running({ type: 'agc', targetDb: -12, maxGainDb: 40, release: 0.05 });
    const settledDb = (inputDb) => {
      const output = own.run(tone(1000, RATE / 2, amplitude(inputDb)));
      expect(peak(output)).toBeLessThan(amplitude(-12) + 2 * step);
      return db(peak(output.subarray(-480)));
    };
    for (const before of [steady(0, 3), steady(-1, 1), hiss(RATE, 1)]) {
      for (const inputDb of [-45, 0]) {
        expect(peak(own.run(before))).toBeLessThan(amplitude(-12) + 2 * step);
        expect(settledDb(inputDb)).toBeCloseTo(-12, 2);
      }
    }
    expect(settledDb(db(2 ** -10))).toBeCloseTo(db(2 ** -10) + 40, 2);
  });

  test.each([
    { type: 'rms' },
    { type: 'envelope', release: 0.01 },
    { type: 'peak', release: 0.01 },
    { type: 'median', length: 5 },
    { type: 'compressor', thresholdDb: -20, release: 0.01 },
    { type: 'agc', release: 0.05 },
  ])('check passes %j at full scale, with no warning', async (block) => {
    const require = { snrDb: 70, noOverflow: true, noLimitCycle: true };
    const { findings } = await checked(block, { format, sampleRate: 8000, inputLevel: 1, require });
    expect(findings.filter(({ severity }) => severity !== 'info')).toEqual([]);
  });

  test('a PDM stream comes back as the tone that was modulated', () => {
    const wave = tone(1000, 64 * 960, 0.5, 64 * RATE);
    let [first, second, bit] = [0, 0, 1];
    // A second-order sigma-delta modulator.
    const bits = wave.map((x) => {
      first += x - bit;
      second += first - bit;
      bit = second >= 0 ? 1 : -1;
      return (bit + 1) / 2;
    });
    const words = Array.from({ length: bits.length / 16 }, (_, n) =>
      Number.parseInt(bits.subarray(16 * n, 16 * n + 16).join(''), 2),
    );
    const chain = [{ type: 'pdm' }, { type: 'cic', down: 64, order: 4 }];
    const processor = new Processor(createPipeline({ sampleRate: 4 * RATE, format, chain }));
    const codes = processor.process(
      format === 'q15' ? Int16Array.from(words) : Int32Array.from(words, (word) => word << 16),
    );
    const output = Float64Array.from(codes.subarray(-480), (code) => code * step);
    const droop = (Math.sin(Math.PI / 48) / (64 * Math.sin(Math.PI / 48 / 64))) ** 4;
    expect(level(output, 1000)).toBeCloseTo(0.25 * droop, 4);
    expect(db(level(output, 3000))).toBeLessThan(-80);
  });
});

test('pdm takes the bits from either end of a word', () => {
  const bitsOf = (firstBit) =>
    start({ type: 'pdm', firstBit })
      .run([0xb002 / 2 ** 15 - 2])
      .map((y) => y + 0.5)
      .join('');
  expect([bitsOf('msb'), bitsOf('lsb')]).toEqual(['1011000000000010', '0100000000001101']);
});

test('a median of every length equals that of NumPy', () => {
  const input = fading.subarray(0, 1500);
  const windows = 'sliding_window_view(concatenate([zeros(n - 1), x]), n)';
  const lengths = Array.from({ length: 15 }, (_, i) => 2 * i + 3);
  const output = Float64Array.from(lengths.flatMap((length) => [...start({ type: 'median', length }).run(input)]));
  expect(peak(difference(output, scipy(`concatenate([median(${windows}, 1) for n in range(3, 32, 2)])`, input)))).toBe(
    0,
  );
});

test('check takes a slow decay in a wide state for no limit cycle', async () => {
  expect(errors(await checked({ type: 'envelope', release: 2 }))).toEqual([]);
});

test('check runs long enough for a slow detector to overflow the block after it', async () => {
  const chain = [
    { type: 'envelope', attack: 0.25 },
    { type: 'gain', gain: 2.5 },
  ];
  expect(errors(await checked(chain))).toContain('overflow');
});

test.each([
  [{ type: 'rms', time: 400 }, /time: .* too long.* up to 349 s/],
  [{ type: 'compressor', thresholdDb: -6, release: 500 }, /release: .* too long/],
  [{ type: 'median', length: 4 }, /no middle one/],
])('%j is refused', (block, message) => {
  expect(() => compile(block)).toThrow(message);
});
