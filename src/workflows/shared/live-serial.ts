import { DeviceError } from '../../common/errors.js';
import { formatSeconds } from '../../common/units.js';
import type { Samples } from '../../fixed/arithmetic.js';
import type { Decoder } from '../../io/live/decoder.js';
import { LineDecoder } from '../../io/live/line-decoder.js';
import { RawDecoder } from '../../io/live/raw-decoder.js';
import { BITS_PER_BYTE } from '../../link/line.js';
import { ArrivalRate } from '../../link/serial/arrival-rate.js';
import { Inbox, nowInSeconds } from '../../link/serial/inbox.js';
import type { SerialLine } from '../../link/serial/serial-line.js';
import { pause } from '../../link/waiting.js';
import type { LiveInput, LiveOptions } from './live-types.js';
import { openLine, type SerialOptions, timeoutOf } from './serial-port.js';

/** A line that is quiet for this long after it opens is between frames. A USB adapter holds bytes for up to 16 ms. */
const QUIET_SECONDS = 0.05;
/** After Ctrl-C, bytes that were already on their way get this long to arrive. */
const LINGER_SECONDS = 0.05;

/** Takes a board's samples from a serial port, as raw codes or as lines of text. */
export async function openSerialInput(
  options: LiveOptions & SerialOptions,
  isRaw: boolean,
  mostFrames: number,
): Promise<LiveInput> {
  const { format, sampleRate, signal, abort } = options;
  const timeout = timeoutOf(options);
  const line = await openLine(undefined, options);
  const stopping = new AbortController();
  const stop = (): void => stopping.abort();
  const close = (): Promise<void> => {
    abort?.removeEventListener('abort', stop);
    stop();
    return line.close();
  };
  try {
    abort?.throwIfAborted();
    abort?.addEventListener('abort', stop);
    const inbox = new Inbox(line);
    const isMidStream = await inbox.wait(QUIET_SECONDS + (2 * BITS_PER_BYTE) / line.baud, stopping.signal);
    const decoding = { ...signal, format, file: line.name, isMidStream, mostFrames };
    const decoder = isRaw ? new RawDecoder(decoding) : new LineDecoder(decoding);
    const rate = new ArrivalRate();
    const seconds = sampleRate === undefined ? (options.duration ?? Infinity) : Infinity;
    options.onListening?.();
    const rest = receive({ line, inbox, decoder, rate }, { timeout, mostFrames, seconds }, stopping.signal);
    // Only the first frames of text show how many channels there are.
    const first = decoder.names ? undefined : await rest.next();
    const { names } = decoder;
    if (!names) throw abort?.reason;
    async function* chunks(): AsyncGenerator<Samples> {
      if (first?.value) yield first.value;
      yield* rest;
    }
    return {
      channels: names.length,
      names,
      line,
      frames: Number.isFinite(mostFrames) ? mostFrames : undefined,
      chunks: chunks(),
      get clipped() {
        return decoder.clipped;
      },
      get warnings() {
        const mismatch = sampleRate === undefined ? undefined : rate.mismatch(sampleRate);
        return decoder
          .warnings()
          .concat(mismatch ?? [])
          .map((warning) => `${line.name}: ${warning}`);
      },
      report: () => ({ ...decoder.losses, measuredRate: rate.hertz }),
      close,
    };
  } catch (error) {
    await close();
    throw error;
  }
}

interface Receiver {
  readonly line: SerialLine;
  readonly inbox: Inbox;
  readonly decoder: Decoder;
  readonly rate: ArrivalRate;
}

interface Limits {
  readonly timeout: number;
  readonly mostFrames: number;
  /** By the clock, from the first thing that looks like a sample. */
  readonly seconds: number;
}

/** Frames as they come. A failure is thrown only after every frame that came before it. */
async function* receive(
  { line, inbox, decoder, rate }: Receiver,
  { timeout, mostFrames, seconds }: Limits,
  stop: AbortSignal,
): AsyncGenerator<Samples> {
  let [frames, progressAt, endsAt] = [0, nowInSeconds(), Infinity];
  let hasHeardSinceProgress = false;
  let failure: DeviceError | undefined;
  for (let isLast = false; !isLast; ) {
    await inbox.wait(Math.min(progressAt + timeout, endsAt) - nowInSeconds(), stop);
    isLast = stop.aborted;
    if (isLast) await pause(LINGER_SECONDS);
    // These are read before the arrivals are, so that a slow consumer is not mistaken for a silent board.
    const [now, lineFailure] = [nowInSeconds(), inbox.failure];
    for (const arrival of inbox.take()) {
      if (arrival.seconds > endsAt) break;
      const before = decoder.progress;
      const codes = decoder.decode(arrival.bytes, arrival.seconds);
      hasHeardSinceProgress = decoder.progress === before;
      if (!hasHeardSinceProgress) [progressAt, endsAt] = [arrival.seconds, Math.min(endsAt, arrival.seconds + seconds)];
      if (codes.length === 0) continue;
      const count = codes.length / (decoder.names?.length ?? 1);
      rate.add(count, arrival.seconds);
      frames += count;
      yield codes;
      if (frames >= mostFrames) return;
    }
    isLast ||= now >= endsAt;
    if (isLast) break;
    failure = lineFailure;
    if (now - progressAt >= timeout) failure ??= silence(line, decoder, timeout, hasHeardSinceProgress);
    if (failure) break;
  }
  const codes = decoder.flush();
  if (codes.length > 0) yield codes;
  // The frames that were held back may be all that was wanted.
  if (frames + codes.length / (decoder.names?.length ?? 1) >= mostFrames) return;
  if (failure) throw failure;
  if (!decoder.names && !stop.aborted) throw silence(line, decoder, seconds, true);
}

function silence({ name, baud }: SerialLine, decoder: Decoder, seconds: number, hasHeard: boolean): DeviceError {
  const quiet = `See that the board sends its samples unasked at ${baud} baud, or raise --timeout if it is slow.`;
  const [problem, remedy] = hasHeard ? decoder.diagnose() : ['the port is silent', quiet];
  return new DeviceError(`No samples came for ${formatSeconds(seconds)}: ${problem}.`, remedy, { file: name });
}
