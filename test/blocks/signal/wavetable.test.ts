import { execFileSync } from 'node:child_process';
import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { fileOrigin } from '../../../src/io/pipeline-file.js';
import { check } from '../../../src/library/commands.js';
import { scratchFolder } from '../../support/scratch.js';
import {
  compile,
  difference,
  largestStep,
  level,
  peak,
  Q31,
  RATE,
  signal,
  silence,
  snr,
  start,
  tone,
} from './measure.js';

const scratch = scratchFolder();
const cycle = (length, wave = Math.sin) => [...signal(length, (n) => wave((2 * Math.PI * n) / length))];
const voice = (options, settings = Q31, origin = {}) => start({ type: 'wavetable', ...options }, settings, origin);
const at = (time) => Math.round(time * RATE);

/** From the first and last upward zero crossings. */
function pitch(samples) {
  const crossings = [...samples.keys()]
    .filter((n) => n > 300 && samples[n - 1] < 0 && samples[n] >= 0)
    .map((n) => n - samples[n] / (samples[n] - samples[n - 1]));
  return (RATE * (crossings.length - 1)) / (crossings.at(-1) - crossings[0]);
}

describe('pitch', () => {
  test.each([
    ['A4', 440],
    ['C4', 261.6256],
    ['c#4', 277.1826],
    ['Db4', 277.1826],
    ['B♭2', 116.5409],
    ['bb2', 116.5409],
    ['B#3', 261.6256],
    ['Cb4', 246.9417],
    [81, 880],
    ['57', 220],
  ])('%s sounds at %d Hz', (note, hz) => {
    expect(pitch(voice({ table: cycle(100), note }, {}).run(silence(4800)))).toBeCloseTo(hz, 1.5);
  });

  test('follows `period` in a table of several', () => {
    expect(
      pitch(voice({ table: [...cycle(50), ...cycle(50)], period: 50, note: 'A4' }).run(silence(2400))),
    ).toBeCloseTo(440, 1);
  });

  test('of a WAV file is its own, or moves from its root note', () => {
    execFileSync('sox', [
      '-n',
      '-r',
      '22050',
      '-b',
      '16',
      scratch.path('a3.wav'),
      'synth',
      '0.2',
      'sine',
      '220',
      'vol',
      '0.9',
    ]);
    const origin = fileOrigin(scratch.path('pipeline.yaml'));
    const heard = (options) => pitch(voice({ file: 'a3.wav', ...options }, Q31, origin).run(silence(4800)));
    expect(heard({ loop: false })).toBeCloseTo(220, 1);
    expect(heard({ root: 'A3', note: 'E5' })).toBeCloseTo(659.255, 1);
  });

  test('the interpolators rank in order', () => {
    const exact = tone(997, 2000).subarray(500);
    const scores = ['none', 'linear', 'hermite', 'sinc'].map((interpolation) =>
      snr(
        voice({ table: cycle(16), frequency: 997, interpolation })
          .run(silence(2000))
          .subarray(500),
        exact,
      ),
    );
    for (let i = 1; i < scores.length; i++) expect(scores[i]).toBeGreaterThan(scores[i - 1] + 15);
  });

  test('positions exactly between samples go the same way in the kernel and its model', () => {
    const running = voice({ table: cycle(100), frequency: 440, interpolation: 'none' });
    expect(snr(running.run(silence(3000)), running.ideal(silence(3000)))).toBeGreaterThan(130);
  });
});

describe('loops', () => {
  const table = [1, 2, 3, 4, 5, 6].map((x) => x / 8);
  const played = (loop) => [
    ...voice({ table, loop, period: 6, frequency: 8000, amplitude: 1, fade: 0 })
      .run(silence(12))
      .map((y) => 8 * y),
  ];

  test('repeat all of the table, part of it, or none', () => {
    expect(played(true)).toEqual([0, 2, 3, 4, 5, 6, 1, 2, 3, 4, 5, 6]);
    expect(played([2, 5])).toEqual([0, 2, 3, 4, 5, 3, 4, 5, 3, 4, 5, 3]);
    expect(played(false)).toEqual([0, 2, 3, 4, 5, 6, 0, 0, 0, 0, 0, 0]);
  });

  test('have no seam, whatever lies outside them', () => {
    const options = {
      table: [0.9, -0.9, 0.9, ...cycle(32), -0.9, 0.9],
      loop: [3, 35],
      period: 32,
      interpolation: 'sinc',
    };
    const output = voice({ ...options, frequency: 700 }).run(silence(2400));
    const exact = signal(2400, (n) => 0.5 * Math.sin(2 * Math.PI * ((700 * n) / RATE - 3 / 32)));
    expect(peak(difference(output, exact).subarray(300))).toBeLessThan(1e-5);
  });
});

describe('clicks', () => {
  // A cosine starts at its peak, which is the worst case. At 110 Hz its own steps stay under 0.0072.
  const table = cycle(64, Math.cos);
  const smooth = (hz) => 0.5 * ((2 * Math.PI * hz) / RATE + 1 / at(0.005));
  const notes = [
    { time: 0.01, frequency: 100 },
    { time: 0.04, gain: 0.25 },
    { time: 0.0702, frequency: 110, duration: 0.0317 },
    { time: 0.12, frequency: 110 },
    { time: 0.1213, frequency: 100, duration: 0.002 },
  ];

  test.each(['q15', 'q31'])('starts, stops, stolen notes and gain changes have none in %s', (format) => {
    const output = voice({ table, notes }, { format }).run(silence(at(0.13)));
    expect(largestStep(output)).toBeLessThan(smooth(110));
    const between = (from, to) => output.subarray(at(from), at(to));
    expect([between(0, 0.01), between(0.1019, 0.12), between(0.1233, 0.13)].map(peak)).toEqual([0, 0, 0]);
    expect(level(between(0.02, 0.04), 100)).toBeCloseTo(0.5, 2);
    expect(level(between(0.05, 0.06), 100)).toBeCloseTo(0.125, 2);
    expect(peak(between(0.08, 0.095))).toBeCloseTo(0.5, 2);
  });

  test('the same notes click with no fade', () => {
    expect(largestStep(voice({ table, notes, fade: 0 }).run(silence(at(0.13))))).toBeGreaterThan(0.49);
  });

  test('a table that plays once fades before it runs out', () => {
    const output = voice({ table: [...table, ...table], period: 64, frequency: 100, loop: false }).run(silence(1200));
    expect(largestStep(output)).toBeLessThan(smooth(100));
    expect([peak(output.subarray(240, 720)) > 0.49, peak(output.subarray(960))]).toEqual([true, 0]);
  });

  test('setting a note or an amplitude has none', () => {
    const running = voice({ table, note: 'A1', tunable: true });
    const pieces = [{}, { note: 45 }, { amplitude: 0 }, { amplitude: 0.5 }].map((changes) => {
      running.set(changes);
      return running.run(silence(2000));
    });
    expect(largestStep(Float64Array.from(pieces.flatMap((piece) => [...piece])))).toBeLessThan(smooth(110) + 0.5 / 240);
    expect(pitch(pieces[1])).toBeCloseTo(110, 1);
    expect(peak(pieces[2].subarray(240))).toBe(0);
    expect(peak(pieces[3])).toBeCloseTo(0.5, 2);
  });

  test('no list of notes has any, and the kernel follows its model through all of them', () => {
    const entry = fc.record({
      gap: fc.integer({ min: 1, max: 400 }),
      frequency: fc.integer({ min: 50, max: 110 }),
      length: fc.option(fc.integer({ min: 1, max: 600 }), { nil: undefined }),
      gain: fc.constantFrom(0, 0.3, 1),
    });
    fc.assert(
      fc.property(fc.array(entry, { minLength: 1, maxLength: 6 }), fc.boolean(), (entries, loop) => {
        let sample = -1;
        const list = entries.map(({ gap, length, ...note }) => {
          sample += gap;
          return { ...note, time: sample / RATE, duration: length && length / RATE };
        });
        const running = voice({ table, notes: list, loop, interpolation: 'hermite' });
        const [output, ideal] = [running.run(silence(sample + 1000)), running.ideal(silence(sample + 1000))];
        expect(peak(difference(output, ideal))).toBeLessThan(1e-6);
        expect(largestStep(output)).toBeLessThan(smooth(110));
      }),
      { numRuns: 30 },
    );
  });
});

test('`check` hears a late note, and fails the one that overflows', async () => {
  const late = async (gain) => {
    const notes = [{ time: 5, note: 'A4', gain }];
    const block = { type: 'wavetable', table: [1, 1, -1, -1], interpolation: 'hermite', amplitude: 1, notes };
    const { pass, overflows } = await check(compile(block, { sampleRate: 8000 }));
    return [pass, overflows > 0];
  };
  expect([await late(0.5), await late(1)]).toEqual([
    [true, false],
    [false, true],
  ]);
});
