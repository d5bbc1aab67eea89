import type { Sink, SinkOptions } from '../stream/sink.js';
import { alsaSink } from './alsa.js';
import { listAlsaDevices } from './alsa-tools.js';
import { Capture, type CaptureOptions } from './capture.js';
import type { AudioDevice, Direction } from './device.js';
import { arecord, sox } from './recorders.js';
import { listWebAudioDevices, webAudioSink } from './web-audio.js';

const hasAlsa = process.platform === 'linux';

export const listAudioDevices = (direction: Direction): Promise<AudioDevice[]> =>
  hasAlsa ? listAlsaDevices(direction) : listWebAudioDevices(direction);

export const audioSink = async (device: string, options: SinkOptions): Promise<Sink> =>
  hasAlsa ? alsaSink(device, options) : webAudioSink(device, options);

export function audioCapture(device: string, options: CaptureOptions): Capture {
  const driver = process.platform === 'win32' ? 'waveaudio' : 'coreaudio';
  return new Capture(hasAlsa ? arecord(device, options) : sox(driver, device, options), options);
}
