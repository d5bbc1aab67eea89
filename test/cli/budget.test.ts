import { existsSync, readFileSync } from 'node:fs';
import { describe, expect, it } from 'vitest';
import { nodeHost } from '../../src/host/node.js';
import { loadPipeline, retarget } from '../../src/io/pipeline-file.js';
import { budgetOf } from '../../src/workflows/budget/budget.js';
import { runFile } from '../../src/workflows/run/run.js';
import { fxsim } from '../support/cli.js';
import { scratchFolder } from '../support/scratch.js';

const scratch = scratchFolder();
const file = scratch.write(
  'filter.yaml',
  'sampleRate: 48000\ntarget: cortex-m4\nchannels: 2\nchain:\n  - { type: sos, sections: [[0.2, 0.4, 0.2, 1, -0.37, 0.2]] }\n',
);
const input = scratch.write(
  'in.raw',
  Int16Array.from({ length: 2 * 3000 }, (_, i) => 20_000 * Math.sin(i * i)),
);
const noCompiler = { env: { ...process.env, FXSIM_ARM_GCC: scratch.path('absent-gcc') } };

describe('fxsim budget', () => {
  it('estimates with no compiler, and exits 1 on an overload', () => {
    const { status, stdout } = fxsim(['budget', file, '--target', 'nrf51822', '--clock', '1MHz'], noCompiler);
    expect(stdout).toMatch(/^FAIL {2}estimated for nrf51822 at 1 MHz.*error \[overload\]/s);
    expect(status).toBe(1);
  });

  it('measures', () => {
    const { status, stdout } = fxsim(['budget', file, '--measure', '--json']);
    const { method, cyclesPerSample, load, measurement } = JSON.parse(stdout);
    expect([status, method, measurement.flags]).toEqual([0, 'measured', '-O2 -mcpu=cortex-m4']);
    expect(load).toBeCloseTo((2 * cyclesPerSample * 48_000) / 100e6, 12);
  });

  it('exits 3 with how to install the compiler', () => {
    const { status, stdout, stderr } = fxsim(['budget', file, '--measure'], noCompiler);
    expect([status, stdout]).toEqual([3, '']);
    expect(stderr).toContain('apt install gcc-arm-none-eabi');
  });
});

describe('fxsim run --realtime', () => {
  const signal = { channels: 2 };
  async function heard(clock, realtime) {
    const output = scratch.path('out.raw');
    const result = await runFile(retarget(await loadPipeline(file), { clock }), { input, signal, output, realtime });
    return { bytes: readFileSync(output), ...result.realtime };
  }

  it.each([false, true])('glitches just below the lowest clock, and not at it (measured: %s)', async (measure) => {
    const { lowestClockHz } = (await budgetOf(nodeHost, await loadPipeline(file), { measure })).schedule;
    const plain = await heard();
    expect(await heard(lowestClockHz, { measure })).toMatchObject({
      bytes: plain.bytes,
      deadlines: 47,
      missedDeadlines: 0,
    });
    const slow = await heard(0.97 * lowestClockHz, { measure });
    expect(slow.missedDeadlines).toBeGreaterThan(40);
    expect([slow.bytes.length, slow.bytes.equals(plain.bytes)]).toEqual([plain.bytes.length, false]);
  });

  const run = (output, ...flags) =>
    fxsim(['run', file, '--input', input, '--channels', '2', '--output', output, ...flags]);

  it('reports the glitches that it wrote', () => {
    const { status, stdout } = run(scratch.path('heard.wav'), '--realtime', '--clock', '500k');
    expect(stdout).toMatch(/Glitches +47 of 47 deadlines missed/);
    expect(status).toBe(0);
  });

  it('is needed for a flag about timing', () => {
    const { status, stderr } = run(scratch.path('never.wav'), '--measure');
    expect([status, existsSync(scratch.path('never.wav'))]).toEqual([2, false]);
    expect(stderr).toContain('Add --realtime');
  });
});
