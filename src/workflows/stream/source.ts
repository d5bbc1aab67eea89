import { InputError } from '../../common/errors.js';
import { namesChannels, type Pipeline } from '../../pipeline/pipeline.js';
import type { InputOptions } from '../shared/input.js';
import { openLiveInput } from '../shared/live-input.js';
import type { LiveInput } from '../shared/live-types.js';
import type { Destination } from './sink.js';

/** Where a stream comes from, if it is live: give at most one of `inputSerial` and `inputAudio`. */
export interface LiveSource {
  /** A port on which a board sends lines of text, or raw codes if `signal` says so. */
  readonly inputSerial?: string;
  /** That port's rate. Default: `baud`. */
  readonly inputBaud?: number;
  /** An audio input, as `listDevices` names it. */
  readonly inputAudio?: string;
}

type Options = InputOptions & LiveSource & Destination;

/** Whether the board that sends the input also gets the output. */
export const sharesPort = ({ inputSerial, serial }: Options): boolean => Boolean(serial) && inputSerial === serial;

export function checkLiveSource(options: Options): void {
  const { input, inputSerial, inputAudio, inputBaud, baud, raw, audio } = options;
  if ([input, inputSerial, inputAudio].filter((source) => source !== undefined).length > 1) {
    throw new InputError('A stream has one input.', 'Give only one of --input, --input-serial and --input-audio.');
  }
  if (inputSerial === '' || inputAudio === '') {
    throw new InputError('The name of the input is empty.', '`fxsim devices` lists the ports and the audio inputs.');
  }
  if (inputBaud !== undefined && !inputSerial) {
    throw new InputError('--input-baud is for --input-serial.', 'Leave it out.');
  }
  if (inputSerial && raw && audio) {
    throw new InputError('--raw describes a serial output.', 'For raw codes from the board, give --input-type raw.');
  }
  if (!sharesPort(options)) return;
  if (!raw) {
    throw new InputError(
      "The protocol's packets cannot share a port with a board's own samples.",
      'Add --raw to send bare codes back, or use two ports.',
    );
  }
  if (inputBaud !== undefined && inputBaud !== baud) {
    throw new InputError('One port has one baud rate.', 'Give only --baud.');
  }
}

/** Opens the live input at the pipeline's format and rate, if there is one. */
export async function openLiveSource(pipeline: Pipeline, options: Options): Promise<LiveInput | undefined> {
  const {
    inputSerial: serial,
    inputAudio: audio,
    inputBaud: baud = options.baud,
    signal,
    duration,
    timeout,
    abort,
  } = options;
  if (!serial && !audio) return undefined;
  const { format, sampleRate, settings } = pipeline;
  // Lines of text show their own channels.
  const isText = serial && signal?.type !== 'raw' && !signal?.rawEncoding;
  const channels =
    signal?.channels ?? (isText ? undefined : namesChannels(pipeline) ? pipeline.inputs.length : settings.channels);
  return openLiveInput({
    serial,
    audio,
    baud,
    format,
    sampleRate,
    signal: { ...signal, channels },
    duration,
    timeout,
    abort,
  });
}
