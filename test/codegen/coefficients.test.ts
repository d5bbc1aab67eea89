import fc from 'fast-check';
import { expect, test } from 'vitest';
import { parse } from 'yaml';
import { exportCoefficients } from '../../src/codegen/coefficients/index.js';
import { COEFFICIENT_TARGETS } from '../../src/codegen/targets.js';
import { firFilter, sosFilter } from '../../src/design/run.js';
import { importCoefficients } from '../../src/workflows/import/import.js';
import { bytesOf, python, tool } from '../io/support.js';
import { scratchFolder } from '../support/scratch.js';

const scratch = scratchFolder();
const SECTIONS = [
  [0.02, 0.04, 0.02, 1, -1.56, 0.64],
  [1.2, -1.9, 0.9, 2, -3.1, 1.7],
];
const DESIGN = {
  name: 'tone',
  sampleRate: 48_000,
  blocks: [{ sos: SECTIONS }, { taps: [-0.5, 0.25, 0.125, 1e-7] }, { taps: [-0.75] }, { taps: [0.1, 0.2, 0.4] }],
};
const INPUT = Float64Array.from({ length: 2000 }, (_, index) => Math.imul(index + 1, 0x9e37_79b1) / 2 ** 33);
const IDEAL = DESIGN.blocks.reduce((x, { sos, taps }) => (sos ? sosFilter(sos) : firFilter(taps))(x), INPUT);

function save(to, design) {
  const [[name, content]] = Object.entries(exportCoefficients(to, design));
  return scratch.write(name, content);
}

function expectIdeal(output, tolerance) {
  expect(output).toHaveLength(IDEAL.length);
  expect(Math.max(...IDEAL.map(Math.abs))).toBeGreaterThan(1e-3);
  expect(Math.max(...IDEAL.map((value, index) => Math.abs(value - output[index])))).toBeLessThan(tolerance);
}

test('SoX, given the arguments, agrees with the float64 filter to its 32-bit rounding', () => {
  const args = ['--effects-file', save('sox', DESIGN), ...'-D -r 48000 -c 1 -t f64 - -t f64 -'.split(' ')];
  expectIdeal(new Float64Array(new Uint8Array(tool('sox', args, { input: bytesOf(INPUT) })).buffer), 1e-8);
});

test('SciPy runs the module and loads the CSV', () => {
  save('scipy', DESIGN);
  save('csv', { ...DESIGN, blocks: DESIGN.blocks.slice(0, 1) });
  const script = `
import json, sys, numpy, tone
print(json.dumps([tone.fs, tone.apply(json.load(sys.stdin)).tolist(), numpy.loadtxt('tone.csv', delimiter=',').tolist()]))`;
  const [rate, output, loaded] = JSON.parse(python(script, { cwd: scratch.root, input: JSON.stringify([...INPUT]) }));
  expectIdeal(output, 1e-14);
  expect([rate, loaded]).toEqual([48_000, [SECTIONS[0], [0.6, -0.95, 0.45, 1, -1.55, 0.85]]]);
});

test.each(COEFFICIENT_TARGETS)('%s: export then import gives the same float64s', (to) => {
  const value = fc.oneof(
    fc.integer({ min: -20, max: 20 }),
    fc.double({ min: -4, max: 4, noNaN: true }).map((x) => x + 0),
  );
  const first = value.filter((x) => x !== 0);
  const section = fc.tuple(first, value, value, fc.constant(1), value, value);
  const sos = fc.record({ sos: fc.array(section, { minLength: 1, maxLength: 6 }) });
  const taps = fc.tuple(fc.array(value, { maxLength: 12 }), first).map(([start, end]) => ({ taps: [...start, end] }));
  // SoX has no mark between one block of sections and the next.
  const blocks = fc
    .array(fc.oneof(sos, taps), { minLength: 1, maxLength: 4 })
    .filter((list) => to !== 'sox' || !list.some((block, index) => block.sos && list[index + 1]?.sos));
  const rate = fc.constantFrom(1, 250, 5512.5, 44_100, 2e6);
  fc.assert(
    fc.property(blocks, rate, (list, sampleRate) => {
      const path = save(to, { name: 'trip', sampleRate, blocks: list });
      const pipeline = parse(importCoefficients(path, to === 'sox' ? { sampleRate } : {}).pipeline);
      const chain = list.map(({ sos, taps }) => (sos ? { type: 'sos', sections: sos } : { type: 'fir', taps }));
      expect(pipeline).toEqual({ version: 1, sampleRate, format: 'q15', chain });
    }),
    { numRuns: 150 },
  );
});

test("a user's name reaches only the file's name, as an identifier that hides nothing", () => {
  const names = (name) => COEFFICIENT_TARGETS.flatMap((to) => Object.keys(exportCoefficients(to, { ...DESIGN, name })));
  expect(names('../2 "way"\n')).toEqual(['py', 'm', 'csv', 'sox.txt'].map((end) => `filter_2_way_.${end}`));
  expect(names('filter')).toEqual(['filter_coefficients.py', 'filter_coefficients.m', 'filter.csv', 'filter.sox.txt']);
});
