import { DeviceError, InputError } from '../../common/errors.js';
import { counted } from '../../common/units.js';
import { oneOf, SAMPLE_FORMATS, type SampleFormat } from '../../fixed/arithmetic.js';
import type { SignalType } from '../../io/signal/types.js';
import { createSignalWriter, outputType, type SignalWriter } from '../../io/signal/writer.js';
import { inputWarnings } from '../shared/input.js';
import { DEFAULT_AUDIO_RATE, openLiveInput } from '../shared/live-input.js';
import type { LiveInput, LiveOptions, LiveReport } from '../shared/live-types.js';
import { type ChannelLevel, Levels } from './levels.js';

/** What a level meter shows. */
export interface Reading {
  readonly frames: number;
  /** Of each channel in the latest frames, as fractions of full scale. */
  readonly peaks: readonly number[];
  readonly losses: LiveReport;
}

/** With no duration, it records until `abort` fires. */
export interface RecordOptions extends Omit<LiveOptions, 'format'> {
  /** A signal file, or `-` for standard output. */
  readonly output: string;
  readonly outputType?: SignalType;
  /** Of the codes in the output. Default: q15. */
  readonly format?: SampleFormat;
  /** The board sends bare codes, not lines of text. */
  readonly raw?: boolean;
  readonly onReading?: (reading: Reading) => void;
}

/** The JSON of `fxsim record`. docs/boards.md explains each key. */
export interface RecordResult extends LiveReport {
  readonly output: string;
  readonly format: SampleFormat;
  readonly sampleRate: number | null;
  readonly channels: number;
  readonly frames: number;
  readonly interrupted: boolean;
  readonly clipped: number;
  readonly levels: readonly ChannelLevel[];
  /** Why the device ended the recording early, or null. What came before is in the output. */
  readonly failure: string | null;
  readonly warnings: readonly string[];
}

function checkSource({ serial, audio, raw, baud, signal }: RecordOptions): void {
  if (Boolean(serial) === Boolean(audio)) {
    throw new InputError('A recording needs one place to come from.', 'Give either --serial PORT or --audio DEVICE.');
  }
  const stray = audio && ((raw && '--raw') || (baud !== undefined && '--baud'));
  if (stray) throw new InputError(`${stray} is for a serial port, not for --audio.`, 'Leave it out.');
  if (raw && (signal?.type ?? 'raw') !== 'raw') {
    throw new InputError(`--raw contradicts --input-type ${signal?.type}.`, 'Give one of them.');
  }
}

function checkRate(sampleRate: number | undefined, type: SignalType, file: string): void {
  if (sampleRate === undefined && type === 'wav') {
    throw new InputError(
      "A WAV file states its sample rate, and a board's lines and codes do not.",
      'Add --sample-rate. If you do not know it, record a few seconds into a .csv file, which measures it.',
      { file },
    );
  }
  if (sampleRate !== undefined && !(sampleRate > 0 && Number.isFinite(sampleRate))) {
    throw new InputError(`--sample-rate cannot be ${sampleRate}.`, 'Give a rate such as 1000 or 48k.');
  }
}

/**
 * Records a board's samples or an audio input into a signal file, in constant memory. Once there are samples the file
 * is kept, whole, however the recording ends. With none, it throws and writes nothing.
 */
export async function record(options: RecordOptions): Promise<RecordResult> {
  const { output, audio, raw, abort, sampleRate = audio ? DEFAULT_AUDIO_RATE : undefined } = options;
  checkSource(options);
  const format = oneOf('format', options.format ?? 'q15', SAMPLE_FORMATS);
  const type = options.outputType ?? outputType(output);
  checkRate(sampleRate, type, output);
  const signal = { ...options.signal, ...(raw && { type: 'raw' as const }) };
  const input = await openLiveInput({ ...options, format, sampleRate, signal });
  let writer: SignalWriter | undefined;
  try {
    const { channels } = input;
    // Only WAV holds a rate, and it has been given one.
    writer = await createSignalWriter(output, { format, sampleRate: sampleRate ?? 0, channels, type, inputs: [] });
    const levels = new Levels(input.names, format);
    const failure = await copy(input, writer, levels, options.onReading);
    if (levels.frames === 0) throw failure ?? abort?.reason ?? noSamples(options);
    await writer.finish();
    const kept = `The ${counted(levels.frames, 'frame')} that came before are in ${output}.`;
    return {
      output,
      format,
      sampleRate: sampleRate ?? null,
      channels,
      frames: levels.frames,
      interrupted: abort?.aborted ?? false,
      ...input.report(),
      clipped: input.clipped,
      levels: levels.summary(),
      failure: failure ? `${failure.message} ${kept}` : null,
      warnings: [...inputWarnings(input), ...levels.warnings()],
    };
  } finally {
    await writer?.abort();
    await input.close();
  }
}

const noSamples = ({ serial, audio }: RecordOptions): DeviceError =>
  new DeviceError('No whole frame came in that time.', 'Give a longer --duration.', { file: serial ?? audio });

/** Copies until the input ends, and gives the device's failure if that is what ended it. */
async function copy(
  input: LiveInput,
  writer: SignalWriter,
  levels: Levels,
  onReading?: RecordOptions['onReading'],
): Promise<DeviceError | undefined> {
  try {
    for await (const codes of input.chunks) {
      const peaks = levels.add(codes);
      await writer.write(codes);
      onReading?.({ frames: levels.frames, peaks, losses: input.report() });
    }
    return undefined;
  } catch (error) {
    if (error instanceof DeviceError) return error;
    throw error;
  }
}
