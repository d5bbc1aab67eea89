import { execFileSync } from 'node:child_process';
import { describe, expect, test } from 'vitest';
import { fullScale } from '../../src/fixed/arithmetic.js';
import { ROUNDINGS } from '../../src/fixed/rounding.js';
import { createPipeline, Processor } from '../../src/index.js';
import { checked, errors } from '../support/checked.js';
import { hiss } from './signal/measure.js';

const PORTS = { magnitude: ['x', 'y'], atan2: ['y', 'x'] };

/** A block with all of its ports wired. */
function wired(block) {
  const from = PORTS[block.type];
  return {
    chain: [{ ...block, name: 'f', ...(from && { from }) }],
    ...(from && { inputs: from }),
    ...(block.type === 'sincos' && { outputs: ['f.sin', 'f.cos'] }),
  };
}

function run(block, format, codes, settings = {}) {
  const processor = new Processor(createPipeline({ sampleRate: 48000, format, ...settings, ...wired(block) }));
  const output = processor.process(new (format === 'q15' ? Int16Array : Int32Array)(codes));
  return { output, overflows: processor.overflows() };
}

/** A NumPy expression of the samples `x`, or of the pairs `a` and `b`, in codes. */
function numpy(expression, format, codes) {
  const script = `import sys
from numpy import *
x = frombuffer(sys.stdin.buffer.read(), int32) / ${fullScale(format)}
a, b = x[0::2], x[1::2]
sys.stdout.buffer.write(((${expression}) * ${fullScale(format)}).tobytes())`;
  const bytes = execFileSync('/usr/bin/python3', ['-c', script], {
    env: { OPENBLAS_NUM_THREADS: '1' },
    input: codes,
    maxBuffer: 1 << 28,
  });
  return new Float64Array(new Uint8Array(bytes).buffer);
}

const range = (from, to) => Array.from({ length: to - from }, (_, i) => from + i);

/** Zero, the ends of the range, and each power of two with its neighbours. */
function edges(format) {
  const scale = fullScale(format);
  const near = range(0, Math.log2(scale) + 1).flatMap((bit) => [-1, 0, 1].map((step) => 2 ** bit + step));
  return [...new Set(near.flatMap((code) => [code, 0 - code]))].filter((code) => code >= -scale && code < scale);
}

/** Half are uniform, and half are spread evenly over the octaves, a pair at a time. */
function random(format, count) {
  const scale = fullScale(format);
  const octave = (n) => (n % 4 < 2 ? 0 : (n >> 2) % Math.log2(scale));
  return hiss(count, 1).map((x, n) => Math.floor((x * scale) / (1 << octave(n))));
}

const singles = (format) => (format === 'q15' ? range(-32768, 32768) : [...edges(format), ...random(format, 200_000)]);

function pairs(format) {
  const square = (codes) => codes.flatMap((a) => codes.flatMap((b) => [a, b]));
  const ratios = format === 'q15' ? range(-32768, 32768).flatMap((code) => [code, -32768, 23170, code]) : [];
  return [...square(edges(format)), ...square(range(-64, 65)), ...ratios, ...random(format, 400_000)];
}

/** Made once, since making them takes longer than running them. */
const CODES = Object.fromEntries(
  ['q15', 'q31'].map((format) => [format, [singles, pairs].map((make) => Int32Array.from(make(format)))]),
);

// The worst errors, in steps of the format, are those that docs/levels.md states.
describe.each([
  [{ type: 'sqrt' }, 'sqrt(maximum(x, 0))', 0.5, 0.5],
  [{ type: 'magnitude' }, 'hypot(a, b)', 0.5, 0.5],
  [{ type: 'sincos' }, 'stack([sin(pi * x), cos(pi * x)], 1)', 1.46, 12.5],
  [{ type: 'atan2' }, 'arctan2(a, b) / pi', 0.67, 1],
  [{ type: 'log2' }, 'log2(maximum(x, 2.0 ** -16)) / 16', 0.51, 0.55],
  [{ type: 'log2', octaves: 32 }, 'log2(maximum(x, 2.0 ** -32)) / 32', 0.51, 0.55],
  [{ type: 'log2', octaves: 1 }, 'log2(maximum(x, 0.5))', 0.57, 1.1],
  [{ type: 'exp2' }, 'exp2(16 * minimum(x, 0))', 0.56, 1.1],
  [{ type: 'exp2', octaves: 32 }, 'exp2(32 * minimum(x, 0))', 0.56, 1.1],
  [{ type: 'exp2', octaves: 1 }, 'exp2(minimum(x, 0))', 0.56, 1.1],
])('%j', (block, expression, q15, q31) => {
  test.each([
    ['q15', q15],
    ['q31', q31],
  ])('in %s is within %f steps of NumPy', (format, most) => {
    const codes = CODES[format][PORTS[block.type] ? 1 : 0];
    const { output, overflows } = run(block, format, codes);
    const largest = fullScale(format) - 1;
    const due = numpy(expression, format, codes);
    expect(output.length).toBe(due.length);
    const worst = due.reduce((own, code, n) => Math.max(own, Math.abs(output[n] - Math.min(code, largest))), 0);
    // NumPy's own rounding is a millionth of a Q31 step.
    expect(worst).toBeLessThanOrEqual(most + 1e-6);
    expect(overflows.map(({ node }) => node)).toEqual(block.type === 'magnitude' ? ['y'] : []);
  });
});

describe.each(['q15', 'q31'])('in %s', (format) => {
  const scale = fullScale(format);
  const TYPES = ['sqrt', 'sincos', 'atan2', 'log2', 'exp2'];
  const edgesFor = (type) =>
    PORTS[type] ? edges(format).flatMap((a, i, all) => [a, all[(7 * i) % all.length]]) : edges(format);

  test.each(TYPES)('%s cannot trap under any rounding', (type) => {
    for (const rounding of ROUNDINGS)
      expect(run({ type }, format, edgesFor(type), { rounding, overflow: 'trap' }).overflows).toEqual([]);
  });

  test('atan2 is exact on the axes and diagonals, and keeps the sign of y beside ±π', () => {
    const points = [0, 0, 0, 9, 9, 9, 9, 0, -9, -9, 0, -9, 1, -scale, -1, -scale];
    const angles = [0, 0, scale / 4, scale / 2, -0.75 * scale, scale - 1];
    const output = [...run({ type: 'atan2' }, format, points).output];
    expect(output.slice(0, -2)).toEqual(angles);
    expect(output.slice(-2).map(Math.sign)).toEqual([1, -1]);
  });

  test('atan2 gives 0 under its threshold, which lets it pass after filters', async () => {
    const [block, edge] = [{ type: 'atan2', threshold: 1 / 64 }, scale / 64];
    expect([...run(block, format, [edge - 1, 1 - edge, edge, 0]).output]).toEqual([0, scale / 2]);
    const filters = ['a', 'b'].map((input) => ({
      type: 'biquad',
      shape: 'lowpass',
      frequency: 6000,
      name: `${input}2`,
      from: [input],
    }));
    const settings = { format, inputs: ['a', 'b'], inputLevel: 0.5 };
    expect(errors(await checked([...filters, { ...block, from: ['a2', 'b2'] }], settings))).toEqual([]);
  });

  test('exp2 undoes log2, to within what a step of the logarithm is worth', () => {
    const codes = CODES[format][0].filter((code) => code >= scale / 2 ** 16);
    const back = run({ type: 'exp2' }, format, run({ type: 'log2' }, format, codes).output).output;
    expect(codes.filter((code, n) => Math.abs(back[n] - code) > 2 + (0.6 * 16 * Math.LN2 * code) / scale)).toHaveLength(
      0,
    );
  });

  test.each([...TYPES, 'magnitude'])('check finds nothing in %s, and proves it free of overflow', async (type) => {
    const settings = { inputLevel: type === 'magnitude' ? 0.7 : 1, require: { snrDb: 80, noOverflow: true } };
    expect((await checked([], { format, ...settings, ...wired({ type }) })).findings).toEqual([]);
  });

  test('check fails a magnitude that reaches 1', async () => {
    expect(errors(await checked([], { format, inputLevel: 0.9, ...wired({ type: 'magnitude' }) }))).toContain(
      'overflow',
    );
  });
});

test('a scale that is no power of two is refused', () => {
  expect(() => run({ type: 'log2', octaves: 20 }, 'q15', [])).toThrow(/20 is not a power of two/);
});
