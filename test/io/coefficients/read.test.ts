import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { readCoefficients } from '../../../src/io/coefficients/read.js';
import { importCoefficients } from '../../../src/workflows/import/import.js';
import { scratchFolder } from '../../support/scratch.js';
import { damaged, expectClear, python } from '../support.js';
import { A, B, CMSIS_FILES, FIR_FILES, SOS, SOS_FILES, TAPS, TRANSFER_FILES } from './samples.js';

const scratch = scratchFolder();
const read = (text, options = {}) => readCoefficients(text, 'f', { sampleRate: 48_000, ...options });

describe.each([
  ['sections', SOS_FILES, { type: 'sos', sections: SOS }],
  ['b and a', TRANSFER_FILES, { type: 'transfer', b: B, a: A }],
  ['taps', FIR_FILES, { type: 'fir', taps: TAPS }],
  ['CMSIS-DSP', CMSIS_FILES, undefined],
])('%s', (_, files, block) => {
  for (const [name, text, options, ownBlock] of files) {
    test(name, () => expect(read(text, options).chain).toEqual([ownBlock ?? block]));
  }
});

describe('what NumPy prints', () => {
  const { cases, elided } = JSON.parse(
    python(`
import io, json, numpy as np
from scipy import signal
def printed(*values):
    out = io.StringIO(); print(*values, file=out); return out.getvalue()
def saved(values, **options):
    out = io.StringIO(); np.savetxt(out, values, **options); return out.getvalue()
cases = []
for order in (2, 5, 8):
    sos = signal.ellip(order, 0.5, 60, 0.1, output='sos')
    for text in (printed(sos), repr(sos), 'Out[3]: \\n' + repr(sos), printed('sos =', sos), saved(sos), saved(sos, delimiter=',', header='b0,b1,b2,a0,a1,a2')):
        cases.append([text, 'sos', sos.ravel().tolist()])
    b, a = signal.butter(order, 0.2)
    for text in (printed((b, a)), printed(b, a), printed(b) + printed(a), printed('b:', b) + printed('a:', a), printed(list(b), list(a))):
        cases.append([text, 'transfer', [*b, *a]])
for length in (7, 8, 10, 12, 16, 24, 30, 101):
    for taps in (signal.firwin(length, 0.2), signal.firwin(length, 0.23, window='boxcar')):
        for text in (printed(taps), repr(taps), saved(taps)):
            cases.append([text, 'fir', taps.tolist()])
long = signal.firwin(1001, 0.2)
wrapped = np.array2string(long, max_line_width=55)
print(json.dumps({'cases': cases, 'elided': [printed(long), repr(long), wrapped, printed(np.tile(sos, (50, 1)))]}))`),
  );

  test('is read to the digits printed', () => {
    expect(cases).toHaveLength(81);
    for (const [text, type, values] of cases) {
      const [{ type: found, ...lists }] = read(text).chain;
      expect([found, Object.values(lists).flat(2)], text).toEqual([type, values.map((v) => expect.closeTo(v, 7))]);
    }
  });

  test('is refused when it leaves values out', () => {
    expect(elided[2]).toMatch(/\.\.\.\n/);
    for (const text of elided) expect(() => read(text), text).toThrow(/leaves values out/);
  });
});

describe('it asks, and does not guess', () => {
  test.each([
    ['b0,b1,b2,a1,a2\n0.1,0.2,0.1,1.5,-0.6', /sign convention is ambiguous.*stable only if they are added.*--feedback/],
    ['0.1,0.2,0.1,-1.5,0.6\n0.2,0.2,0.1,-1.2,0.6', /column order is ambiguous.*--columns.*--feedback/],
    ['0.1,0.2,0.1,-1.5,0.6', /taps or sections/],
    ['0.1,0.2,0.1,-1.5,0.6\n1,2,1,-1.2,0.6', /form is ambiguous.*--as/],
    ['1,-1.5,0.6,0.1,0.2,0.1\n1,-1.2,0.6,0.1,0.2,0.1', /ambiguous/],
    ['a0,a1,a2,b1,b2\n0.1,0.2,0.1,-1.5,0.6', /no column b0.*b for the numerator/],
    ['a0 = 0.1; a1 = 0.2; a2 = 0.1; b0 = 1; b1 = -1.5; b2 = 0.6;', /calls the numerator a/],
    ['1,-2,1\n1,-1.9,0.91', /either could be the denominator/],
    ['b = [0.1 0.2 0.1]; a = [-1.5 0.6];', /a0 may be left out/],
    ['8192\n16384\n8192', /scaling is ambiguous.*--fraction-bits/],
    ['float h[] = {0.5f, 0.25f};', /order of the taps is ambiguous/],
    ['q15_t c[] = {16, 0, 32, 16, 32767, -15900};', /ambiguous.*--cmsis/],
    ['q15_t c[] = {1, 0, 2, 1, 9, -4};\narm_biquad_cascade_df1_init_q15(&S, 1, c, s, 1);', /df1_q15 or .*df1_fast_q15/],
    ['q15_t c[] = {1, 0, 2, 1, 9, -4};\narm_biquad_cascade_df1_q15(&S, x, y, 8);', /--post-shift/],
    ['low = [0.5 0.5]; high = [0.5 -0.5];', /more than one set.*"low", "high".*--variable/],
    ['sos = [1 2 1 1 -1 0.5]; k = 0.1;', /whether "k" still has to multiply/],
    ['#define GAIN 4.0\nfloat h[] = {1.0, 2.0, 1.5, 2.0, 1.0};', /whether "GAIN"/],
    ['0,5\n0,25\n1,5', /two columns, or one number with a decimal comma/],
  ])('%j', (text, message) => {
    expect(() => read(text)).toThrow(message);
  });

  test('two CMSIS-DSP filters are a cascade only where one feeds the other', () => {
    const firmware = (second) => `q31_t low[2] = {1, 2};\nq31_t high[2] = {3, -4};
arm_fir_init_q31(&L, 2, low, s, 8); arm_fir_init_q31(&H, 2, high, t, 8);
arm_fir_q31(&L, in, middle, 8); arm_fir_q31(&H, ${second}, out, 8);`;
    expect(read(firmware('middle')).chain.map(({ coefficients }) => coefficients)).toEqual([
      [1, 2],
      [3, -4],
    ]);
    expect(() => read(firmware('in'))).toThrow(/more than one set/);
  });

  test('a gain is applied when it is named, and reported when it is not', () => {
    const text = 'sos = [1 2 1 1 -1 0.5]; k = 0.5;';
    expect(read(text, { variables: ['sos', 'k'] }).chain[0].sections).toEqual([[0.5, 1, 0.5, 1, -1, 0.5]]);
    expect(read(text, { variables: ['sos'] }).notes).toEqual(['Not applied: "k".']);
  });

  test.each([
    ['b =\n\n    0.0004    0.0017    0.0004\n\na =\n\n    1.0000   -1.8000    0.8100\n', /format long/],
    ['1,2,1,1,-1.5,0.6\n1,2,1,1,-1.2,0.7', /gain \(G in MATLAB\), it is missing/],
    ['0.1,0.2,0.1,1,1.5,-0.6', /unstable with its feedback subtracted/],
    ['left_b = [0.5 0.5]; left_a = [0.4 0.6];', /read as the denominator/],
    ['fir 0.25 0.5 0.25', /looks 1 sample\(s\) ahead/],
    ['fs = 8000\nh = [0.5, 0.5]', /The file says 8000 Hz/],
  ])('%j is read with a note', (text, note) => {
    expect(read(text).notes).toEqual([expect.stringMatching(note)]);
  });
});

describe('nothing is dropped or made up', () => {
  test.each([
    ['b = [1 2 1];\nb = b / sum(b);', /f:2: "b" is set more than once/],
    ['b = np.array([0.5, 1.5])\nb /= 4', /f:2: "b" is set more than once, or changed/],
    ['sos = [1 2 1 1 -1 0.5];\nsos(1,1:3) = 0.1 * sos(1,1:3);', /f:2: "sos" is set more than once, or changed/],
    ['b = [0.5 0.5];\na = poly(p);', /f:2: "poly" cannot be read/],
    ['h = [0.2] * 5', /"\*" cannot be read/],
    ['h = [0.5 - 0.25 0.1];', /"-" cannot be read/],
    ['h = [0.5, 1+2j]', /cannot be read/],
    ['h = [0,5 0,25]', /comma between them and some only a space/],
    ['float h[] = {1/3, 1/3};', /"\/" cannot be read/],
    ['float h[] = {0.5\n -0.25};', /f:2: "-" cannot be read/],
    ['q15_t h[] = {Q15(0.5), Q15(0.5)};', /"Q15" cannot be read/],
    ['float h[] = {\n#if WIDE\n0.5,\n#else\n0.25,\n#endif\n};', /f:2: .*depend on an #if.*--define WIDE=N/],
    ['q15_t h[] = {32768, 0};', /32768 does not fit/],
    ['float h[4] = {0.5, 0.5};', /declared with 4 values and lists 2/],
    ['h = [0.5, 0.25,', /never closed/],
    ['{"b": [0.5, 0.5],', /never closed/],
    ['{"taps": [0.5, null]}', /Value 2 of "taps" is not a finite number/],
    ['taps\n0.5\noops\n0.25\n0.1', /more than one set/],
    ['taps\n0.5\n0.25\noops\n0.1', /more than one set/],
    ['0.5\n0.25\nO.1', /f:3: "O.1" follows the numbers/],
    ['0.5\nNaN\n0.1', /f:2: "NaN" is not a finite number/],
    ['0.5,,0.1', /Value 2 is an empty cell/],
    ['b0,b1,b2,a0,a1,a2\n1,2,1,1,-1,0.5\n1,2,1,1,-1', /Section 2 has no a2/],
    ['1,2,1,1,-1,0.5\n1,2,1,1,-1', /2 rows of 6 or 5|either could be/],
    ['b,a\nabout 0.1,1\n0.2,-0.5\n0.1,0.2', /f:2: "about 0.1" is not/],
    ['b0,b1,b2,a0,a1,a2\n1,2,1,0,-1,0.5', /Section 1 has a0 = 0/],
    ['h =\n Columns 1 through 2\n 0.1 0.2\n Columns 5 through 6\n 0.1 0.2', /do not follow on/],
    ['b =\n 0.0000 0.0000\na =\n 1.0000 -0.9999', /all zeros.*too few digits/],
    ['sos = [1 2 1 1 -1 0.5]; g = [1 2 3];', /3 gains for 1 section/],
    ['{"blocks": [{"sampleRate": 8, "taps": [1]}, {"sampleRate": 4, "taps": [1]}]}', /different sample rates/],
    ['z = [-1 -1];', /zeros and poles/],
    ['sox a.wav b.wav highpass 20 biquad 1 0 0 1 0 0', /"highpass" is not a coefficient/],
    ['biquad 1 0 0 1 0', /biquad has 5 argument/],
    ['0.001\n'.repeat(32_769), /32769 taps; the limit is 32768/],
    [`h = ${'['.repeat(5000)}1${']'.repeat(5000)}`, /cannot be read/],
    ['', /No coefficients/],
  ])('refusal %#', (text, message) => {
    expect(() => read(text)).toThrow(message);
  });

  test('an option with no effect is refused', () => {
    expect(() => read('0.5 0.5', { postShift: 1 })).toThrow(/--post-shift has no bearing/);
  });
});

describe('the sample rate', () => {
  const rateOf = (heading) => read(`${heading}\nh = [0.5, 0.5];`, { sampleRate: undefined }).sampleRate;

  test.each([
    'Fs = 44.1e3;',
    '#define SAMPLE_RATE 44100UL',
    '/* sampling frequency: 44,1 kHz */',
    '% FS = 44.1K',
    'fs = 44_100',
  ])('is found in %j', (heading) => expect(rateOf(heading)).toBe(44_100));

  test.each(['', 'fs = 96000 / 2', 'fs = 2', 'fs = 8000 % was fs = 16000', '% fs = 48 kilohertz', 'fs_khz = 48'])(
    'is asked for after %j',
    (heading) => expect(() => rateOf(heading)).toThrow(/--sample-rate/),
  );
});

test('a damaged file gives finite coefficients or a clear error', () => {
  const outcomes = { read: 0, refused: 0 };
  const files = [...SOS_FILES, ...TRANSFER_FILES, ...FIR_FILES, ...CMSIS_FILES];
  const cases = fc.constantFrom(...files).chain(([, text, options]) => fc.tuple(damaged([text]), fc.constant(options)));
  const property = fc.property(cases, ([bytes, options]) => {
    const path = scratch.write('damaged', bytes);
    try {
      const { pipeline } = importCoefficients(path, { sampleRate: 8000, ...options });
      expect(pipeline.slice(pipeline.indexOf('chain:'))).not.toMatch(/NaN|Infinity|undefined|\[\]|, [,\]]/);
      outcomes.read++;
    } catch (error) {
      expectClear(error, path);
      outcomes.refused++;
    }
  });
  fc.assert(property, { numRuns: 1500 });
  expect(Math.min(outcomes.read, outcomes.refused)).toBeGreaterThan(200);
});
