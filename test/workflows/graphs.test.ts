import { execFileSync } from 'node:child_process';
import { existsSync, readFileSync } from 'node:fs';
import fc from 'fast-check';
import { describe, expect, it, onTestFinished } from 'vitest';
import { budget, check, connectBoard, createPipeline, loadPipeline, Processor, stream, tune } from '../../src/index.js';
import { implementationsAgree, neverOverflows, staysNearIdeal } from '../../src/testing/index.js';
import { PATIENCE, socatPty, until } from '../link/support.js';
import { errors, interleaved } from '../support/checked.js';
import { fxsim } from '../support/cli.js';
import { scratchFolder } from '../support/scratch.js';
import { fftPipeline, lmsPipeline } from '../support/user-kernels.js';

// Every command on a pipeline with two inputs, three outputs, fan-out and feedback.

const scratch = scratchFolder();
const spec = {
  sampleRate: 16000,
  target: 'cortex-m4',
  inputs: [
    { name: 'voice', level: 0.5 },
    { name: 'music', level: 0.25 },
  ],
  chain: [
    { name: 'sum', type: 'mix', from: ['voice', 'music', 'tone'], gains: [0.5, 0.5, 0.3] },
    { name: 'late', type: 'delay', samples: 20 },
    { name: 'tone', type: 'biquad', shape: 'lowpass', frequency: 3000 },
    { name: 'side', type: 'mix', from: ['voice', 'music'], gains: [1, -1] },
    { name: 'level', type: 'gain', gainDb: -6, tunable: { gainDb: [-12, 0] } },
  ],
  outputs: ['sum', 'level', 'music'],
  require: { snrDb: 60, noOverflow: true },
};
const [pipeline, file] = [createPipeline(spec), scratch.write('graph.json', JSON.stringify(spec))];
const wobble = (peak, pace) => Int16Array.from({ length: 2000 }, (_, n) => peak * Math.sin(pace * n * n));
const input = interleaved(wobble(16000, 1), wobble(8000, 0.3));
const expected = new Processor(pipeline).process(input);
const codesIn = (path) => new Int16Array(Uint8Array.from(readFileSync(path)).buffer);

function wavOf(name, codes, channels) {
  const raw = ['-t', 's16', '-r', '16000', '-c', String(channels), scratch.write(`${name}.raw`, codes)];
  execFileSync('sox', [...raw, scratch.path(`${name}.wav`)]);
  return scratch.path(`${name}.wav`);
}

describe('check', () => {
  it('passes it, with a level for each input and an SNR for each output', async () => {
    const result = await check(pipeline);
    expect(result).toMatchObject({ pass: true, inputs: spec.inputs, outputs: spec.outputs.map((name) => ({ name })) });
  });

  it('fails when the levels add up to too much, and its edits cure that', async () => {
    const inputs = [spec.inputs[0], { name: 'music', level: 0.6 }];
    const loud = { ...spec, inputs, chain: [spec.chain[3]], outputs: ['side'] };
    const { findings } = await check(createPipeline(loud));
    const finding = findings.find(({ severity }) => severity === 'error');
    expect(finding).toMatchObject({ code: expect.stringMatching(/^overflow/), block: 'side' });
    const cured = structuredClone(loud);
    for (const { path, value } of finding.edits)
      path.slice(0, -1).reduce((at, key) => at[key], cured)[path.at(-1)] = value;
    expect((await check(createPipeline(cured))).pass).toBe(true);
  });

  it('does not let a loud output hide a poor one', async () => {
    const chain = [
      { name: 'loud', type: 'gain', gain: 0.9, from: 'a' },
      { name: 'faint', type: 'gain', gain: 2 ** -8, from: 'b' },
    ];
    const two = { sampleRate: 8000, inputs: ['a', 'b'], chain, outputs: ['loud', 'faint'], require: { snrDb: 60 } };
    const result = await check(createPipeline(two));
    expect(errors(result)).toEqual(['snr']);
    expect(result.findings[0].message).toContain('"faint"');
  });

  it("passes a user's FFT and LMS filter, and finds the FFT's butterfly that can overflow", async () => {
    const [fft, lms] = await Promise.all([fftPipeline(16), lmsPipeline(8)].map((own) => check(createPipeline(own))));
    expect([fft.pass, lms.pass]).toEqual([true, true]);
    expect(fft.nodes).toMatchObject([
      { block: 'fft', node: 'butterfly', verdict: expect.not.stringMatching('proved') },
    ]);
    expect(fft.safeLevel).toBeGreaterThan(0.5);
  });
});

it('run turns a stereo file into three channels', () => {
  const output = scratch.path('out.wav');
  expect(fxsim(['run', file, '--input', wavOf('stereo', input, 2), '--output', output]).status).toBe(0);
  expect(execFileSync('soxi', ['-c', output], { encoding: 'utf8' }).trim()).toBe('3');
  execFileSync('sox', [output, '-t', 's16', scratch.path('out.raw')]);
  expect(codesIn(scratch.path('out.raw'))).toEqual(expected);
});

it.each([
  ['run', '--output', scratch.path('never.wav')],
  ['check'],
  ['tune', '--output', scratch.path('never.json')],
  ['stream', '--serial', 'virtual'],
  ['board verify', '--serial', 'virtual'],
])('%s refuses a file with the wrong number of channels', (command, ...more) => {
  const { status, stderr } = fxsim([...command.split(' '), file, '--input', wavOf('mono', input, 1), ...more]);
  expect(status).toBe(2);
  expect(stderr).toMatch(/mono\.wav: The signal has 1 channel, and the pipeline takes 2: voice, music/);
  expect(['never.wav', 'never.json'].map(scratch.path).filter(existsSync)).toEqual([]);
});

it('tune mends one branch, and keeps the wiring', async () => {
  const low = { name: 'low', type: 'iir', order: 2, cutoff: 60, from: 'side' };
  const poor = { ...spec, chain: [spec.chain[3], low], outputs: ['side', 'low'] };
  const [source, tuned] = [scratch.write('poor.json', JSON.stringify(poor)), scratch.path('tuned.json')];
  expect((await check(createPipeline(poor))).pass).toBe(false);
  await tune(await loadPipeline(source), { output: tuned });
  const result = await loadPipeline(tuned);
  expect([result.inputs, result.outputs]).toEqual([['voice', 'music'], poor.outputs]);
  expect((await check(result)).pass).toBe(true);
});

it('budget runs its C on the simulated core, near the estimate', async () => {
  const [estimated, measured] = await Promise.all([false, true].map((measure) => budget(pipeline, { measure })));
  expect(estimated.cyclesPerSample / measured.cyclesPerSample).toSatisfy((ratio) => ratio > 0.8 && ratio < 1.5);
});

it('the C export runs from a program that knows only its header', () => {
  expect(fxsim(['export', file, '--to', 'c', '--name', 'graph', '--output', scratch.path('c')]).status).toBe(0);
  const main = `#include <stdio.h>
    #include "c/graph.h"
    int main(void) {
      static graph_state state;
      static int16_t in[7 * GRAPH_INPUTS], out[7 * GRAPH_OUTPUTS];
      size_t frames;
      graph_init(&state);
      while ((frames = fread(in, 2 * GRAPH_INPUTS, 7, stdin)) > 0)
        fwrite(out, 2 * GRAPH_OUTPUTS, graph_process(&state, in, out, frames), stdout);
    }`;
  execFileSync('gcc', [scratch.write('main.c', main), scratch.path('c/graph.c'), '-o', scratch.path('main')]);
  expect(codesIn(scratch.write('c.raw', execFileSync(scratch.path('main'), { input })))).toEqual(expected);
});

describe('a board', () => {
  async function verifyWith(faults, options) {
    const board = await connectBoard(pipeline, { serial: `virtual:${faults}`, timeout: PATIENCE });
    onTestFinished(() => board.close());
    return board.verify(options);
  }

  it('is verified, and a wrong bit is found', async () => {
    expect(await verifyWith('')).toMatchObject({ pass: true });
    expect(await verifyWith('wrong=777', { input })).toMatchObject({
      pass: false,
      firstDifference: { frame: 777, channel: 0 },
    });
  });

  it('is streamed every output', async () => {
    const [{ path, socat }, received] = [await socatPty(), []];
    socat.stdout.on('data', (bytes) => received.push(bytes));
    const options = { input: wavOf('stereo', input, 2), timeout: PATIENCE };
    expect(await stream(pipeline, { ...options, serial: 'virtual' })).toMatchObject({ channels: 3, frames: 2000 });
    await stream(pipeline, { ...options, serial: path, raw: true });
    await until(() => Buffer.concat(received).length >= expected.byteLength);
    expect(codesIn(scratch.write('streamed.raw', Buffer.concat(received)))).toEqual(expected);
  });
});

describe('fxsim/testing', () => {
  it('holds its properties, with each input within its own level', () => {
    fc.assert(neverOverflows(pipeline), { numRuns: 30 });
    fc.assert(staysNearIdeal(pipeline, { tolerance: 4 }), { numRuns: 30 });
  });

  it('tells it from one with its inputs swapped, and finds an overflow at full scale', () => {
    const swapped = createPipeline({ ...spec, inputs: spec.inputs.toReversed() });
    expect(fc.check(implementationsAgree(pipeline, swapped)).failed).toBe(true);
    expect(fc.check(neverOverflows(pipeline, { level: 1 })).errorInstance).toMatchObject({ block: 'side' });
  });
});
