import { InputError } from '../../common/errors.js';
import { counted } from '../../common/units.js';
import { NO_LOSSES } from '../../io/live/decoder.js';
import { APPLIES_TO, checkRanges } from '../../io/signal/description.js';
import { audioCapture } from '../../link/audio/index.js';
import { openSerialInput } from './live-serial.js';
import type { LiveInput, LiveOptions } from './live-types.js';
import { timeoutOf } from './serial-port.js';

export const DEFAULT_AUDIO_RATE = 48_000;

type Kind = 'audio' | 'raw' | 'text';

const KINDS: Record<Kind, string> = { audio: 'an audio input', raw: 'raw codes', text: 'lines of text' };

/** A device takes the options of a file of its kind, apart from the decimal mark. */
const DESCRIBES: typeof APPLIES_TO = [
  ['type', '--input-type', ['raw', 'text']],
  ...APPLIES_TO.filter(([key]) => key !== 'decimal'),
  ['decimal', '--decimal', []],
];

function kindOf({ audio, signal = {} }: LiveOptions): Kind {
  if (signal.type === 'wav') throw new InputError('A live input has no WAV header.', 'Give --input-type raw or text.');
  const kind = audio ? 'audio' : (signal.type ?? (signal.rawEncoding ? 'raw' : 'text'));
  for (const [key, flag, kinds] of DESCRIBES) {
    if (signal[key] === undefined || (kind !== 'audio' && kinds.includes(kind))) continue;
    throw new InputError(`${flag} does not apply to ${KINDS[kind]} from a device.`, 'Leave it out.');
  }
  checkRanges(signal);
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
