import { readdirSync, readFileSync, symlinkSync, writeFileSync } from 'node:fs';
import { describe, expect, it } from 'vitest';
import { loadPipeline } from '../../src/io/pipeline-file.js';
import { compilePipeline } from '../../src/pipeline/pipeline.js';
import { connectBoard } from '../../src/workflows/board/board.js';
import { buildToFolder } from '../../src/workflows/board/build.js';
import { setOnBoard } from '../../src/workflows/board/set.js';
import { stream } from '../../src/workflows/stream/stream.js';
import { fixture, noise, PATIENCE, ptyNamedOn, run, startForTest } from '../link/support.js';
import { projectRoot } from '../support/cli.js';
import { scratchFolder } from '../support/scratch.js';

const scratch = scratchFolder();
const example = (name) => loadPipeline(`${projectRoot}examples/${name}.yaml`);
const CHECKS = ['-Wall', '-Wextra', '-Werror', '-fsanitize=address'];

let sketches = 0;

/** Builds the sketch folder and its C, and gives a function that starts it on one of the shim's cores. */
async function sketchOf(pipeline, options = {}, editRuntime = (text) => text) {
  const name = `sketch_${sketches++}`;
  const cwd = scratch.path(name);
  const { files } = await buildToFolder(pipeline, { board: 'arduino', ...options }, cwd);
  writeFileSync(`${cwd}/fxsim_chain.c`, editRuntime(readFileSync(`${cwd}/fxsim_chain.c`, 'utf8')));
  await run('gcc', [...CHECKS, '-c', ...files.filter((file) => file.endsWith('.c'))], { cwd });
  const objects = readdirSync(cwd).filter((file) => file.endsWith('.o'));
  return async (core = 'ARDUINO_ARCH_RP2040') => {
    const flags = ['-std=gnu++11', ...CHECKS, '-I.', `-D${core}`, `-DSKETCH="${name}.ino"`, '-Wl,--wrap=chain_process'];
    await run('g++', [...flags, fixture('arduino-shim.cpp'), ...objects, '-o', core], { cwd });
    return ptyNamedOn(startForTest(`${cwd}/${core}`, [], { stdio: ['ignore', 'pipe', 'inherit'] }).stdout);
  };
}

async function verifyOn(serial, pipeline, options = {}) {
  const board = await connectBoard(pipeline, { serial, timeout: PATIENCE });
  return board.verify(options).finally(() => board.close());
}

describe('the sketch, on the host', async () => {
  const lowpass = await example('speech-lowpass');
  const start = await sketchOf(lowpass);

  it.each([
    ['ARDUINO_ARCH_RP2040', 'arduino-pico', 133e6, 7, true],
    ['TEENSYDUINO', 'arduino-teensy', 600e6, 7, true],
    ['ARDUINO_ARCH_ESP32', 'arduino-esp32', 240e6, 7, false],
    ['ANOTHER_CORE', 'arduino', null, null, false],
  ])('verifies with %s, counts cycles, and says whether baud binds it', async (core, name, clockHz, counted, isUsb) => {
    const serial = await start(core);
    expect(await verifyOn(serial, lowpass, { input: noise(6000) })).toMatchObject({
      pass: true,
      samples: 6000,
      board: { name, clockHz },
      cyclesPerSample: { counted, estimatedFor: { name: 'rp2040' } },
    });
    // On a port that is named as USB CDC, the firmware is asked.
    symlinkSync(serial, scratch.path(`ttyACM-${core}`));
    const streaming = stream(lowpass, {
      input: noise(2400),
      serial: scratch.path(`ttyACM-${core}`),
      timeout: PATIENCE,
    });
    if (isUsb)
      expect(await streaming).toMatchObject({ frames: 2400, warnings: [expect.stringContaining('no output')] });
    else await expect(streaming).rejects.toThrow(/needs 977813 baud/);
  });

  it('keeps what one connection sets for the next, and verifies with it', async () => {
    const shelf = { type: 'biquad', shape: 'lowshelf', frequency: 120, gainDb: 6, format: 'q31' };
    const chain = [
      { type: 'gain', gain: 0.25, tunable: true },
      { ...shelf, name: 'bass', tunable: { gainDb: [0, 9], frequency: [100, 200] } },
    ];
    const eq = compilePipeline({ sampleRate: 8000, channels: 2, chain });
    const serial = await (await sketchOf(eq))();
    const set = async (...changes) => (await setOnBoard(eq, changes, { serial, timeout: PATIENCE })).controls;
    expect(await set()).toEqual({});
    expect(await set('bass.gainDb=2 dB', 'gain.gain=0.3')).toMatchObject({ bass: { gainDb: 2, frequency: 120 } });
    expect(await set('bass.frequency=0.15k')).toMatchObject({ bass: { gainDb: 2, frequency: 150 } });
    await expect(set('bass.gainDb=90')).rejects.toMatchObject({ exitCode: 2 });
    expect(await verifyOn(serial, eq)).toMatchObject({
      pass: true,
      channels: 2,
      controls: { gain: { gain: 0.3 }, bass: { gainDb: 2, frequency: 150 } },
      signals: expect.arrayContaining(['noise', 'sweep', 'full-scale noise']),
    });
  });

  it('verifies a chain that lowers the rate, and refuses more channels than it was built for', async () => {
    const microphone = await example('pdm-microphone');
    const serial = await (await sketchOf(microphone, { channels: 2, optimise: 'size' }))();
    const input = scratch.write('bits.raw', noise(6 * 3201));
    expect(await verifyOn(serial, microphone, { input, signal: { channels: 2 } })).toMatchObject({
      pass: true,
      samples: 600,
    });
    await expect(verifyOn(serial, microphone, { input, signal: { channels: 3 } })).rejects.toThrow(/--channels 3/);
    await expect(verifyOn(serial, microphone, { input: noise(31) })).rejects.toThrow(/No sample came out/);
  });

  it('runs every channel that it was built for, and so finds two that share a state', async () => {
    const shareState = (text) => text.replace('? &states[channel]', '? &states[0]');
    const serial = await (await sketchOf(lowpass, { channels: 2 }, shareState))();
    expect(await verifyOn(serial, lowpass)).toMatchObject({ pass: false, channels: 2, warnings: [] });
    expect(await verifyOn(serial, lowpass, { input: noise(500) })).toMatchObject({
      pass: true,
      warnings: ['The firmware has 2 channels, and this signal tests only 1 of them.'],
    });
  });

  it('verifies a chain that raises the rate and traps', async () => {
    const chain = [
      { type: 'resample', up: 7, down: 2 },
      { type: 'gain', gain: 4 },
    ];
    const pipeline = compilePipeline({ sampleRate: 8000, overflow: 'trap', chain });
    const serial = await (await sketchOf(pipeline))();
    expect(await verifyOn(serial, pipeline)).toMatchObject({ pass: true });
    await expect(verifyOn(serial, pipeline, { input: noise(2000) })).rejects.toMatchObject({
      exitCode: 1,
      where: { block: 'gain' },
    });
  });
});
