import { mkdirSync, readFileSync, symlinkSync } from 'node:fs';
import { describe, expect, it } from 'vitest';
import { loadPipeline } from '../../src/io/pipeline-file.js';
import { compilePipeline } from '../../src/pipeline/pipeline.js';
import { connectBoard } from '../../src/workflows/board/board.js';
import { buildToFolder } from '../../src/workflows/board/build.js';
import { record } from '../../src/workflows/record/record.js';
import { stream } from '../../src/workflows/stream/stream.js';
import { fixture, noise, PATIENCE, ptyNamedOn, run, startForTest } from '../link/support.js';
import { fxsim, projectRoot } from '../support/cli.js';
import { scratchFolder } from '../support/scratch.js';

// The sketch, built by the Arduino tools with the real AVR core, and run on a simulated ATmega328P.

const scratch = scratchFolder();
const simulator = scratch.path('simavr-uno');
const SIMAVR = ['-I/usr/include/simavr', fixture('simavr-uno.c'), '-lsimavr'];
await run('gcc', ['-O2', '-D_GNU_SOURCE', ...SIMAVR, '-o', simulator]);
mkdirSync(scratch.path('cache'));

const ARDUINO = [
  ...['-hardware', '/usr/share/arduino/hardware', '-hardware', '/usr/share/arduino-builder', '-tools', '/usr/bin'],
  ...['-fqbn', 'arduino:avr:uno', '-warnings', 'all', '-build-cache', scratch.path('cache')],
  // Debian 12's core uses this macro in WString.cpp, and its compiler defines it only for C.
  ...['-prefs', 'compiler.cpp.extra_flags=-DDECIMAL_DIG=__DECIMAL_DIG__'],
];

/** Builds the sketch in the folder `name` and starts it. `spareBytes` is the RAM that neither variables nor the stack have touched. */
async function unoRunning(name) {
  const [sketch, build] = [scratch.path(name), scratch.path(`${name}-build`)];
  mkdirSync(build);
  const { stdout, stderr } = await run('arduino-builder', [...ARDUINO, '-build-path', build, `${sketch}/${name}.ino`]);
  expect(stderr.split('\n').filter((line) => line.includes(scratch.root) && line.includes('warning'))).toEqual([]);
  const uno = startForTest(simulator, [`${build}/${name}.ino.elf`]);
  let spareBytes = 0;
  uno.stderr.on('data', (text) => {
    spareBytes = Number(/(\d+)\n$/.exec(text)[1]);
  });
  const variableBytes = Number(/Global variables use (\d+) bytes/.exec(stdout)[1]);
  return { serial: await ptyNamedOn(uno.stdout), variableBytes, spareBytes: () => spareBytes };
}

describe('the sketch, on an Uno in simavr', () => {
  it('fits with RAM to spare, and passes `board verify` before and after `board set`', async () => {
    const file = `${projectRoot}examples/bass-eq.yaml`;
    const pipeline = await loadPipeline(file);
    await buildToFolder(pipeline, { board: 'arduino' }, scratch.path('bass'));
    const { serial, variableBytes, spareBytes } = await unoRunning('bass');
    const line = ['--serial', serial, '--timeout', String(PATIENCE), '--json'];
    const input = ['--input', scratch.write('stereo.raw', noise(1000)), '--channels', '2'];
    const verify = () => JSON.parse(fxsim(['board', 'verify', file, ...input, ...line]).stdout);
    expect(verify()).toMatchObject({ pass: true, samples: 1000, board: { name: 'arduino', channels: 2 } });
    expect(fxsim(['board', 'set', file, 'bass.gainDb=3', ...line]).status).toBe(0);
    expect(verify()).toMatchObject({ pass: true, samples: 1000, controls: { bass: { gainDb: 3 } } });

    // A real Uno is a ttyACM port with a UART behind it. Its short packets carry 64 frames in 143 bytes.
    symlinkSync(serial, scratch.path('ttyACM0'));
    const streaming = { input: noise(300), serial: scratch.path('ttyACM0'), timeout: PATIENCE };
    await expect(stream(pipeline, streaming)).rejects.toThrow(/needs 1072500 baud/);
    expect(await stream(pipeline, { ...streaming, ignoreBaud: true })).toMatchObject({ frames: 300, bitExact: true });

    // The stack has stayed inside the room that the Arduino tools count with the variables.
    expect(spareBytes()).toBeGreaterThanOrEqual(2048 - variableBytes);
    expect(spareBytes()).toBeGreaterThan(512);
  });

  it('does not link where the variables would fit and the stack would not', async () => {
    const lowpass = { type: 'iir', response: 'lowpass', order: 4, cutoff: 1000, format: 'q31' };
    const pipeline = compilePipeline({ sampleRate: 48_000, chain: [{ type: 'delay', samples: 500 }, lowpass] });
    await buildToFolder(pipeline, { board: 'arduino' }, scratch.path('crowded'));
    await expect(unoRunning('crowded')).rejects.toThrow(/section `.noinit' is not within region `data'/);
  });

  it('gives the same bits though int has only 16', async () => {
    const widen = (k, a, b) => k.narrow('y', k.add(k.narrow('a', a, 'q4.20'), k.narrow('b', b, 'q8.18')));
    const chain = [
      { type: 'kernel', inputs: 2, build: widen },
      { type: 'fir', taps: [0.1, -0.3, 0.7, -0.3, 0.1] },
      { type: 'iir', response: 'lowpass', order: 2, cutoff: 900 },
      { type: 'delay', samples: 5 },
    ];
    const pipeline = compilePipeline({ sampleRate: 8000, chain });
    await buildToFolder(pipeline, { board: 'arduino' }, scratch.path('mixed'));
    const { serial } = await unoRunning('mixed');
    const board = await connectBoard(pipeline, { serial, timeout: PATIENCE });
    const result = await board.verify({ input: noise(1000) }).finally(() => board.close());
    expect(result).toMatchObject({ pass: true, samples: 500 });
  });
});

it("records what a sketch prints with the core's own Serial.print, joining it while it runs", async () => {
  mkdirSync(scratch.path('logger'));
  scratch.write(
    'logger/logger.ino',
    `unsigned long n;
     void setup() { Serial.begin(115200); }
     void loop() {
       Serial.print("n:"); Serial.print(n);
       Serial.print("\\tlevel:"); Serial.println(n % 50 == 7 ? NAN : (long)(n * 37 % 401) / 4.0 - 50);
       n++;
     }`,
  );
  const { serial } = await unoRunning('logger');
  const output = scratch.path('logger.csv');
  const signal = { fullScale: 2 ** 20, channels: 2 };
  const result = await record({
    serial,
    output,
    signal,
    format: 'q31',
    sampleRate: 490,
    duration: 1,
    timeout: PATIENCE,
  });
  expect(result).toMatchObject({ frames: 490, levels: [{ name: 'n' }, { name: 'level' }] });
  expect([9, 10]).toContain(result.lostLines);
  const rows = readFileSync(output, 'utf8')
    .trim()
    .split('\n')
    .map((line) => line.split(',').map((code) => code / 2 ** 11));
  const counts = Array.from({ length: 520 }, (_, at) => rows[0][0] + at).filter((n) => n % 50 !== 7);
  expect(rows).toEqual(counts.slice(0, 490).map((n) => [n, ((n * 37) % 401) / 4 - 50]));
});
