import { constantDrive, type Drive, hashedUniform, noiseDrive, signDrive, squareDrive } from '../linear/drives.js';
import type { Interval } from '../linear/rounding-error.js';
import { resonancesOf, type Timing } from '../linear/timing.js';

const scaled = ({ min, max }: Interval, share: number): Interval => ({
  min: Math.floor(min * share),
  max: Math.ceil(max * share),
});

/** Holds a code and lets it down slowly, which leaves a loop at the edge of its dead band. */
const fading = (code: number, length: number): Drive => ({
  length,
  codeAt: (n) => Math.round(code * Math.min(1, 2 * (1 - n / length)) ** 3),
});

/**
 * An endless series of inputs to try before silence, the likeliest to leave a cycle first. `most` limits their length.
 * `aimed` are worst-case inputs, which take a loop to its limit.
 */
export function* trialDrives(timing: Timing, codes: Interval, aimed: readonly Drive[], most: number): Generator<Drive> {
  const { memory, timeConstant } = timing;
  const charge = Math.ceil(Math.min(most, memory + 4 * timeConstant + 16));
  const quiet = scaled(codes, 1 / 16);
  const tones = timing.peaks.length > 0 ? resonancesOf(timing) : [0];
  yield constantDrive(Math.max(codes.min, -2), 1);
  yield noiseDrive(quiet, 0, Math.min(charge, 256));
  yield squareDrive(codes, tones[0], charge);
  yield fading(quiet.min, Math.min(most, 4 * charge));
  yield fading(quiet.max, Math.min(most, 4 * charge));
  yield* aimed.filter(({ length }) => length <= most);
  yield constantDrive(codes.min, charge);
  for (let seed = 1; ; seed++) {
    const length = 2 + Math.floor(hashedUniform(seed, 0) ** 2 * charge);
    yield signDrive(codes, seed, length, 1 + Math.floor(8 * hashedUniform(seed, 1) ** 3));
    yield noiseDrive(scaled(codes, 2 ** (-12 * hashedUniform(seed, 2))), seed, length);
    yield squareDrive(scaled(codes, seed % 2 === 1 ? 1 : 1 / 64), tones[(seed >> 1) % tones.length], length);
  }
}
