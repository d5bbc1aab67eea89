import { InputError } from '../../common/errors.js';
import { LIMITS } from '../../common/limits.js';
import { counted } from '../../common/units.js';
import { NO_LOSSES } from '../../io/live/decoder.js';
import { requireWhole } from '../../io/option-range.js';
import type { SignalDescription } from '../../io/signal/types.js';
import { audioCapture } from '../../link/audio/index.js';
import { openSerialInput } from './live-serial.js';
import type { LiveInput, LiveOptions } from './live-types.js';
import { timeoutOf } from './serial-port.js';

export const DEFAULT_AUDIO_RATE = 48_000;

type Kind = 'audio' | 'raw' | 'text';

const KINDS: Record<Kind, string> = { audio: 'an audio input', raw: 'raw codes', text: 'lines of text' };

/** Each option's flag, and the inputs that it describes. On any other it is refused, since it would do nothing. */
const DESCRIBES: Partial<Record<keyof SignalDescription, readonly [string, ...Kind[]]>> = {
  type: ['--input-type', 'raw', 'text'],
  rawEncoding: ['--raw-encoding', 'raw'],
  adcBits: ['--adc-bits', 'raw', 'text'],
  columns: ['--column', 'text'],
  timeColumn: ['--time-column', 'text'],
  timeUnit: ['--time-unit', 'text'],
  values: ['--values', 'text'],
  fullScale: ['--full-scale', 'text'],
  zeroLevel: ['--zero-level', 'text'],
  decimal: ['--decimal'],
};

function kindOf({ audio, signal = {} }: LiveOptions): Kind {
  if (signal.type === 'wav') throw new InputError('A live input has no WAV header.', 'Give --input-type raw or text.');
  const kind = audio ? 'audio' : (signal.type ?? (signal.rawEncoding ? 'raw' : 'text'));
  for (const [key, [flag, ...kinds]] of Object.entries(DESCRIBES)) {
    if (signal[key as keyof SignalDescription] === undefined || kinds.includes(kind)) continue;
    throw new InputError(`${flag} does not apply to ${KINDS[kind]} from a device.`, 'Leave it out.');
  }
  requireWhole('--channels', signal.channels, 1, LIMITS.channels);
  requireWhole('--adc-bits', signal.adcBits, 2, 32);
  if (signal.fullScale !== undefined && !(signal.fullScale > 0)) {
    throw new InputError(`--full-scale cannot be ${signal.fullScale}.`, 'Give the positive value that stands for 1.0.');
  }
  return kind;
}

function framesWanted(duration = Infinity, sampleRate?: number): number {
  const frames = sampleRate === undefined ? Infinity : Math.round(duration * sampleRate);
  if (duration > 0 && frames >= 1) return frames;
  throw new InputError(`--duration cannot be ${duration}.`, 'Give a time of at least one sample, or leave it out.');
}

/** Opens a serial port or an audio input. For lines of text it returns once they have shown how many channels there are. */
export async function openLiveInput(options: LiveOptions): Promise<LiveInput> {
  const { serial = '', audio, duration, sampleRate } = options;
  const kind = kindOf(options);
  if (audio) return openAudioInput(audio, options);
  return openSerialInput({ ...options, serial }, kind === 'raw', framesWanted(duration, sampleRate));
}

function openAudioInput(device: string, options: LiveOptions): LiveInput {
  const { format, sampleRate = DEFAULT_AUDIO_RATE, signal: { channels = 1 } = {}, abort } = options;
  const mostFrames = framesWanted(options.duration, sampleRate);
  const capture = audioCapture(device, { format, sampleRate, channels, mostFrames, timeout: timeoutOf(options) });
  const stop = (): void => {
    abort?.removeEventListener('abort', stop);
    capture.stop();
  };
  abort?.throwIfAborted();
  abort?.addEventListener('abort', stop);
  options.onListening?.();
  const { recorder } = capture;
  return {
    channels,
    names: Array.from({ length: channels }, (_, channel) => `channel ${channel + 1}`),
    frames: Number.isFinite(mostFrames) ? mostFrames : undefined,
    chunks: capture.chunks(),
    clipped: 0,
    get warnings() {
      const gaps = `The signal has ${counted(recorder.overruns(), 'gap')}, where this computer did not fetch samples in time.`;
      return [recorder.inexactness() ?? [], recorder.overruns() > 0 ? gaps : []]
        .flat()
        .map((text) => `${device}: ${text}`);
    },
    report: () => ({ ...NO_LOSSES, overruns: recorder.overruns(), measuredRate: null }),
    close: async () => stop(),
  };
}
