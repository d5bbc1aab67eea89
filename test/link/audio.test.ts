import { chmodSync, mkdirSync, readFileSync } from 'node:fs';
import { pathToFileURL } from 'node:url';
import { OfflineAudioContext } from 'node-web-audio-api';
import { afterEach, beforeEach, describe, expect, it, vi } from 'vitest';
import { scheduledSink } from '../../src/link/audio/web-audio.js';
import { pause } from '../../src/link/waiting.js';
import { compilePipeline } from '../../src/pipeline/pipeline.js';
import { listDevices } from '../../src/workflows/devices/devices.js';
import { runFile } from '../../src/workflows/run/run.js';
import { stream } from '../../src/workflows/stream/stream.js';
import { projectRoot } from '../support/cli.js';
import { scratchFolder } from '../support/scratch.js';
import { inSimulatedTime, noise, PATIENCE, run } from './support.js';

const scratch = scratchFolder();
const captured = scratch.path('captured.raw');
const alsaConfig = scratch.write(
  'alsa.conf',
  `pcm.nowhere { type null; hint { show on; description "Discards" } }
   pcm.capture { type file; slave.pcm nowhere; file "${captured}"; format raw; hint { show on; description "To a file" } }
   pcm.converted { type plug; slave { pcm capture; format S32_LE } }`,
);
beforeEach(() => void vi.stubEnv('ALSA_CONFIG_PATH', alsaConfig));
afterEach(() => void vi.unstubAllEnvs());

const lowpass = (top = {}, ...more) =>
  compilePipeline({
    sampleRate: 48_000,
    ...top,
    chain: [{ type: 'iir', response: 'lowpass', order: 4, cutoff: 400 }, ...more],
  });
const play = (pipeline, options) => stream(pipeline, { input: noise(5000), timeout: PATIENCE, ...options });

describe('ALSA', () => {
  it.each([
    ['Q15 stereo', lowpass(), 2],
    ['Q31 mono', lowpass({ format: 'q31' }), 1],
    ['a new sample rate', lowpass({}, { type: 'decimate', factor: 3 }), 1],
  ])('is handed what `run` writes: %s', async (_, pipeline, channels) => {
    const source = { input: scratch.write('in.raw', noise(30_002, pipeline.format)), signal: { channels } };
    const { framesOut } = await runFile(pipeline, { ...source, output: scratch.path('run.raw') });
    const result = await play(pipeline, { ...source, audio: 'capture' });
    expect(result).toMatchObject({ frames: framesOut, underruns: 0, bitExact: true, warnings: [] });
    const [expected, heard] = [scratch.path('run.raw'), captured].map((file) => readFileSync(file));
    expect(heard.subarray(0, expected.length).equals(expected)).toBe(true);
    // aplay fills its last period, of 50 ms, with silence.
    const rest = heard.subarray(expected.length);
    expect(rest.every((byte) => byte === 0)).toBe(true);
    expect(rest.length / (expected.length / framesOut)).toBeLessThan(0.05 * pipeline.outputRate);
  });

  it('says so when a plug-in converts the samples', async () => {
    expect(await play(lowpass(), { audio: 'converted' })).toMatchObject({
      bitExact: false,
      warnings: [expect.stringContaining('Linear conversion')],
    });
  });

  it('names a missing output, and a rate that no card has', async () => {
    await expect(play(lowpass(), { audio: '--help' })).rejects.toMatchObject({
      exitCode: 3,
      message: expect.stringMatching(/^--help: There is no such audio output\. `fxsim devices`/),
    });
    await expect(play(lowpass({ sampleRate: 900 }), { audio: 'capture' })).rejects.toThrow(
      /No sound card plays at 900 Hz/,
    );
  });

  it('lists its outputs', async () => {
    expect((await listDevices()).audio).toContainEqual({ name: 'capture', description: 'To a file' });
  });

  it('still lists ports, and says what to install, where aplay is missing', async () => {
    vi.stubEnv('PATH', scratch.path('empty'));
    const warnings = [expect.stringMatching(/aplay.*alsa-utils/), expect.stringMatching(/arecord.*alsa-utils/)];
    expect(await listDevices()).toEqual({ serial: expect.any(Array), audio: [], audioInputs: [], warnings });
    await expect(play(lowpass(), { audio: 'capture' })).rejects.toThrow(/needs aplay/);
  });

  // A file device never runs dry and is never busy, so a script says what aplay says of a card that is.
  describe('with a stand-in for aplay', () => {
    const aplayDoes = (script) => {
      mkdirSync(scratch.path('bin'), { recursive: true });
      chmodSync(scratch.write('bin/aplay', `#!/bin/sh\n${script}\n`), 0o755);
      vi.stubEnv('PATH', `${scratch.path('bin')}:${process.env.PATH}`);
    };
    const endless = compilePipeline({ sampleRate: 768_000, channels: 8, chain: [{ type: 'sine', frequency: 440 }] });

    it('counts underruns', async () => {
      aplayDoes('cat >/dev/null; for n in 1 2; do echo "underrun!!! (at least 12.000 ms long)" >&2; done');
      expect(await play(lowpass(), { audio: 'card' })).toMatchObject({ underruns: 2, bitExact: false });
    });

    it.each([
      ['echo "aplay: main:831: audio open error: Device or resource busy" >&2; exit 1', /is in use/],
      ['head -c 9000 >/dev/null; echo "aplay: pcm_write:2127: write error: No such device" >&2; exit 1', /went away/],
      ['echo "  rate         : 44100" >&2; exec cat >/dev/null', /runs at 44.1 kHz, not 768 kHz/],
      ['exit 0', /aplay stopped early/],
    ])('ends an endless stream after: %s', async (script, message) => {
      aplayDoes(script);
      await expect(stream(endless, { audio: 'card', timeout: PATIENCE })).rejects.toThrow(message);
    });

    it('is held back by an output that takes nothing, and then gives it up', async () => {
      aplayDoes('exec sleep 100');
      let processed = 0;
      const onProgress = (frames) => {
        processed = frames;
      };
      await expect(stream(endless, { audio: 'card', timeout: 0.1, onProgress })).rejects.toThrow(/stopped taking/);
      expect(processed).toBeLessThan(768_000 / 4);
    });
  });
});

describe('Web Audio, the path of macOS and Windows', () => {
  const options = { format: 'q15', channels: 2, sampleRate: 44_100, timeout: 5, onFailure: () => {} };

  it('lays the writes end to end, with no gap and no overlap', async () => {
    const context = new OfflineAudioContext(2, 22_050, 44_100);
    const sink = scheduledSink(context, 'offline', options);
    const codes = noise(2 * 4 * sink.framesPerWrite);
    for (let at = 0; at < codes.length; at += 2 * sink.framesPerWrite) {
      await sink.write(codes.subarray(at, at + 2 * sink.framesPerWrite));
    }
    const rendered = await context.startRendering();
    for (const channel of [0, 1]) {
      const heard = [...rendered.getChannelData(channel)].map((value) => Math.round(value * 32_768) + 0);
      const expected = [...codes.filter((_, i) => i % 2 === channel)];
      expect(heard).toEqual([...Array(6615).fill(0), ...expected, ...Array(22_050 - 6615 - expected.length).fill(0)]);
    }
  });

  // The device has refused the stream's rate. What is heard should be the same two tones, sampled at the device's rate.
  it.each([
    [8000, 48_000],
    [8000, 44_100],
    [44_100, 48_000],
    [96_000, 44_100],
  ])('plays %i Hz on a device at %i Hz with no click between the writes', async (sampleRate, deviceRate) => {
    const context = new OfflineAudioContext(2, 0.4 * deviceRate, deviceRate);
    const abort = AbortSignal.abort();
    const sink = scheduledSink(context, 'offline', { ...options, format: 'q31', sampleRate, abort });
    const nyquist = Math.min(sampleRate, deviceRate) / 2;
    const tone = (channel, time) => 0.5 * Math.sin(2 * Math.PI * [0.11, 0.89][channel] * nyquist * time);
    // A tone that the device cannot play must vanish, not alias.
    const above = (time) => (sampleRate > deviceRate ? 0.25 * Math.sin(2 * Math.PI * 1.02 * nyquist * time) : 0);
    const codes = Int32Array.from({ length: 2 * 4 * sink.framesPerWrite }, (_, i) => {
      const time = (i >> 1) / sampleRate;
      return 2 ** 31 * (tone(i & 1, time) + above(time));
    });
    for (let at = 0; at < codes.length; at += 2 * sink.framesPerWrite) {
      await sink.write(codes.subarray(at, at + 2 * sink.framesPerWrite));
    }
    expect((await sink.finish()).warnings[1]).toMatch(/runs at 4.*resampled/);
    const rendered = await context.startRendering();
    for (const channel of [0, 1]) {
      const heard = rendered.getChannelData(channel).slice(Math.ceil(0.15 * deviceRate));
      const errors = heard.map((value, n) => Math.abs(value - tone(channel, n / deviceRate)));
      // The filter rings for 10 ms where the tones start and stop.
      expect(Math.max(...errors.slice(0.01 * deviceRate, 0.19 * deviceRate))).toBeLessThan(0.5 * 10 ** (-90 / 20));
      expect(Math.max(...heard.slice(0.199 * deviceRate).map(Math.abs))).toBeGreaterThan(0.3);
    }
  });

  it("follows the device's clock, counts a gap, and gives up when the clock stops", () =>
    inSimulatedTime(async () => {
      const started = performance.now();
      let stopsAt = Infinity;
      const context = Object.defineProperty(new OfflineAudioContext(2, 128, 44_100), 'currentTime', {
        get: () => (Math.min(performance.now(), stopsAt) - started) / 1000,
      });
      const sink = scheduledSink(context, 'card', options);
      const write = async (seconds) => {
        for (let n = 0; n < seconds * 20; n++) await sink.write(noise(2 * sink.framesPerWrite));
      };
      await write(2);
      expect(context.currentTime).toBeCloseTo(1.75, 1);
      await pause(1);
      await write(1);
      expect(await sink.finish()).toMatchObject({ underruns: 1, bitExact: false });
      stopsAt = performance.now();
      await expect(write(1)).rejects.toThrow(/card: The audio output has stopped playing/);
    }));

  it('opens an output by name, plays and lets the process end', async () => {
    const script = `
      import { listWebAudioDevices, webAudioSink } from '${pathToFileURL(`${projectRoot}src/link/audio/web-audio.ts`)}';
      const options = { ...${JSON.stringify(options)}, timeout: ${PATIENCE} };
      const sink = await webAudioSink('nowhere', options);
      await sink.write(new Int16Array(2000));
      const { bitExact } = await sink.finish();
      await sink.close();
      const missing = await webAudioSink('nowhre', options).catch((error) => error.message);
      console.log(JSON.stringify({ bitExact, missing, names: (await listWebAudioDevices('output')).map(({ name }) => name) }));`;
    const { stdout } = await run(process.execPath, ['--import', 'tsx', scratch.write('play.mts', script)], {
      cwd: projectRoot,
    });
    // On Linux the package first prints that it found no JACK server.
    expect(JSON.parse(stdout.trim().split('\n').at(-1))).toEqual({
      bitExact: false,
      missing: 'nowhre: There is no such audio output. Did you mean "nowhere"?',
      names: expect.arrayContaining(['default', 'nowhere']),
    });
  });
});
