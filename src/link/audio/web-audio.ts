import { DeviceError } from '../../common/errors.js';
import { suggest } from '../../common/suggest.js';
import { counted, formatHertz } from '../../common/units.js';
import { fullScale } from '../../fixed/arithmetic.js';
import { framesIn, type Sink, type SinkOptions } from '../stream/sink.js';
import { pause } from '../waiting.js';
import type { AudioDevice, Direction } from './device.js';
import { RateConverter } from './rate-converter.js';

// macOS and Windows: float32 through the system's mixer, by an optional package.

/** In a variable, so that fxsim compiles where the package is not installed. */
const PACKAGE = 'node-web-audio-api';
const DEFAULT_DEVICE = 'default';
/** Playing starts this far ahead of the device's clock, and at most `QUEUE_SECONDS` are scheduled. */
const LEAD_SECONDS = 0.15;
const QUEUE_SECONDS = 0.4;
const POLL_SECONDS = 0.02;

interface WebAudio {
  readonly AudioContext: new (options: AudioContextOptions & { sinkId: string }) => AudioContext;
  readonly mediaDevices: Pick<MediaDevices, 'enumerateDevices'>;
}

const firstLine = (error: unknown): string => String((error as Error).message).split('\n')[0];

async function load(direction: Direction): Promise<{ library: WebAudio; devices: MediaDeviceInfo[] }> {
  try {
    const library: WebAudio = await import(PACKAGE);
    const devices = await library.mediaDevices.enumerateDevices();
    return { library, devices: devices.filter(({ kind }) => kind === `audio${direction}`) };
  } catch (error) {
    const remedy = `Install fxsim again with its optional dependencies, or run \`npm install ${PACKAGE}@1\`.`;
    throw new DeviceError(`Audio support could not be loaded (${firstLine(error)}).`, remedy);
  }
}

export async function listWebAudioDevices(direction: Direction): Promise<AudioDevice[]> {
  const named = (await load(direction)).devices.map(({ label }) => ({ name: label, description: '' }));
  return named.length > 0 ? [{ name: DEFAULT_DEVICE, description: "The system's choice" }, ...named] : [];
}

export async function webAudioSink(device: string, options: SinkOptions): Promise<Sink> {
  const { library, devices: outputs } = await load('output');
  const { sampleRate, channels } = options;
  const place = { file: device };
  const sinkId = outputs.find(({ label }) => label === device)?.deviceId;
  if (outputs.length === 0 || (sinkId === undefined && device !== DEFAULT_DEVICE)) {
    const names = outputs.map(({ label }) => label);
    const remedy = names.length > 0 ? suggest(device, [DEFAULT_DEVICE, ...names]) : 'Plug one in: none was found.';
    throw new DeviceError('There is no such audio output.', remedy, place);
  }
  let context: AudioContext | undefined;
  try {
    context = new library.AudioContext({ sampleRate, sinkId: sinkId ?? '', latencyHint: 'playback' });
    if (channels > 2) Object.assign(context.destination, { channelCount: channels, channelInterpretation: 'discrete' });
  } catch (error) {
    await context?.close();
    const problem = `The audio output cannot play ${counted(channels, 'channel')} at ${formatHertz(sampleRate)} (${firstLine(error)}).`;
    throw new DeviceError(problem, 'Resample to a rate such as 48000, or choose another output.', place);
  }
  return { ...scheduledSink(context, device, options), close: () => context.close() };
}

/**
 * Lays buffers end to end on a context's own clock. Where the device refuses the rate that was asked for, as it does on
 * Windows, the package opens it at the device's own (src/io/cpal.rs in web-audio-api 1.2). It would then interpolate
 * each buffer alone, with a click at every join, so the stream is converted here as a whole.
 */
export function scheduledSink(context: BaseAudioContext, device: string, options: SinkOptions): Omit<Sink, 'close'> {
  const { format, channels, timeout, abort } = options;
  const { sampleRate } = context;
  const scale = fullScale(format);
  const converters = Array.from(
    { length: sampleRate === options.sampleRate ? 0 : channels },
    () => new RateConverter(options.sampleRate, sampleRate),
  );
  let nextFrame = 0;
  let underruns = 0;

  async function untilQueueIs(seconds: number): Promise<void> {
    for (let stalled = 0; nextFrame / sampleRate - context.currentTime > seconds && !abort?.aborted; ) {
      const before = context.currentTime;
      await pause(POLL_SECONDS, abort);
      stalled = context.currentTime > before ? 0 : stalled + POLL_SECONDS;
      if (stalled > timeout) {
        throw new DeviceError('The audio output has stopped playing.', 'Check its cable.', { file: device });
      }
    }
  }

  function schedule(byChannel: readonly Float32Array<ArrayBuffer>[]): void {
    const frames = byChannel[0].length;
    if (frames === 0) return;
    const source = context.createBufferSource();
    const buffer = context.createBuffer(channels, frames, sampleRate);
    for (const [channel, values] of byChannel.entries()) buffer.copyToChannel(values, channel);
    source.buffer = buffer;
    source.connect(context.destination);
    source.onended = () => source.disconnect();
    if (nextFrame / sampleRate <= context.currentTime) {
      if (nextFrame > 0) underruns++;
      nextFrame = Math.ceil((context.currentTime + LEAD_SECONDS) * sampleRate);
    }
    source.start(nextFrame / sampleRate);
    nextFrame += frames;
  }

  return {
    framesPerWrite: framesIn(LEAD_SECONDS / 3, options.sampleRate),
    async write(samples) {
      const length = samples.length / channels;
      const channelOf = (channel: number): Float32Array<ArrayBuffer> => {
        const values = Float32Array.from({ length }, (_, n) => samples[n * channels + channel] / scale);
        return converters[channel]?.convert(values) ?? values;
      };
      schedule(Array.from({ length: channels }, (_, channel) => channelOf(channel)));
      await untilQueueIs(QUEUE_SECONDS);
    },
    async finish() {
      const warnings = ["On this system samples go as float32 through the system's mixer, which is not bit-exact."];
      if (converters.length > 0) {
        schedule(converters.map((converter) => converter.flush()));
        warnings.push(`The audio output runs at ${formatHertz(sampleRate)}, so the stream was resampled for it.`);
      }
      // The clock runs ahead of the loudspeaker by the device's buffer.
      await untilQueueIs(-LEAD_SECONDS);
      return { underruns, bitExact: false, warnings };
    },
  };
}
