import { amplitudeDb, counted, powerRatioDb } from '../../common/units.js';
import { fullScale, type SampleFormat, type Samples } from '../../fixed/arithmetic.js';

/** Of full scale. The top code of an 8-bit converter is just above it. */
const NEAR_FULL_SCALE = 0.99;

/** One channel of a recording. Levels are in dB of full scale. */
export interface ChannelLevel {
  readonly name: string;
  /** The extreme codes. */
  readonly lowest: number;
  readonly highest: number;
  readonly peakDb: number;
  readonly rmsDb: number;
}

/** Follows the level of each channel, over the whole recording and for a meter. */
export class Levels {
  frames = 0;
  readonly #scale: number;
  readonly #channels: { name: string; lowest: number; highest: number; energy: number; nearFullScale: number }[];

  constructor(names: readonly string[], format: SampleFormat) {
    this.#scale = fullScale(format);
    this.#channels = names.map((name) => ({ name, lowest: Infinity, highest: -Infinity, energy: 0, nearFullScale: 0 }));
  }

  /** Takes whole frames, and gives the peak of each channel in them as a fraction of full scale. */
  add(codes: Samples): number[] {
    const count = this.#channels.length;
    this.frames += codes.length / count;
    return this.#channels.map((channel, first) => {
      let peak = 0;
      for (let at = first; at < codes.length; at += count) {
        const size = Math.abs(codes[at]) / this.#scale;
        peak = Math.max(peak, size);
        channel.lowest = Math.min(channel.lowest, codes[at]);
        channel.highest = Math.max(channel.highest, codes[at]);
        channel.energy += size * size;
        if (size >= NEAR_FULL_SCALE) channel.nearFullScale++;
      }
      return peak;
    });
  }

  summary(): ChannelLevel[] {
    return this.#channels.map(({ name, lowest, highest, energy }) => ({
      name,
      lowest,
      highest,
      peakDb: amplitudeDb(Math.max(highest, -lowest) / this.#scale),
      rmsDb: powerRatioDb(energy, this.frames),
    }));
  }

  warnings(): string[] {
    const still = this.#channels.filter(({ lowest, highest }) => lowest === highest && this.frames > 1);
    const loud = this.#channels.filter((channel) => channel.nearFullScale > 0 && !still.includes(channel));
    const nearFullScale = loud.reduce((sum, channel) => sum + channel.nearFullScale, 0);
    const [stillNames, loudNames] = [still, loud].map((channels) => channels.map(({ name }) => name).join(', '));
    return [
      stillNames && `The signal never changes in ${stillNames}. Check that the input is connected and not muted.`,
      loudNames &&
        `The input may have clipped, with ${counted(nearFullScale, 'sample')} of ${loudNames} within 1% of full scale. If so, lower its gain.`,
    ].filter((warning) => warning !== '');
  }
}
