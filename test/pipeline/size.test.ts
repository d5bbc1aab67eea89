import { execFileSync } from 'node:child_process';
import { expect, test } from 'vitest';
import { createPipeline, loadPipeline } from '../../src/index.js';
import { loadPipelineFor } from '../../src/io/pipeline-file.js';
import { SizeTally } from '../../src/pipeline/size.js';
import { fxsim } from '../support/cli.js';
import { scratchFolder } from '../support/scratch.js';

const scratch = scratchFolder();
const fileOf = (chain) => scratch.write('p.yaml', `sampleRate: 48000\nchain:\n${chain}`);
const SECTIONS = `  - type: sos\n    sections:\n${'      - [0.5, 0.2, 0.1, 1, -0.3, 0.1]\n'.repeat(512)}`;
const narrows = (count) =>
  scratch.write(
    `narrows${count}.mjs`,
    `const build = (k, x) => Array.from({ length: ${count} }).reduce((y, _, i) => k.narrow('n' + i, y), x);
    export default { sampleRate: 48000, chain: [{ type: 'kernel', build }] };`,
  );

// A heap this small ends the process unless the refusal comes early.
const inSmallHeap = (...args) => fxsim(args, { env: { ...process.env, NODE_OPTIONS: '--max-old-space-size=150' } });

test.each([
  [
    'a table one entry too long',
    () => fileOf(`  - type: wavetable\n    note: A4\n    table: [${'0.25, '.repeat(2 ** 20)}0]\n`),
    /:5:12: chain\[0\].table: This has 1048577 items, which is too many. Give at most 1048576/,
  ],
  [
    '100 blocks of 512 sections',
    () => fileOf(SECTIONS.repeat(100)),
    /:2059:5: chain\[4\]: .* more than 2,048 sections/,
  ],
  ['100,000 blocks', () => fileOf('  - { type: gain, gain: 1 }\n'.repeat(1e5)), /:259:5: .* more than 256 blocks/],
  ['120,000 named nodes', () => narrows(120_000), /chain\[0\]: .* more than 50,000 kernel nodes/],
])('check refuses %s in little memory', (_, make, message) => {
  expect(inSmallHeap('check', make())).toMatchObject({ status: 2, stderr: expect.stringMatching(message) });
});

test.each([
  ['sections', SECTIONS.repeat(5), /chain\[4\]: .* 2,048 sections/],
  ['taps', '  - { type: moving-average, length: 32768 }\n'.repeat(9), /chain\[8\]: .* 262,144 taps/],
  ['delays', '  - { type: delay, samples: 4000000 }\n'.repeat(9), /chain\[8\]: .* 33,554,432 samples/],
])('a pipeline with too many %s to analyse still opens', async (_, chain, message) => {
  const file = fileOf(chain);
  await expect(loadPipelineFor('analysis', file)).rejects.toThrow(message);
  expect((await loadPipeline(file)).stages).toHaveLength(chain.match(/type:/g).length);
});

test('FXSIM_ANY_SIZE lifts the limits on analysis', async () => {
  process.env.FXSIM_ANY_SIZE = '1';
  const loading = loadPipelineFor('analysis', fileOf('  - { type: delay, samples: 4000000 }\n'.repeat(9)));
  delete process.env.FXSIM_ANY_SIZE;
  expect((await loading).stages).toHaveLength(9);
});

test('tables that would exhaust the memory are refused before any is stored', async () => {
  execFileSync('sox', ['-n', '-r', '48000', '-b', '16', scratch.path('long.wav'), 'trim', '0', '1048576s']);
  const message = /chain\[64\]: .* more than 67,108,864 entries/;
  await expect(loadPipeline(fileOf('  - { type: wavetable, file: long.wav }\n'.repeat(65)))).rejects.toThrow(message);
  const chain = Array(65).fill({ type: 'wavetable', note: 'A4', table: new Float32Array(2 ** 20) });
  expect(() => createPipeline({ sampleRate: 48_000, chain })).toThrow(message);
});

test('the nodes of all kernels are counted together', () => {
  const size = new SizeTally('running');
  const stage = { written: { nodes: { length: 2 ** 17 }, lines: [], arrays: [], tables: [] } };
  for (let i = 0; i < 32; i++) size.addStage(stage);
  expect(() => size.addStage(stage)).toThrow(/more than 4,194,304 kernel nodes/);
});

test.each([
  ['aliases', `  - &a { type: gain, gain: 1 }\n${'  - *a\n'.repeat(60_000)}`, /at most 100 aliases/],
  ['nesting', `  - ${'{ type: parallel, branches: [['.repeat(9999)}${']] }'.repeat(9999)}`, /nest less deeply/],
  [
    'lists that hold themselves',
    `  - { type: parallel, branches: &a [${'*a, '.repeat(9)}] }`,
    /A list is not a block|aliases/,
  ],
  ['branches', `  - { type: parallel, branches: [${'[], '.repeat(200_001)}] }`, /Each branch takes a node/],
  ['codes in a table', `  - { type: wavetable, table: [0, ${'999, '.repeat(9999)}] }`, /table\[1\]: 999 is too large/],
])('a flood of %s is refused', async (_, chain, message) => {
  await expect(loadPipeline(fileOf(chain))).rejects.toThrow(message);
});

test('a wavetable that leaves no room for its padding is told the length that fits', () => {
  const chain = [{ type: 'wavetable', note: 'A4', period: 64, table: new Float32Array(2 ** 20) }];
  expect(() => createPipeline({ sampleRate: 48_000, chain })).toThrow(
    /has 1048576 elements. Give it from 1 to 1048574/,
  );
});
