import { fileURLToPath } from 'node:url';
import { describe, expect, test } from 'vitest';
import { parse } from 'yaml';
import { pipelineFromText } from '../../src/io/pipeline-file.js';
import { importCoefficients } from '../../src/workflows/import/import.js';
import { fxsim } from '../support/cli.js';
import { readSignal } from './support.js';

const fixture = (name) => fileURLToPath(new URL(`../fixtures/files/${name}`, import.meta.url));
const fir = (taps, unit = 1) => [{ type: 'fir', taps: taps.map((tap) => tap / unit) }];
const near = (rows) => rows.map((row) => row.map((value) => expect.closeTo(value, 5)));
const RATE = { sampleRate: 8000 };
const Q15 = { ...RATE, fractionBits: 15 };
const BUTTERWORTH = [
  {
    type: 'sos',
    sections: near([
      [0.0618852, 0.1237704, 0.0618852, 1, -1.0485996, 0.2961404],
      [0.0779563, 0.1559127, 0.0779563, 1, -1.3209134, 0.6327388],
    ]),
  },
];

describe('coefficients', () => {
  test.each([
    ['label.txt', RATE, fir([0.05, 0.25, 0.4, 0.25, 0.05]), /lowpass.*DC gain 1\.00/],
    ['bare-hex.txt', { ...Q15, as: 'taps' }, fir([-96, 256, 1024, 256, 32], 32_768), /hexadecimal/],
    ['taps.coe', Q15, fir([-120, 1400, 3000, 1400, -120], 32_768), /lowpass/],
    [
      'a-is-numerator.c',
      {},
      [{ type: 'transfer', b: [0.0674553, 0.1349105, 0.0674553], a: [1, -1.1429805, 0.4128016] }],
      /lowpass, -3 dB at 100 Hz, DC gain 1\.00/,
    ],
    ['gain-divides.c', RATE, fir([0.1, 0.5, 0.9, 1, 0.9, 0.5, 0.1], 4), /DC gain 1\.00/],
    ['khz.m', {}, fir([0.1, 0.2, 0.4, 0.2, 0.1]), /at 8000 Hz/],
    ['array-body.h', Q15, fir([0x0fa0, 0x1f40, 0x2240, 0x1f40, 0x0fa0], 32_768), /lowpass/],
    ['products.h', Q15, fir([3319, 6596, 12_936, 6596, 3319], 32_768), /truncated/],
    [
      'ParametricEQ.txt',
      { sampleRate: 48_000 },
      [
        { type: 'gain', gainDb: -3 },
        { type: 'biquad', shape: 'lowshelf', frequency: 120, q: 0.7, gainDb: 2.5 },
        { type: 'biquad', shape: 'peak', frequency: 900, q: 1.2, gainDb: -3 },
      ],
      /a gain of -3 dB, then 2 biquads.*equaliser, from -6\.0 dB at 89\d Hz to -0\.5 dB/,
    ],
    ['biquad-list.txt', {}, BUTTERWORTH, /lowpass, -3 dB at 20 Hz, DC gain 1\.00/],
    ['labelled-sections.txt', { sampleRate: 200 }, BUTTERWORTH, /lowpass, -3 dB at 20 Hz, DC gain 1\.00/],
    ['if-else.c', { ...RATE, define: ['WIDE'], tapOrder: 'forward' }, fir([0.25, 0.5, 0.25, 0]), /4 taps/],
    ['if-else.c', { ...RATE, undefine: ['WIDE'] }, fir([0.25, 0.5, 0.25]), /3 taps/],
    ['compound-literal.c', RATE, fir([0.1, 0.2, 0.4, 0.2, 0.1]), /5 taps/],
  ])('%s', (name, options, chain, said) => {
    const { pipeline, notes } = importCoefficients(fixture(name), options);
    expect(parse(pipeline).chain).toEqual(chain);
    expect(notes.join(' ')).toMatch(said);
    expect(pipelineFromText(pipeline, 'imported.yaml').stages).toHaveLength(chain.length);
  });

  test('the command offers the branches of an #if, and takes the answer', () => {
    const asked = fxsim(['import', fixture('if-else.c')]);
    expect([asked.status, asked.stdout]).toEqual([2, '']);
    expect(asked.stderr).toMatch(
      /4 values at line 2 or 3 values at line 4.*--define WIDE or --undefine WIDE.*--sample-rate/,
    );
    const answered = fxsim(['import', fixture('if-else.c'), '--undefine', 'WIDE', '--sample-rate', '8k']);
    expect(parse(answered.stdout).chain).toEqual(fir([0.25, 0.5, 0.25]));
  });

  test('--columns may not contradict the labels', () => {
    const options = { ...RATE, columns: ['b0', 'b1', 'b2', 'a0', 'a1', 'a2'] };
    expect(() => importCoefficients(fixture('labelled-sections.txt'), options)).toThrow(
      /--columns contradicts the file/,
    );
  });
});

describe('signals', () => {
  const XYZ = [12, -30, 990, 14, -31, 1001, 11, -29, 995];
  const AXES = [0.12, -0.3, 0.98, 0.14, -0.31, 0.99, 0.11, -0.29, 0.97].map((value) => Math.round(value * 32_768));

  test.each([
    ['axes.txt', { channels: 3, codes: AXES, warnings: [] }],
    ['plotter.txt', { channels: 3, codes: XYZ, warnings: [] }],
    ['cut-first-line.txt', { channels: 3, codes: XYZ, warnings: [expect.stringMatching(/Line 1, "0,990", is cut/)] }],
    ['big-endian.wav', { channels: 1, codes: [0, 8192, -8192, 4096], warnings: [] }],
    ['bare-hex.txt', { codes: [-96, 256, 1024, 256, 32], warnings: [expect.stringMatching(/hexadecimal/)] }],
  ])('%s', async (name, signal) => {
    expect(await readSignal(fixture(name), RATE)).toMatchObject(signal);
  });

  test('coarse-times.csv', async () => {
    const { codes, warnings } = await readSignal(fixture('coarse-times.csv'), { sampleRate: 1000 });
    expect([codes.length, warnings]).toEqual([3000, []]);
  });
});
