import { existsSync } from 'node:fs';
import { type BoardType, boardCalled } from '../../../sim/board/boards.js';
import { InputError } from '../../common/errors.js';
import { audioSink } from '../../link/audio/index.js';
import { BoardClient } from '../../link/client.js';
import { staleness } from '../../link/protocol/hash.js';
import { DEFAULT_PAYLOAD_BYTES, sampleBytes } from '../../link/protocol/messages.js';
import { baudShortfall, checkBaud, DEFAULT_BAUD, type PortKind, portKind } from '../../link/serial/baud.js';
import type { SerialLine } from '../../link/serial/serial-line.js';
import { boardSink, wireBytesPerFrame } from '../../link/stream/board-sink.js';
import { rawSink } from '../../link/stream/raw-sink.js';
import type { Sink, SinkOptions } from '../../link/stream/sink.js';
import type { Pipeline } from '../../pipeline/pipeline.js';
import { isVirtual, openLine, type SerialOptions } from '../shared/serial-port.js';

/** Where a stream goes: give `serial` or `audio`. */
export interface Destination extends Partial<SerialOptions> {
  /** An audio output, as `listDevices` names it. */
  readonly audio?: string;
  /** Send bare little-endian PCM, for a board that does not speak the protocol. */
  readonly raw?: boolean;
  /** Send the stream though it does not fit the baud rate. */
  readonly ignoreBaud?: boolean;
}

export function checkDestination({ serial, audio, raw, baud, ignoreBaud }: Destination): void {
  if (Boolean(serial) === Boolean(audio)) {
    throw new InputError('A stream needs one place to go.', 'Give either --serial PORT or --audio DEVICE.');
  }
  const stray = audio && ((raw && '--raw') || (baud !== undefined && '--baud') || (ignoreBaud && '--ignore-baud'));
  if (stray) throw new InputError(`${stray} is for a serial port, not for --audio.`, 'Leave it out.');
}

/** Undefined where nothing limits the rate. A line that has no rate of its own stands for a UART once it is given one. */
function limitOf(serial: string, { baud, ignoreBaud }: Destination): PortKind | undefined {
  const kind = isVirtual(serial) ? 'pseudo' : portKind(serial);
  // That a port is not there matters more than a default rate that it might not even have.
  const isAbsent = kind === 'uart' && !existsSync(serial);
  if (ignoreBaud || ((kind === 'pseudo' || isAbsent) && baud === undefined)) return undefined;
  return kind === 'pseudo' ? 'uart' : kind;
}

/**
 * Opens the destination. A stream that cannot fit the line is refused before any of it is sent. `opened` is the
 * destination's port, if the input comes from it too.
 */
export async function openSink(
  pipeline: Pipeline,
  destination: Destination,
  options: SinkOptions,
  opened?: SerialLine,
): Promise<Sink> {
  const { serial, audio = '', raw, baud = DEFAULT_BAUD } = destination;
  if (!serial) return audioSink(audio, options);
  const limit = limitOf(serial, destination);
  const shortfallAt = (bytesPerFrame: number, known?: BoardType): InputError | undefined =>
    limit && baudShortfall(serial, checkBaud(baud), options, bytesPerFrame, known?.baud?.allows);

  const bareBytes = options.channels * sampleBytes(options.format);
  const shortfall = shortfallAt(raw ? bareBytes : wireBytesPerFrame(options, DEFAULT_PAYLOAD_BYTES));
  // Only its firmware can tell whether a USB port is native, and with --raw there is none to ask.
  if (shortfall && (limit === 'uart' || (raw && limit === 'unknown'))) throw shortfall;
  const line = opened ?? (await openLine(pipeline, { ...destination, serial }));
  if (raw) {
    const caution = 'It is a USB port, so the stream went out; one that bridges to a UART cannot have kept up.';
    return rawSink(line, options, shortfall ? [`${shortfall.problem} ${caution}`] : []);
  }
  try {
    const board = await BoardClient.greet(line, options.timeout, options.abort);
    const { name, ignoresBaud, payloadBytes } = board.greeting;
    const refusal = !ignoresBaud && shortfallAt(wireBytesPerFrame(options, payloadBytes), boardCalled(name));
    if (refusal) throw refusal;
    const close = (): Promise<void> => {
      board.session.fail(new Error('The stream is closed.'));
      return line.close();
    };
    const stale = staleness(pipeline, board.greeting);
    const warnings = stale ? [`${stale} The stream is processed here, so it is right all the same.`] : [];
    return { ...(await boardSink(board, options, warnings)), close };
  } catch (error) {
    await line.close();
    throw error;
  }
}
