import { mkdtempSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { ROUTINE_NAMES } from '../../src/blocks/cmsis/routines.js';
import { check, createPipeline, exportPipeline, Processor } from '../../src/index.js';
import { retarget } from '../../src/io/pipeline-file.js';
import { withEdits } from '../../src/pipeline/edits.js';
import { outcomesOn } from '../codegen/c/harness.js';

const vectors = readFileSync('test/fixtures/cmsis/cmsis-frames.jsonl', 'utf8')
  .trim()
  .split('\n')
  .map((line) => JSON.parse(line));

const run = (pipeline, input, engine = 'wasm') => [...new Processor(pipeline, { engine }).process(input)];
const TWO = { inputs: ['a', 'b'], outputs: ['f.estimate', 'f.error'] };
const pipelineOf = (name, keys = {}, settings = {}) =>
  createPipeline({
    sampleRate: 8000,
    format: name.slice(-3),
    ...(keys.from && TWO),
    ...settings,
    chain: [{ type: 'cmsis', name: 'f', function: name, ...keys }],
  });
const codesOf = (pipeline) => pipeline.stages[0].block.findings().map(({ code }) => code);

function noise(length, peak) {
  let seed = 1;
  return Array.from({ length }, () => {
    seed = (seed * 48271) % 2147483647;
    return Math.round((seed / 2 ** 30 - 1) * peak);
  });
}

describe("the library's vectors", () => {
  test('cover every function', () => {
    expect(new Set(vectors.map(({ pipeline }) => pipeline.chain[0].function))).toEqual(new Set(ROUTINE_NAMES));
  });

  test.each(vectors)('$name', ({ pipeline, input, output }) => {
    // The pipeline's own rounding and overflow must not reach the function.
    const built = createPipeline({ ...pipeline, rounding: 'half-even', overflow: 'trap' });
    for (const engine of ['reference', 'wasm']) expect(run(built, input, engine)).toEqual(output);
  });

  test('come out of the exported C', async () => {
    // Cases of one function with no memory run one after another, so that it is compiled once.
    const cases = new Map();
    for (const { name, pipeline, input, output } of vectors) {
      const key = /pid|lms/.test(name) ? name : JSON.stringify(pipeline);
      if (!cases.has(key)) cases.set(key, { label: name, program: createPipeline(pipeline), input: [], output: [] });
      cases.get(key).input.push(...input);
      cases.get(key).output.push(...output);
    }
    const subjects = [...cases.values()];
    const outcomes = await outcomesOn('host', subjects);
    expect(outcomes.map(({ output }) => [...output])).toEqual(subjects.map(({ output }) => output));
  }, 180_000);
});

describe('the ideal model has the scale of the function', () => {
  const from = TWO.inputs;
  test.each([
    ['arm_cfft_q31', { size: 512 }, 1024],
    ['arm_cfft_q31', { size: 1024, inverse: true }, 2048],
    ['arm_rfft_q31', { size: 512 }, 512],
    ['arm_rfft_q31', { size: 256, inverse: true }, 258],
    ['arm_cmplx_mag_q31', {}, 200],
    ['arm_rms_q31', { size: 50 }, 200],
    ['arm_pid_q31', { kp: 5e8, ki: 1e7, kd: 2e8 }, 200],
    ['arm_lms_q31', { taps: 5, mu: 1e9, postShift: 1, from }, 400],
    ['arm_lms_norm_q31', { taps: 5, mu: 2e8, from }, 400],
  ])('%s %j', (name, keys, length) => {
    const [pipeline, input] = [pipelineOf(name, keys), noise(length, 2 ** 29)];
    const ideal = pipeline.stages[0].block.ideal()(Float64Array.from(input, (code) => code / 2 ** 31));
    const errors = run(pipeline, input).map((code, i) => code / 2 ** 31 - ideal[i]);
    expect(errors).toHaveLength(ideal.length);
    expect(Math.hypot(...errors) / Math.hypot(...ideal)).toBeLessThan(1e-5);
  });
});

describe('a Q15 FFT follows the target', () => {
  const [m4, m0] = ['cortex-m4', 'cortex-m0plus'].map((core) =>
    vectors.find(({ name }) => name === `arm_cfft_q15 32 moderate on ${core}`),
  );

  test('from a flag, an edit or a profile file', () => {
    expect(m0.input).toEqual(m4.input);
    expect(m0.output).not.toEqual(m4.output);
    const pipeline = createPipeline(m4.pipeline);
    expect(run(retarget(pipeline, { target: 'rp2040' }), m0.input)).toEqual(m0.output);
    expect(run(withEdits(pipeline, [{ path: ['target'], value: 'cortex-m3' }]), m0.input)).toEqual(m0.output);
    const folder = mkdtempSync(join(tmpdir(), 'fxsim-'));
    try {
      const target = join(folder, 'board.yaml');
      writeFileSync(target, 'core: cortex-m0\nclock: 48 MHz\n');
      expect(run(retarget(pipeline, { target }), m0.input)).toEqual(m0.output);
    } finally {
      rmSync(folder, { recursive: true });
    }
  });

  test('and says what it assumes where there is none', () => {
    const pipeline = createPipeline({ ...m4.pipeline, target: undefined });
    expect(run(pipeline, m4.input)).toEqual(m4.output);
    expect(codesOf(pipeline)).toContain('cmsis-core-assumed');
    expect(codesOf(retarget(pipeline, { target: 'cortex-m4' }))).not.toContain('cmsis-core-assumed');
    expect(codesOf(pipelineOf('arm_cfft_q31', { size: 32 }))).not.toContain('cmsis-core-assumed');
  });
});

describe('the traps', () => {
  test.each([
    ['arm_rms_q15', { size: 2 }, 181],
    ['arm_rms_q31', { size: 2 }, 46_340],
    ['arm_cmplx_mag_q31', {}, 92_681],
  ])('%s reads zero up to the level that its finding states', (name, keys, code) => {
    const pipeline = pipelineOf(name, keys);
    expect(run(pipeline, [code, code, code + 1, code + 1]).map(Math.sign)).toEqual([0, 1]);
    const { message } = pipeline.stages[0].block.findings().find((own) => own.code === 'cmsis-reads-zero');
    expect(message).toContain(`below ${(code + 1).toLocaleString('en')} codes`);
  });

  test('the sum in arm_rms_q31 wraps at 4', () => {
    const pipeline = pipelineOf('arm_rms_q31', { size: 16 });
    const [below, at] = [2 ** 30 - 1, 2 ** 30].map((code) => run(pipeline, new Array(16).fill(code))[0]);
    expect([below / 2 ** 31, at]).toEqual([expect.closeTo(0.5, 6), 0]);
    expect(codesOf(pipeline)).toContain('cmsis-sum-wraps');
  });

  test('a Q15 PID drifts, and is not called unstable', async () => {
    const { findings } = await check(pipelineOf('arm_pid_q15', { kp: 10_000, ki: 300 }));
    expect(findings.find(({ code }) => code === 'integrator-drift').severity).toBe('error');
    expect(findings.map(({ code }) => code)).not.toContain('unstable');
  });

  test('gains that the init function saturates are an error', () => {
    expect(codesOf(pipelineOf('arm_pid_q31', { kp: 2e9, kd: 1e8 }))).toEqual(['cmsis-gain-saturates']);
  });
});

test.each([
  ['arm_cfft_q15', { size: 100 }, /no transform of 100 points/],
  ['arm_cfft_q31', { size: 8192 }, /no transform of 8192 points/],
  ['arm_rfft_q15', { size: 16 }, /no transform of 16 points/],
  ['arm_rms_q15', { size: 16_385 }, /cannot take size: 16385/],
  ['arm_rms_q15', {}, /needs size/],
  ['arm_pid_q15', { kp: 40_000 }, /cannot take kp: 40000/],
  ['arm_pid_q15', { kp: 1, coefficients: [1] }, /takes no coefficients/],
  ['arm_lms_q15', { taps: 4, mu: 100 }, /takes two signals/],
  ['arm_fir_q15', {}, /needs coefficients/],
  ['arm_fir_q15', { coefficients: [1, 2, 3, 4], size: 4 }, /takes no size/],
])('%s with %j is refused', (name, keys, message) => {
  expect(() => pipelineOf(name, keys)).toThrow(message);
});

test('the export to CMSIS-DSP refuses what is no filter', () => {
  expect(() => exportPipeline(pipelineOf('arm_cmplx_mag_q15'), { to: 'cmsis', name: 'm' })).toThrow(/filters only/);
});
