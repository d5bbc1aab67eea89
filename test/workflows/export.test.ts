import { execFileSync } from 'node:child_process';
import { describe, expect, test } from 'vitest';
import { uniformNoise } from '../../src/analysis/stimuli.js';
import { BLOCK_TYPES } from '../../src/blocks/registry.js';
import { nearestCmsis } from '../../src/codegen/cmsis/nearest.js';
import { nodeHost } from '../../src/host/node.js';
import { createPipeline, InputError, Processor, toSamples } from '../../src/index.js';
import { exportPipeline, exportToFolder } from '../../src/workflows/export/export.js';
import { scratchFolder } from '../support/scratch.js';

const scratch = scratchFolder();
const pipelineOf = (chain, more = {}) => createPipeline({ sampleRate: 48000, chain, ...more });
const toCmsis = (pipeline) => exportPipeline(pipeline, { to: 'cmsis', name: 'eq' });

/** The blocks that a firmware engineer would read out of the exported source. */
function blocksIn(source) {
  return [...source.matchAll(/\/\* (arm_\w+):.*?\*\/\s*static const \w+ (\w+)\[[^\]]+\] = \{(.*?)\};/gs)].map(
    ([, name, array, codes]) => {
      const init = new RegExp(`_init_q\\d+\\((.*${array}.*)\\);`).exec(source)[1].split(', ');
      const extra = name.includes('biquad')
        ? { postShift: Number(init[4]) }
        : name.includes('decimate')
          ? { factor: Number(init[2]) }
          : name.includes('interpolate')
            ? { factor: Number(init[1]) }
            : {};
      return { type: 'cmsis', function: name, coefficients: codes.match(/-?\d+/g).map(Number), ...extra };
    },
  );
}

describe('--to cmsis', () => {
  const truncating = { q15: { rounding: 'floor' }, q31: { format: 'q31', rounding: 'floor', overflow: 'wrap' } };
  const chain = [
    { type: 'iir', order: 5, cutoff: 6000 },
    { type: 'gain', gain: 1.3 },
    { type: 'fir', taps: [0.1, 0.2, 0.5] },
    { type: 'decimate', factor: 3 },
    { type: 'interpolate', factor: 2, taps: [0.2, 0.5, 0.9, 0.4, 0.1] },
  ];

  test.each(['q15', 'q31'])('in %s, arrays said to be equal give the same bits, overload included', (format) => {
    const pipeline = pipelineOf(chain, truncating[format]);
    const { files, cmsis } = toCmsis(pipeline);
    expect(cmsis).toMatchObject({ equal: true, differences: [], cmsisSnrDb: cmsis.snrDb });
    const input = toSamples(uniformNoise(3000, 1), format);
    const original = new Processor(pipeline);
    expect(new Processor(pipelineOf(blocksIn(files['eq.c']), { format })).process(input)).toEqual(
      original.process(input),
    );
    expect(original.overflows()).not.toEqual([]);
  });

  test.each(['q15', 'q31'])('in %s, that holds for every type of block', (format) => {
    const input = toSamples(uniformNoise(600, 1), format);
    const blocks = BLOCK_TYPES.flatMap(({ type, examples }) => examples.map((options) => ({ type, ...options })));
    const claims = blocks.flatMap((block) => {
      try {
        const pipeline = pipelineOf([block], truncating[format]);
        const { calls, differences } = nearestCmsis(pipeline.stages[0]);
        return differences.length === 0 ? [{ block, pipeline, calls }] : [];
      } catch (error) {
        if (error instanceof InputError) return [];
        throw error;
      }
    });
    expect(claims.length).toBeGreaterThan(20);
    for (const { block, pipeline, calls } of claims) {
      const library = pipelineOf(
        calls.map((call) => ({ type: 'cmsis', ...call })),
        truncating[format],
      );
      expect(new Processor(library).process(input), JSON.stringify(block)).toEqual(
        new Processor(pipeline).process(input),
      );
    }
  });

  test("a user's array is never exported in a form that the library cannot run", () => {
    const odd = toCmsis(pipelineOf([{ type: 'cmsis', function: 'arm_fir_q15', coefficients: [1000, 2000, 3000] }]));
    expect(blocksIn(odd.files['eq.c'])[0].coefficients).toEqual([0, 1000, 2000, 3000]);
    const coefficients = [1105, 2210, 1105, 18727, -6763];
    const unpadded = pipelineOf([
      { type: 'cmsis', function: 'arm_biquad_cascade_df1_q15', coefficients, postShift: 1 },
    ]);
    expect(() => toCmsis(unpadded)).toThrow(/padding zero .* Use coefficients: \[1105, 0, 2210/);
  });

  test('it says where there is no equal, and what the nearest costs', () => {
    const { files, cmsis } = toCmsis(
      pipelineOf([{ type: 'iir', order: 2, cutoff: 3000, structure: 'df1-ef2', name: 'a*/b' }]),
    );
    expect(cmsis.equal).toBe(false);
    expect(cmsis.differences.map(({ cause }) => cause)).toEqual([
      expect.stringMatching(/df1-ef2/),
      expect.stringMatching(/rounding is half-up/),
    ]);
    expect(cmsis.snrDb - cmsis.cmsisSnrDb).toBeGreaterThan(1);
    expect(files['eq.h']).toContain('does NOT give');
    expect(files['eq.h']).not.toContain('a*/b');
  });

  test('a block with no CMSIS-DSP function is refused', () => {
    expect(() => toCmsis(pipelineOf([{ type: 'flanger' }]))).toThrow(
      /No CMSIS-DSP function computes block "flanger". Export it with --to c/,
    );
  });
});

test.each([
  ['a filter', [{ type: 'iir', order: 3, cutoff: 4000 }], {}],
  ['a chain that traps on overload', [{ type: 'gain', gain: 3 }], { overflow: 'trap' }],
  ['a long delay', [{ type: 'delay', samples: 3000 }], {}],
])('the self-test of %s passes under gcc', (name, chain, more) => {
  const folder = scratch.path(name);
  const { files } = exportToFolder(nodeHost, pipelineOf(chain, more), { to: 'c', name: 'f', selfTest: true }, folder);
  const main = scratch.write('main.c', '#include "f.h"\nint main(void) { return f_self_test() != 0; }\n');
  execFileSync('gcc', ['-I.', main, ...files.filter((file) => file.endsWith('.c')), '-o', 'test'], { cwd: folder });
  expect(() => execFileSync(`${folder}/test`)).not.toThrow();
});

test('coefficients are not exported for a chain that they would misdescribe', () => {
  for (const block of [
    { type: 'decimate', factor: 2 },
    { type: 'gain', gain: 0.5, sweep: { to: { gain: 0.1 }, duration: 1 } },
    { type: 'flanger' },
  ]) {
    expect(() => exportPipeline(pipelineOf([{ type: 'gain', gain: 0.5 }, block]), { to: 'scipy', name: 'f' })).toThrow(
      /chain\[1\]: Block .* is not a fixed set/,
    );
  }
});
