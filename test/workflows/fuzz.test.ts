import { existsSync, readFileSync } from 'node:fs';
import { createPipeline } from 'fxsim';
import { expect, test } from 'vitest';
import { nodeHost } from '../../src/host/node.js';
import { inspect } from '../../src/workflows/check/check.js';
import { withFuzz } from '../../src/workflows/fuzz/fuzz.js';
import { fxsim } from '../support/cli.js';
import { scratchFolder } from '../support/scratch.js';

const scratch = scratchFolder();
const lowpass = { type: 'biquad', shape: 'lowpass', frequency: 3000, format: 'q31' };
const sticky = { type: 'sos', sections: [[0.125, 0, 0, 1, -0.875, 0]], rounding: 'floor' };

/** By property, its failure's severity or else its outcome. The check before it is taken to have found nothing. */
async function outcomes(chain, settings = {}) {
  const pipeline = createPipeline({ sampleRate: 48_000, chain, ...settings });
  const inspection = await inspect(nodeHost, pipeline);
  const result = { ...inspection.result, pass: true, findings: [] };
  const options = { seed: 1, runs: 30, failures: scratch.path('policy'), inputs: [] };
  const { pass, fuzz, findings } = await withFuzz({ ...inspection, result }, options);
  const words = fuzz.properties.map(({ outcome, failure }) => failure?.severity ?? outcome);
  expect(pass).toBe(!words.includes('error'));
  expect(findings).toHaveLength(fuzz.properties.filter(({ failure }) => failure).length);
  return words.join(' ');
}

test.each([
  ['a level with room', { inputLevel: 0.5, require: { noOverflow: true, noLimitCycle: true } }, 'held'],
  ['no level', {}, 'warning'],
  ['a level with no room', { inputLevel: 0.99 }, 'error'],
  ['noOverflow', { require: { noOverflow: true } }, 'error'],
  ['wrapping', { overflow: 'wrap' }, 'error'],
  ['overflow allowed', { inputLevel: 0.99, require: { noOverflow: false } }, 'warning'],
  ['overflow allowed, but trapped', { overflow: 'trap', require: { noOverflow: false } }, 'error'],
])('a lowpass that overshoots, with %s', async (_, settings, overflow) => {
  expect((await outcomes([lowpass], settings)).split(' ')[0]).toBe(overflow);
});

test('a small residue is a warning unless it is forbidden, and a large one is an error', async () => {
  expect(await outcomes([sticky])).toBe('held warning held held');
  expect(await outcomes([sticky], { require: { noLimitCycle: true } })).toBe('held error held held');
  expect((await outcomes([{ ...sticky, sections: [[2 ** -10, 0, 0, 1, 2 ** -10 - 1, 0]] }])).split(' ')[1]).toBe(
    'error',
  );
});

test('a filter far from its design is an error', async () => {
  const bass = { type: 'biquad', shape: 'lowpass', frequency: 30 };
  expect((await outcomes([bass], { inputLevel: 0.25 })).split(' ')[2]).toBe('error');
});

test('what cannot be judged is skipped, not held', async () => {
  expect(await outcomes([{ type: 'sine', frequency: 440 }])).toBe('skipped skipped skipped skipped');
  const offset = { type: 'kernel', build: (k, x) => k.narrow('y', k.add(x, k.constant(0.25))) };
  expect(await outcomes([offset], { inputLevel: 0.5 })).toBe('held skipped held held');
});

test('fuzzing that finds nothing does not turn a failed check into a pass', async () => {
  const pipeline = createPipeline({ sampleRate: 48_000, inputLevel: 0.5, chain: [lowpass], require: { snrDb: 120 } });
  const { pass, fuzz } = await withFuzz(await inspect(nodeHost, pipeline), { seed: 1, runs: 5, inputs: [] });
  expect([pass, ...new Set(fuzz.properties.map(({ outcome }) => outcome))]).toEqual([false, 'held']);
});

test('the command exits with 1, and saves inputs that replay and repeat', () => {
  const spec = { sampleRate: 48_000, inputLevel: 0.8, chain: [{ type: 'fir', taps: [0.4, 0.4, -0.4, 0.06] }, sticky] };
  scratch.write('edge.json', JSON.stringify({ ...spec, require: { noOverflow: false, noLimitCycle: true } }));
  const run = (...args) => fxsim(args, { cwd: scratch.root });
  const first = run('check', 'edge.json', '--fuzz', '--json', '--failures', 'first');
  expect(first.status).toBe(1);
  const { fuzz, findings } = JSON.parse(first.stdout);
  expect(findings).toContainEqual(expect.objectContaining({ code: 'fuzz-settles-on-silence', severity: 'error' }));
  const [overflow, silence] = fuzz.properties.map(({ failure }) => failure);
  const note = JSON.parse(readFileSync(scratch.path(silence.file.replace(/raw$/, 'json')), 'utf8'));
  expect(note).toMatchObject({ seed: fuzz.seed, property: 'settles-on-silence', block: 'sos' });

  scratch.write('trap.json', JSON.stringify({ ...spec, overflow: 'trap' }));
  expect(run('run', 'trap.json', '--input', overflow.file, '--output', 'y.raw').stderr).toContain(overflow.message);
  expect(run('run', 'edge.json', '--input', silence.file, '--output', 'y.raw').status).toBe(0);
  const stuck = readFileSync(scratch.path('y.raw')).readInt16LE(2 * silence.sample);
  expect(stuck).toBeLessThan(0);
  expect(silence.message).toContain(`still ${stuck} at`);

  const again = run('check', 'edge.json', '--fuzz', '--seed', String(fuzz.seed));
  expect(again.stdout).toContain('Sampled, not proved');
  const saved = ({ file }) => scratch.path(file.replace('first', 'fxsim-failures'));
  expect(readFileSync(saved(silence))).toEqual(readFileSync(scratch.path(silence.file)));
  expect(existsSync(saved(overflow))).toBe(false);
});

test.each([
  [['--seed', '3'], /--seed is for fuzzing/],
  [['--fuzz', '--runs', '0'], /--runs cannot be 0/],
])('check %j is refused', (flags, message) => {
  const { status, stderr } = fxsim(['check', 'examples/ecg.yaml', ...flags]);
  expect([status, stderr]).toEqual([2, expect.stringMatching(message)]);
});
