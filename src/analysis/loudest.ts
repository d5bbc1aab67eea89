import { createSamples, type SampleFormat, type Samples } from '../fixed/arithmetic.js';

const EXCERPT_FRAMES = 1 << 14;
/** Each excerpt fades in over this many of the frames before it, so that cutting it out adds no step of its own. */
const LEAD_IN_FRAMES = 1 << 11;

interface Kept {
  readonly size: number;
  readonly codes: Samples;
}

/**
 * Keeps the excerpt of a signal that has the most energy, and the one with the highest peak, from any channel. Where
 * the channels are the inputs of one chain, an excerpt has them all.
 */
export class LoudestExcerpts {
  /** Interleaved frames: the lead-in, and then the excerpt so far. */
  readonly #buffer: Samples;
  /** For each channel of an excerpt, the largest magnitude in the whole signal, in codes. */
  readonly peaks: number[];
  #filled = 0;
  #leadIn = 0;
  readonly #kept: { energy?: Kept; peak?: Kept } = {};

  constructor(
    readonly format: SampleFormat,
    readonly channels: number,
    /** The channels in one excerpt: 1, or all of them. */
    readonly width = 1,
  ) {
    this.peaks = new Array(width).fill(0);
    this.#buffer = createSamples(format, (LEAD_IN_FRAMES + EXCERPT_FRAMES) * channels);
  }

  add(frames: Samples): void {
    for (let start = 0; start < frames.length; ) {
      const chunk = frames.subarray(start, start + this.#buffer.length - this.#filled);
      this.#buffer.set(chunk, this.#filled);
      this.#filled += chunk.length;
      start += chunk.length;
      if (this.#filled === this.#buffer.length) this.#close();
    }
  }

  /** One or two excerpts, the most energetic first. */
  finish(): Samples[] {
    this.#close();
    return [...new Set([this.#kept.energy, this.#kept.peak].flatMap((kept) => (kept ? [kept.codes] : [])))];
  }

  #close(): void {
    for (let channel = 0; channel < this.channels; channel += this.width) this.#weigh(channel);
    this.#buffer.copyWithin(0, EXCERPT_FRAMES * this.channels);
    this.#leadIn = LEAD_IN_FRAMES;
    this.#filled = LEAD_IN_FRAMES * this.channels;
  }

  #weigh(channel: number): void {
    const [buffer, leadIn, { channels, width, peaks }] = [this.#buffer, this.#leadIn, this];
    const sizes = { energy: 0, peak: 0 };
    for (let at = leadIn * channels + channel; at < this.#filled; at += channels) {
      for (let port = 0; port < width; port++) {
        const size = Math.abs(buffer[at + port]);
        sizes.energy += size * size;
        if (size > sizes.peak) sizes.peak = size;
        if (size > peaks[port]) peaks[port] = size;
      }
    }
    const records = (['energy', 'peak'] as const).filter((key) => sizes[key] > (this.#kept[key]?.size ?? -1));
    if (records.length === 0) return;
    const codes = createSamples(this.format, (this.#filled / channels) * width).map((_, i) => {
      const n = Math.floor(i / width);
      return buffer[n * channels + channel + (i % width)] * (n < leadIn ? n / leadIn : 1);
    });
    for (const key of records) this.#kept[key] = { size: sizes[key], codes };
  }
}
