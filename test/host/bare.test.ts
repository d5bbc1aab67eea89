import { expect, test } from 'vitest';
import { DeviceError, InputError } from '../../src/common/errors.js';
import { bareHost } from '../../src/host/bare.js';
import { shippedProfileNames } from '../../src/pipeline/shipped-profiles.js';
import { compileText } from '../../src/pipeline/text.js';
import { budgetOf } from '../../src/workflows/budget/budget.js';
import { check } from '../../src/workflows/check/check.js';
import { compare } from '../../src/workflows/compare/compare.js';
import { exportToFolder } from '../../src/workflows/export/export.js';
import { tune } from '../../src/workflows/tune/tune.js';

const pipelineWith = (more = '') => compileText(`sampleRate: 8000\nchain: [{ type: gain, gain: 0.5 }]\n${more}`, {});
const gain = pipelineWith();

test.each(shippedProfileNames())('%s is budgeted with no file system', async (name) => {
  const { target, cyclesPerSample } = await budgetOf(bareHost, pipelineWith(`target: ${name}`));
  expect(target.name).toBe(name);
  expect(cyclesPerSample).toBeGreaterThan(1);
});

test.each([
  ['an input file', () => check(bareHost, gain, { input: 'in.wav' }), /^in\.wav: .*cannot be read.*Give the samples/],
  ['an input to compare', () => compare(bareHost, gain, { input: 'in.wav' }), /^in\.wav: .*cannot be read/],
  ['a profile file', () => check(bareHost, pipelineWith('target: my.yaml')), /^my\.yaml: .*Name a target/],
  ['a folder of witnesses', () => check(bareHost, gain, { witnesses: 'w' }), /^w: .*cannot be written.*fxsim command/],
  ['a tuned file', () => tune(bareHost, gain, { output: 'out.yaml' }), /^out\.yaml: .*cannot be written/],
  ['a folder of C', async () => exportToFolder(bareHost, gain, { to: 'c', name: 'f' }, 'c'), /^c: .*cannot be written/],
])('%s is refused, with its name and the remedy', async (_, work, message) => {
  const refusal = work();
  await expect(refusal).rejects.toThrow(InputError);
  await expect(refusal).rejects.toThrow(message);
});

test.each([check, tune, budgetOf])('a measurement is refused, and no estimate stands in for it: %o', async (work) => {
  const refusal = work(bareHost, gain, { measure: true });
  await expect(refusal).rejects.toThrow(DeviceError);
  await expect(refusal).rejects.toThrow(/cross compiler.*fxsim check --measure/);
});
