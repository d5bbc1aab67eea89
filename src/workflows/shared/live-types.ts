import type { SampleFormat } from '../../fixed/arithmetic.js';
import type { Losses } from '../../io/live/decoder.js';
import type { SignalDescription, SignalReader } from '../../io/signal/types.js';
import type { SerialLine } from '../../link/serial/serial-line.js';
import type { SerialOptions } from './serial-port.js';

/** A signal that is taken as it happens: give `serial` or `audio`. */
export interface LiveOptions extends Partial<SerialOptions> {
  readonly audio?: string;
  readonly format: SampleFormat;
  /** Nothing sets a board's rate, so for a serial port this only states it, and may be left out. */
  readonly sampleRate?: number;
  readonly signal?: SignalDescription;
  /** Seconds of signal: counted in frames if there is a sample rate, and otherwise by the clock. */
  readonly duration?: number;
  /** Hears that the port is open, and that whatever the board sends from now on is read. */
  readonly onListening?: () => void;
}

/** How a live input fared. docs/boards.md explains each key. */
export interface LiveReport extends Losses {
  readonly measuredRate: number | null;
}

/** Its chunks end at the duration, or soon after `close` or `abort`, with everything that had come by then. */
export interface LiveInput extends SignalReader {
  /** One for each channel. */
  readonly names: readonly string[];
  /** The open port, for a serial input. */
  readonly line?: SerialLine;
  report(): LiveReport;
}
