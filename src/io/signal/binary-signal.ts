import { InputError } from '../../common/errors.js';
import type { Samples } from '../../fixed/arithmetic.js';
import type { ByteSource } from './byte-source.js';
import { rateMismatch } from './rate-mismatch.js';
import {
  createCodes,
  decodeSamples,
  describeSample,
  encodingNamed,
  FORMAT_BITS,
  isAdcCode,
  naturalScale,
  quantiseSamples,
  requireFinite,
  type SampleEncoding,
  unsignedScale,
  widenToQ31,
} from './samples.js';
import type { RawEncoding, ReadingLog, SignalOptions, SignalStream } from './types.js';
import { parseWavHeader, startsWithMetadata } from './wav-header.js';

const CHUNK_SAMPLES = 1 << 18;

interface Layout {
  readonly channels: number;
  readonly encoding: SampleEncoding;
  /** Undefined when the samples run to the end of the file. */
  readonly dataBytes?: number;
}

export async function openWav(source: ByteSource, options: SignalOptions, log: ReadingLog): Promise<SignalStream> {
  const { file } = log;
  const parser = parseWavHeader(file, source.size);
  let step = parser.next();
  while (!step.done) step = parser.next(await source.take(step.value));
  const header = step.value;
  // A WAV header holds a whole number of hertz.
  if (header.sampleRate !== Math.round(options.sampleRate)) {
    const remedy = `Resample it (sox FILE -r ${options.sampleRate} resampled.wav), or change the pipeline's sampleRate.`;
    throw rateMismatch('The file has', header.sampleRate, options.sampleRate, { file }, remedy);
  }
  if (options.channels !== undefined && options.channels !== header.channels) {
    throw new InputError(
      `The file has ${header.channels} channel(s), not ${options.channels}.`,
      'Leave --channels out: a WAV file gives its own.',
      { file },
    );
  }
  // A recorder that was cut off leaves the length at zero, with the samples after it.
  const isUnfinished = header.dataBytes === 0 && !startsWithMetadata(await source.peek(4));
  return streamSamples(source, isUnfinished ? { ...header, dataBytes: undefined } : header, options, log);
}

export function openRaw(source: ByteSource, options: SignalOptions, log: ReadingLog): SignalStream {
  const { adcBits, format, rawChannels = 1, channels = rawChannels } = options;
  // An ADC's codes are stored in the smallest word that holds them.
  const adcWord = (bits: number): RawEncoding => (bits <= 8 ? 'u8' : bits <= 16 ? 'u16' : 'u32');
  const name = options.rawEncoding ?? (adcBits ? adcWord(adcBits) : format === 'q15' ? 's16' : 's32');
  const encoding = encodingNamed(name);
  if (adcBits && adcBits > 8 * encoding.bytes) {
    throw new InputError(`${adcBits}-bit codes do not fit ${name}.`, 'Correct --adc-bits or --raw-encoding.', {
      file: log.file,
    });
  }
  return streamSamples(source, { channels, encoding }, options, log);
}

function streamSamples(source: ByteSource, layout: Layout, options: SignalOptions, log: ReadingLog): SignalStream {
  const { channels, encoding, dataBytes = Number.POSITIVE_INFINITY } = layout;
  const frameBytes = channels * encoding.bytes;
  const presentBytes = source.size === undefined ? undefined : Math.min(dataBytes, source.size - source.position);

  async function* chunks(): AsyncGenerator<Samples> {
    const buffer = new Uint8Array(Math.floor(CHUNK_SAMPLES / channels) * frameBytes);
    const convert = createConverter(buffer, layout, options, log);
    let total = 0;
    let filled = 0;
    while (total < dataBytes) {
      const count = await source.read(buffer.subarray(filled, Math.min(buffer.length, filled + dataBytes - total)));
      if (count === 0) break;
      total += count;
      filled += count;
      const whole = filled - (filled % frameBytes);
      if (whole === 0) continue;
      yield convert(whole / encoding.bytes);
      buffer.copyWithin(0, whole, filled);
      filled -= whole;
    }
    await reportEnding(source, layout, total, options.sampleRate, log);
  }

  const frames = presentBytes === undefined ? undefined : Math.floor(presentBytes / frameBytes);
  return { channels, frames, chunks: chunks() };
}

/** Returns a function that gives the first `count` samples in `buffer` as codes, with no copy if they already are. */
function createConverter(
  buffer: Uint8Array,
  { channels, encoding }: Layout,
  { format, adcBits }: SignalOptions,
  log: ReadingLog,
): (count: number) => Samples {
  const isPlainPcm = encoding.kind === 'signed' && encoding.littleEndian && !adcBits;
  if (isPlainPcm && 8 * encoding.bytes === FORMAT_BITS[format]) {
    const stored = format === 'q15' ? new Int16Array(buffer.buffer) : new Int32Array(buffer.buffer);
    return (count) => stored.subarray(0, count);
  }
  if (isPlainPcm && format === 'q31' && encoding.bytes > 1) {
    const widened = new Int32Array(CHUNK_SAMPLES);
    return (count) => widenToQ31(buffer, encoding.bytes, widened.subarray(0, count));
  }
  const scratch = new Float64Array(CHUNK_SAMPLES);
  const codes = createCodes(format, CHUNK_SAMPLES);
  const scale = adcBits ? unsignedScale(adcBits) : naturalScale(encoding);
  let done = 0;
  return (count) => {
    const values = scratch.subarray(0, count);
    decodeSamples(buffer, encoding, values);
    if (encoding.kind === 'float') requireFinite(values, done, channels, log.file);
    const stray = adcBits ? values.findIndex((value) => !isAdcCode(value, adcBits)) : -1;
    if (stray >= 0) {
      throw new InputError(
        `${describeSample(done + stray, channels)} is ${values[stray]}, which is not an unsigned ${adcBits}-bit code.`,
        'Correct --adc-bits or --raw-encoding. Left-aligned codes take the width of their word.',
        { file: log.file },
      );
    }
    log.clipped += quantiseSamples(values, scale, codes);
    done += count;
    return codes.subarray(0, count);
  };
}

/** Warns when the file ends sooner or later than it should. */
async function reportEnding(source: ByteSource, layout: Layout, bytesRead: number, rate: number, log: ReadingLog) {
  const { dataBytes } = layout;
  const frameBytes = layout.channels * layout.encoding.bytes;
  const length = (bytes: number): string => {
    const frames = Math.floor(bytes / frameBytes);
    return `${frames} frames (${Number((frames / rate).toPrecision(4))} s)`;
  };
  if (dataBytes !== undefined && bytesRead < dataBytes) {
    log.warn(`The file is truncated: read ${length(bytesRead)} of the ${length(dataBytes)} that its header promises.`);
    return;
  }
  const spare = bytesRead % frameBytes;
  const isPadByte = 'sampleRate' in layout && spare === 1 && bytesRead % 2 === 0;
  if (spare > 0 && !isPadByte) {
    log.warn(
      `The file is truncated, or its frames are not ${frameBytes} bytes: read ${length(bytesRead)}, with ${spare} byte(s) left over.`,
    );
  }
  if (dataBytes === undefined) return;
  const after = await source.peek(9);
  if (after.length > 8 && !startsWithMetadata(after) && !startsWithMetadata(after.subarray(1))) {
    log.warn(
      `Read the ${length(bytesRead)} that the header declares, but the file goes on. If the recording is longer, mend it: sox --ignore-length FILE whole.wav`,
    );
  }
}
