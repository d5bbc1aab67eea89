import { createSamples, fullScale, type SampleFormat, type Samples } from '../../fixed/arithmetic.js';
import { type Level, levelAt, loudestOf } from '../levels.js';
import type { Interval } from './rounding-error.js';

// Test inputs for the searches for overflow and limit cycles.

/** An input signal, given as a function of time, so that a search can stop early without having made all of it. */
export interface Drive {
  readonly length: number;
  readonly codeAt: (n: number) => number;
}

/** The codes whose magnitude is at most `level` of full scale. */
export function codesWithin(format: SampleFormat, level: number): Interval {
  const most = Math.floor(Math.min(1, level) * fullScale(format));
  return { min: -most, max: Math.min(most, fullScale(format) - 1) };
}

export function render(format: SampleFormat, { codeAt }: Drive, from: number, to: number): Samples {
  const samples = createSamples(format, to - from);
  for (let n = from; n < to; n++) samples[n - from] = codeAt(n);
  return samples;
}

/** A hash of two whole numbers to a value in [0, 1). It stands in for a random number, and is the same on every run. */
export function hashedUniform(seed: number, n: number): number {
  let bits = Math.imul(seed + 1, 0x9e3779b1) ^ Math.imul(n + 1, 0x85ebca6b);
  bits = Math.imul(bits ^ (bits >>> 16), 0x7feb352d);
  bits = Math.imul(bits ^ (bits >>> 15), 0x846ca68b);
  return ((bits ^ (bits >>> 16)) >>> 0) / 2 ** 32;
}

export const constantDrive = (code: number, length: number): Drive => ({ length, codeAt: () => code });

export const squareDrive = ({ min, max }: Interval, frequency: number, length: number): Drive => ({
  length,
  codeAt: (n) => (Math.floor(2 * frequency * (n + 0.5)) & 1 ? min : max),
});

/** The two extreme codes at random, each held for `hold` samples. */
export const signDrive = ({ min, max }: Interval, seed: number, length: number, hold = 1): Drive => ({
  length,
  codeAt: (n) => (hashedUniform(seed, Math.floor(n / hold)) < 0.5 ? min : max),
});

export const noiseDrive = ({ min, max }: Interval, seed: number, length: number): Drive => ({
  length,
  codeAt: (n) => min + Math.floor(hashedUniform(seed, n) * (max - min + 1)),
});

/**
 * Scales a drive that was made for the loudest input port, so that each port's samples keep within that port's own
 * level. The result is padded with zeros to whole frames.
 */
export function atLevels(drive: Drive, level: Level, ports: number): Drive {
  if (ports === 1) return drive;
  const shares = Array.from({ length: ports }, (_, port) => levelAt(level, port) / loudestOf(level));
  return {
    length: Math.ceil(drive.length / shares.length) * shares.length,
    codeAt: (n) => (n < drive.length ? Math.trunc(drive.codeAt(n) * shares[n % shares.length]) : 0),
  };
}
