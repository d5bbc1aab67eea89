import { existsSync } from 'node:fs';
import { describe, expect, it, onTestFinished } from 'vitest';
import { BOARDS } from '../../sim/board/boards.js';
import { parseFaults } from '../../sim/board/faults.js';
import { Processor } from '../../src/engines/processor.js';
import { compilePipeline } from '../../src/pipeline/pipeline.js';
import { connectBoard } from '../../src/workflows/board/board.js';
import { buildFirmware, buildToFolder } from '../../src/workflows/board/build.js';
import { setOnBoard } from '../../src/workflows/board/set.js';
import { stream } from '../../src/workflows/stream/stream.js';
import { noise, PATIENCE } from '../link/support.js';
import { scratchFolder } from '../support/scratch.js';

const scratch = scratchFolder();
const chainOf = (...chain) => compilePipeline({ sampleRate: 48_000, chain });
const pipeline = chainOf({ type: 'biquad', name: 'tone.1', shape: 'lowpass', frequency: 4000, tunable: true });
const input = noise(8000);

async function connect(faults = '', options = {}, to = pipeline) {
  const board = await connectBoard(to, { serial: `virtual:${faults}`, timeout: PATIENCE, ...options });
  onTestFinished(() => board.close());
  return board;
}
const verify = async (faults, options = {}) => (await connect(faults, options)).verify({ input });

describe('verify on the virtual board', () => {
  it('recovers from boot text, a reset on opening, and a bad line', async () => {
    const result = await verify('boot=0.2,drop=0.0001,flip=0.0001,double=0.0001,split=0.01');
    expect(result).toMatchObject({ pass: true, samples: 8000, warnings: [expect.stringContaining('no hardware')] });
    expect(result.link.retransmissions).toBeGreaterThan(0);
  });

  it.each([0, 4321, 7999])('names one wrong bit at frame %i', async (frame) => {
    const expected = new Processor(pipeline).process(input)[frame];
    expect(await verify(`wrong=${frame}`)).toMatchObject({
      pass: false,
      firstDifference: { signal: 'the input', frame, channel: 0, expected, actual: expected ^ 1, trapped: false },
    });
  });

  it.each([
    ['stale', PATIENCE, /stale: it was built from q15 pipeline 0123456789abcdef/],
    ['reset=5000', PATIENCE, /restarted partway/],
    ['unplug=5000', PATIENCE, /unplugged/],
    ['hang=5000', 0.5, /stopped answering.*lower baud rate|No fxsim firmware/],
    ['boot=1000', 0.5, /No fxsim firmware answered/],
  ])('ends in a device error after %s', async (faults, timeout, message) => {
    await expect(verify(faults, { timeout })).rejects.toMatchObject({
      exitCode: 3,
      message: expect.stringMatching(message),
    });
  });

  it('takes the time that its line needs', async () => {
    const board = await connect('', { baud: 57_600 });
    const started = performance.now();
    await board.verify({ input: noise(448) });
    expect(performance.now() - started).toBeGreaterThan((2 * 896 * 10 * 1000) / 57_600);
  });

  it('does not pass on silence, in or out', async () => {
    const offset = chainOf({ type: 'kernel', build: (k, x) => k.narrow('y', k.add(x, k.constant(0.25))) });
    await expect((await connect('', {}, offset)).verify({ input: new Int16Array(500) })).rejects.toThrow(
      /proves nothing/,
    );
    const late = chainOf({ type: 'delay', time: 1 });
    await expect((await connect('', {}, late)).verify({ input })).rejects.toThrow(
      /8,000 samples matched.*proves nothing/,
    );
  });

  it("plays a source's late notes too", async () => {
    const voice = {
      type: 'wavetable',
      table: [0, 0.5, 0, -0.5],
      notes: [
        { time: 0, frequency: 100 },
        { time: 4, frequency: 200, duration: 1 },
      ],
    };
    const board = await connect('', {}, compilePipeline({ sampleRate: 4000, chain: [voice] }));
    expect((await board.verify()).samples).toBeGreaterThanOrEqual(5 * 4000);
  });

  it('runs a source, and Q31 through a large rise in rate', async () => {
    const source = await connect('', {}, chainOf({ type: 'sine', frequency: 440 }));
    expect(await source.verify({ duration: 0.1 })).toMatchObject({ pass: true, samples: 4800 });
    const up = compilePipeline({ sampleRate: 100, format: 'q31', chain: [{ type: 'cic', up: 400, order: 1 }] });
    expect(await (await connect('', {}, up)).verify({ input: noise(9, 'q31') })).toMatchObject({
      pass: true,
      samples: 3600,
    });
  });

  it('names a difference that comes just before the simulator traps', async () => {
    const trapping = compilePipeline({ sampleRate: 48_000, overflow: 'trap', chain: [{ type: 'gain', gain: 2 }] });
    const loudAtLast = Int16Array.of(...input, 30_000);
    expect(await (await connect('wrong=7000', {}, trapping)).verify({ input: loudAtLast })).toMatchObject({
      firstDifference: { frame: 7000 },
    });
  });

  it('makes a signal of as many channels as it is asked for', async () => {
    const source = await connect('', {}, chainOf({ type: 'sine', frequency: 440 }));
    expect(await source.verify({ duration: 0.01, signal: { channels: 3 } })).toMatchObject({ samples: 3 * 480 });
    await expect(source.verify({ signal: { channels: 0 } })).rejects.toThrow('--channels cannot be 0');
  });

  it('does not pass when it is stopped partway', async () => {
    const controller = new AbortController();
    const board = await connect('', { abort: controller.signal });
    await expect(board.verify({ input, onProgress: () => controller.abort() })).rejects.toMatchObject({
      name: 'AbortError',
    });
  });
});

describe('set', () => {
  it('changes the samples that the board gives, and calls run in order', async () => {
    const board = await connect('wrong=100');
    const processor = new Processor(pipeline);
    const before = processor.process(input)[100];
    processor.reset();
    processor.set('tone.1', { frequency: 900, q: 2 });
    const after = processor.process(input)[100];
    const [first, , , second] = await Promise.all([
      board.verify({ input }),
      board.set({ 'tone.1': { frequency: 900 } }),
      board.set({ 'tone.1': { q: 2 } }),
      board.verify({ input }),
    ]);
    expect(after).not.toBe(before);
    expect([first, second].map(({ firstDifference }) => firstDifference.actual ^ 1)).toEqual([before, after]);
    await board.close();
    await expect(board.set({})).rejects.toThrow(/has been closed/);
  });

  it('reads a block whose name has a dot', async () => {
    const { controls } = await setOnBoard(pipeline, ['tone.1.frequency=1.5k'], {
      serial: 'virtual',
      timeout: PATIENCE,
    });
    expect(controls['tone.1'].frequency).toBe(1500);
  });

  it.each([
    ['frequency=3', /BLOCK.CONTROL=VALUE/],
    ['tone.1.frequncy=3', /Did you mean "frequency"/],
    ['tome.1.q=3', /Did you mean "tone.1"/],
    ['tone.1.q=high', /"high" is not a number/],
  ])('refuses %s before it opens the port', async (change, message) => {
    await expect(setOnBoard(pipeline, [change], { serial: scratch.path('absent') })).rejects.toThrow(message);
  });
});

describe('stream to the virtual board', () => {
  it('sends every frame with under 5% of overhead, replies included', async () => {
    const stereo = { input: scratch.write('stereo.raw', noise(48_000)), signal: { channels: 2 } };
    const { frames, link, warnings } = await stream(pipeline, {
      ...stereo,
      serial: 'virtual:stale',
      timeout: PATIENCE,
    });
    expect(frames).toBe(24_000);
    expect(warnings).toEqual([expect.stringContaining('stale')]);
    // A busy machine makes the host send some packets twice; those are not the protocol's overhead.
    expect(link.bytesSent - 1043 * link.retransmissions).toBeLessThan(1.03 * 96_000);
    expect(link.bytesReceived - 50 * link.retransmissions).toBeLessThan(0.025 * 96_000);
  });

  it('runs a source until it is stopped, and closes in order', async () => {
    const controller = new AbortController();
    const onProgress = (frames) => frames > 10_000 && controller.abort();
    const options = { serial: 'virtual', abort: controller.signal, onProgress, timeout: PATIENCE };
    const result = await stream(chainOf({ type: 'sine', frequency: 440 }), options);
    expect(result.interrupted).toBe(true);
    expect(result.frames).toBeGreaterThan(9000);
  });

  it.each([
    [{}, /one place to go/],
    [{ serial: 'virtual', audio: 'default' }, /one place to go/],
    [{ audio: 'default', raw: true }, /--raw is for a serial port/],
    [{ serial: 'virtual', baud: 115_200 }, /needs 977813 baud/],
    [{ serial: 'virtual', baud: 0.5 }, /not a baud rate/],
    [{ serial: 'virtual', timeout: 0 }, /--timeout cannot be 0/],
    [{ serial: 'virtual:drp=1' }, /Did you mean "drop"/],
  ])('refuses %j', async (options, message) => {
    await expect(stream(pipeline, { input, ...options })).rejects.toMatchObject({
      exitCode: 2,
      message: expect.stringMatching(message),
    });
  });

  it.each(['drop', 'drop=2', 'flip=-1', 'reset=1.5', 'stale=1', 'constructor=1'])('refuses the fault %s', (text) => {
    expect(() => parseFaults(text)).toThrow(/virtual board/);
  });
});

describe('build', () => {
  it('refuses what the board cannot do, and writes nothing', async () => {
    const folder = scratch.path('firmware');
    const echo = chainOf({ type: 'delay', time: 0.2 });
    await expect(buildToFolder(echo, { board: 'microbit' }, folder)).rejects.toMatchObject({
      exitCode: 2,
      message: expect.stringMatching(/KiB more RAM than microbit has/),
    });
    await expect(buildToFolder(pipeline, { board: 'stm32f407', baud: 3e6 }, folder)).rejects.toThrow(
      /cannot run at 3000000/,
    );
    await expect(buildToFolder(pipeline, { board: 'arduino' }, `${folder} 2`)).rejects.toThrow(
      /cannot name an Arduino sketch/,
    );
    await expect(buildFirmware(pipeline, { board: 'microbt' })).rejects.toThrow(/Did you mean "microbit"/);
    expect(existsSync(folder)).toBe(false);
  });

  it("offers a micro:bit only the nRF51's rates that its USB bridge makes to within 2%", async () => {
    // DAPLink on the KL26 divides its 48 MHz by 16 times the rate, and then by 2, in whole numbers.
    const bridged = (baud) => 48e6 / 32 / (Math.floor(48e6 / (16 * baud)) >> 1);
    const rates = [1200, 2400, 4800, 9600, 19_200, 38_400, 57_600, 115_200, 230_400, 250_000, 460_800, 921_600, 1e6];
    const workable = rates.filter((baud) => Math.abs(bridged(baud) / baud - 1) <= 0.02);
    expect(rates.filter(BOARDS.microbit.baud.allows)).toEqual(workable);
    await expect(buildFirmware(pipeline, { board: 'microbit', baud: 1e6 })).rejects.toThrow(
      /cannot run at 1000000 baud\. Give --baud one of .*115200, 250000\.$/,
    );
  });

  it('gives the same hash however the C is optimised', async () => {
    const [fast, small] = await Promise.all(
      ['speed', 'size'].map((optimise) => buildFirmware(pipeline, { board: 'arduino', optimise })),
    );
    expect(small.files['chain.c']).not.toBe(fast.files['chain.c']);
    expect(small.hash).toBe(fast.hash);
  });
});
