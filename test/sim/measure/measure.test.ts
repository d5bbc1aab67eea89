import { execFileSync } from 'node:child_process';
import { chmodSync } from 'node:fs';
import fc from 'fast-check';
import { afterEach, describe, expect, it, vi } from 'vitest';
import { SimulatedChannel } from '../../../sim/measure/channel.js';
import { compileProgram } from '../../../sim/measure/compiled.js';
import { measureProgram } from '../../../sim/measure/measure.js';
import { stimuliFor } from '../../../sim/measure/stimuli.js';
import { generateC } from '../../../src/codegen/c/index.js';
import { DEFAULT_ARITHMETIC, toSamples } from '../../../src/fixed/arithmetic.js';
import { buildKernel } from '../../../src/kernel/build.js';
import { compilePipeline } from '../../../src/pipeline/pipeline.js';
import { shippedProfile } from '../../../src/pipeline/shipped-profiles.js';
import { targetAt } from '../../../src/pipeline/target.js';
import { edgySignal } from '../../support/random-kernel.js';
import { scratchFolder } from '../../support/scratch.js';

const scratch = scratchFolder();
afterEach(() => vi.unstubAllEnvs());

const target = (name, clock) => targetAt(shippedProfile(name), clock);
const pipelineOf = (chain, rest) => compilePipeline({ sampleRate: 48_000, chain, ...rest });
const RESONANT = { type: 'sos', sections: [[0.9, 0.3, 0.7, 1, -1.2, 0.8]] };
const TAPS = Array.from({ length: 40 }, (_, i) => Math.sin(i + 1) / 8);
const chain = pipelineOf([RESONANT, { type: 'fir', taps: TAPS }, { type: 'delay', samples: 700 }]);

const decimator = (inputs) => {
  const options = { inputs, inputFormat: 'q15', outputFormat: 'q15' };
  const kernel = buildKernel(
    DEFAULT_ARITHMETIC,
    (k, ...x) => k.narrow('y', k.multiply(x[0], x[inputs - 1]), 'q15'),
    options,
  );
  return { format: 'q15', stages: [{ name: 'decimate', kernel }] };
};

describe('a measurement', () => {
  it('is exceeded by no other signal, and is close to the worst of them', async () => {
    const m0 = target('cortex-m0');
    const { worstFrameCycles, cyclesPerSample, stages } = await measureProgram(chain, m0, { blockSize: 32 });
    const channel = new SimulatedChannel(await compileProgram(chain, m0.core), m0, 32);
    const cycles = fc.sample(edgySignal(32), 200).map((values) => channel.process(toSamples(values, 'q15')).cycles);
    expect(Math.max(...cycles)).toBeLessThanOrEqual(worstFrameCycles);
    expect(Math.max(...cycles)).toBeGreaterThan(0.95 * worstFrameCycles);

    const [sos, fir, delay] = stages.map((stage) => stage.cyclesPerSample);
    // Each tap takes at least a load, a multiply and an add.
    expect(fir).toBeGreaterThan(3 * TAPS.length);
    expect(delay).toBeLessThan(sos);
    expect((sos + fir + delay) / cyclesPerSample).toSatisfy((share) => share > 0.95 && share < 1);
  });

  it('gives the sizes that binutils gives', async () => {
    const { flashBytes, stateBytes, stackBytes, stages } = await measureProgram(chain, target('cortex-m4'), {
      blockSize: 32,
    });
    for (const [name, text] of Object.entries(generateC(chain, { name: 'chain' }).files)) scratch.write(name, text);
    scratch.write('state.c', '#include "chain.h"\nchain_state state;\n');
    const run = (line) =>
      execFileSync(line.split(' ')[0], line.split(' ').slice(1), { cwd: scratch.root, encoding: 'utf8' });
    run('arm-none-eabi-gcc -O2 -mthumb -mcpu=cortex-m4 -nostartfiles --specs=nano.specs -Wl,-e,0 chain.c state.c');
    const [text, data, bss] = run('arm-none-eabi-size a.out').split('\n')[1].trim().split(/\s+/).map(Number);
    expect([flashBytes, stateBytes]).toEqual([text + data, data + bss]);
    expect(stages[2].stateBytes).toBeGreaterThanOrEqual(1400);
    expect(stages[1].flashBytes).toBeGreaterThan(2 * TAPS.length);
    expect(stages.reduce((sum, stage) => sum + stage.flashBytes, 0)).toBeLessThan(flashBytes);
    expect(stackBytes).toBeGreaterThan(0);
  });

  it('pays the wait states of the clock', async () => {
    const { at, cyclesPerSample: fast } = await measureProgram(chain, target('stm32f103'), { blockSize: 32 });
    const bare = await measureProgram(chain, target('cortex-m3'), { blockSize: 32 });
    expect(at(target('stm32f103', 24e6)).cyclesPerSample).toBe(bare.cyclesPerSample);
    expect(fast).toBeGreaterThan(1.05 * bare.cyclesPerSample);
  });

  it('sees the one frame in many that holds an extra step', async () => {
    const [program, m4] = [decimator(40), target('cortex-m4')];
    const { worstFrameCycles, cyclesPerSample } = await measureProgram(program, m4, { blockSize: 41 });
    const channel = new SimulatedChannel(await compileProgram(program, m4.core), m4, 41);
    const frames = Array.from({ length: 40 }, () => channel.process(new Int16Array(41)));
    expect(frames.filter(({ result }) => result === 2)).toHaveLength(1);
    expect(worstFrameCycles).toBeGreaterThanOrEqual(frames[39].cycles);
    expect(worstFrameCycles).toBeGreaterThan(41 * cyclesPerSample);
  });

  it('times whole frames of a chain that traps at full scale', async () => {
    const trapping = pipelineOf([RESONANT], { overflow: 'trap' });
    const m4 = target('cortex-m4');
    const { worstFrameCycles } = await measureProgram(trapping, m4, { blockSize: 32 });
    const channel = new SimulatedChannel(await compileProgram(trapping, m4.core), m4, 32);
    expect(worstFrameCycles).toBeGreaterThanOrEqual(channel.process(new Int16Array(32).fill(100)).cycles);
    expect(() => channel.process(new Int16Array(32).fill(32_767))).toThrow('Overflow');
  });

  it('fails when the compiled code differs from the engine', async () => {
    const faulty = '#!/bin/sh\n[ -f chain.c ] && sed -i.old s/12345/12346/g chain.c\nexec arm-none-eabi-gcc "$@"\n';
    chmodSync(scratch.write('faulty-gcc', faulty), 0o755);
    vi.stubEnv('FXSIM_ARM_GCC', scratch.path('faulty-gcc'));
    const gain = pipelineOf([{ type: 'gain', gain: 12_345 / 32_768 }]);
    await expect(measureProgram(gain, target('cortex-m3'), { blockSize: 32 })).rejects.toMatchObject({
      exitCode: 1,
      message: expect.stringMatching(/gives -?\d+ at sample \d+, where the engine gives/),
    });
  });
});

describe('the stimuli', () => {
  const lengthOf = ({ windows }) => windows.length * windows[0]().length;
  const delayed = (samples) => pipelineOf([{ type: 'delay', samples }]);

  it('outlast a delay line, or say that they do not', () => {
    expect(lengthOf(stimuliFor(delayed(20_000), 64)) - lengthOf(stimuliFor(delayed(1), 64))).toBeGreaterThan(19_000);
    expect(stimuliFor(delayed(20_000), 64).flushes).toBe(true);
    expect(stimuliFor(delayed(4_000_000), 1).flushes).toBe(false);
  });

  it("take in the user's signal", () => {
    const { windows } = stimuliFor(chain, 64, new Int16Array(100_000).fill(8192));
    expect(windows.some((make) => make().every((value) => value === 0.25))).toBe(true);
  });

  it('are refused where a step would never come', () => {
    const { stages } = decimator(1000);
    const program = { format: 'q15', stages: [...stages, ...stages, ...stages] };
    expect(() => stimuliFor(program, 64)).toThrow('too much work');
  });
});
