import type { SampleFormat, Samples } from '../../fixed/arithmetic.js';

export const SIGNAL_TYPES = ['wav', 'raw', 'text'] as const;
export type SignalType = (typeof SIGNAL_TYPES)[number];

/** Signed, unsigned or float, then the bits of one sample. Little-endian unless it ends in `be`. */
export const RAW_ENCODINGS = [
  ...['s8', 'u8', 's16', 'u16', 's24', 's32', 'u32', 'f32', 'f64'],
  ...['s16be', 'u16be', 's24be', 's32be', 'u32be', 'f32be', 'f64be'],
] as const;
export type RawEncoding = (typeof RAW_ENCODINGS)[number];

export const TIME_UNITS = { s: 1, ms: 1e-3, us: 1e-6, ns: 1e-9 } as const;

/** What a user can say about an input that the file does not say itself. docs/files.md explains each. */
export interface SignalDescription {
  readonly type?: SignalType;
  readonly channels?: number;
  readonly rawEncoding?: RawEncoding;
  /** The samples are unsigned codes of this width, with silence at mid-scale. */
  readonly adcBits?: number;
  /** Names, or positions counted from 1. */
  readonly columns?: readonly string[];
  /** A name, a position, or `none`. */
  readonly timeColumn?: string;
  readonly timeUnit?: keyof typeof TIME_UNITS;
  readonly values?: 'codes' | 'fractions';
  /** A sample is (value - zeroLevel) / fullScale. */
  readonly fullScale?: number;
  readonly zeroLevel?: number;
  readonly decimal?: 'point' | 'comma';
}

export interface SignalOptions extends SignalDescription {
  /** The format of the codes wanted. */
  readonly format: SampleFormat;
  /** The rate that the file must have, where it states one. */
  readonly sampleRate: number;
  /** The channels of a raw file, unless `channels` says otherwise. Default: 1. */
  readonly rawChannels?: number;
}

export interface SignalReader {
  readonly channels: number;
  /** Undefined when the length is known only at the end: text, and pipes. */
  readonly frames: number | undefined;
  /** Whole frames, interleaved. A chunk is valid until the next is asked for. It can be gone through once. */
  readonly chunks: AsyncIterable<Samples>;
  /** Samples so far that lay outside the format and were saturated. */
  readonly clipped: number;
  /** Sentences that name the file. Complete once `chunks` has ended. */
  readonly warnings: string[];
  close(): Promise<void>;
}

/** What one kind of file gives to `openSignal`. */
export type SignalStream = Pick<SignalReader, 'channels' | 'frames' | 'chunks'>;

/** What a stream notes as it is read. */
export interface ReadingLog {
  readonly file: string;
  clipped: number;
  warn(sentences: string): void;
}
