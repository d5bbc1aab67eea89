import { InputError } from '../../common/errors.js';
import { LIMITS } from '../../common/limits.js';
import { requireWhole } from '../option-range.js';
import type { SignalDescription, SignalType } from './types.js';

/** Each option's flag, and the inputs that it describes. On any other it is refused, since it would do nothing. */
export const APPLIES_TO: readonly (readonly [keyof SignalDescription, string, readonly SignalType[]])[] = [
  ['rawEncoding', '--raw-encoding', ['raw']],
  ['adcBits', '--adc-bits', ['raw', 'text']],
  ['columns', '--column', ['text']],
  ['timeColumn', '--time-column', ['text']],
  ['timeUnit', '--time-unit', ['text']],
  ['values', '--values', ['text']],
  ['fullScale', '--full-scale', ['text']],
  ['zeroLevel', '--zero-level', ['text']],
  ['decimal', '--decimal', ['text']],
];

export function checkRanges({ channels, adcBits, fullScale }: SignalDescription): void {
  requireWhole('--channels', channels, 1, LIMITS.channels);
  requireWhole('--adc-bits', adcBits, 2, 32);
  if (fullScale !== undefined && !(fullScale >= 1e-100)) {
    throw new InputError(`--full-scale cannot be ${fullScale}.`, 'Give the positive value that stands for 1.0.');
  }
}
