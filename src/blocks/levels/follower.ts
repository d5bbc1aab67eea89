import { OptionError } from '../../common/errors.js';
import { formatSeconds } from '../../common/units.js';
import { Q31, type QFormat } from '../../fixed/format.js';
import type { KernelBuilder } from '../../kernel/builder.js';
import type { Value } from '../../kernel/draft.js';
import { seconds } from '../fields.js';
import { belowOne } from '../functions/samples.js';
import { TRUNCATE } from '../signal/parts/formats.js';

// A follower moves a level by a share of its distance from a target. The level is the top 31 fraction bits of a state
// that has 61, and the rest gathers the steps that are too small to show. So it reaches any steady target, 0 included,
// and never passes it, which is why no narrow here can wrap.

const STATE: QFormat = { bits: 62, fraction: 61 };

/** In samples. Up to this, a distance of one code moves the state by at least 64 codes of its own. */
const LONGEST = 2 ** 24;

export const timeField = seconds.min(0);

/** The share of the distance to go in each sample, so that 1/e of it is left after `time`, the option named `key`. */
export function shareFor(time: number, sampleRate: number, key: string): number {
  if (time * sampleRate <= LONGEST) return time === 0 ? 1 : -Math.expm1(-1 / (time * sampleRate));
  throw new OptionError(
    [key],
    `${formatSeconds(time)} is too long: at this block's sample rate its state can follow up to ${Math.floor(LONGEST / sampleRate)} s.`,
    'Shorten it, or lower the sample rate before this block. A plain number is in seconds.',
  );
}

/** share · distance. The share keeps 30 significant bits however small it is. */
function shareOf(k: KernelBuilder, share: number, distance: Value): Value {
  const zeros = Math.floor(-Math.log2(share));
  return k.shift(k.multiply(k.constant(share * 2 ** zeros, 'q2.30'), distance), -zeros);
}

const STEP: QFormat = { ...STATE, bits: 63 };

/** The same, rounded down to the state's format. */
const stepOf = (k: KernelBuilder, name: string, share: number, distance: Value): Value =>
  k.narrow(name, shareOf(k, share, distance), STEP, TRUNCATE);

const levelOf = (k: KernelBuilder, state: Value): Value => k.max(k.narrow('level', state, Q31, TRUNCATE), k.integer(0));

/** Keeps what `next` makes of the state, and gives it. */
function advance(k: KernelBuilder, next: (state: Value) => Value): Value {
  const state = k.state('state', STATE);
  const moved = k.narrow('state', next(state), STATE, TRUNCATE);
  k.update(state, moved);
  return moved;
}

/** |x|, which is one step short for −1. */
export const rectified = (k: KernelBuilder, x: Value): Value => belowOne(k, k.abs(x));

/** level += share·(target − level), with a share for each direction. The target is a Q31 value from 0 up. */
export function follow(k: KernelBuilder, target: Value, rising: number, falling = rising): Value {
  const zero = k.integer(0);
  const next = (state: Value): Value => {
    const distance = k.subtract(target, levelOf(k, state));
    if (rising === falling) return k.add(state, stepOf(k, 'step', rising, distance));
    const rise = stepOf(k, 'rise', rising, k.max(distance, zero));
    return k.add(state, k.add(rise, stepOf(k, 'fall', falling, k.min(distance, zero))));
  };
  return levelOf(k, advance(k, next));
}

/** The same for the square of a Q31 sample, which needs all of the state's bits. A second state gathers the small steps. */
export function followWide(k: KernelBuilder, target: Value, share: number): Value {
  return advance(k, (state) => {
    const distance = k.subtract(k.narrow('target', target, STATE, TRUNCATE), state);
    const upper = k.narrow('upper', distance, 'q2.30', TRUNCATE);
    const coarse = stepOf(k, 'step', share, upper);
    const lower = shareOf(k, share, k.residue(upper));
    const { fraction } = lower.format;
    const carry = k.state('carry', { bits: fraction - STATE.fraction + 1, fraction });
    const fine = k.narrow('fine', k.add(k.add(lower, k.residue(coarse)), carry), STEP, TRUNCATE);
    k.update(carry, k.residue(fine));
    return k.max(k.add(state, k.add(coarse, fine)), k.integer(0));
  });
}

/** level = max(|x|, level − share·level). */
export function followPeak(k: KernelBuilder, x: Value, share: number): Value {
  const next = (state: Value): Value =>
    k.max(rectified(k, x), k.subtract(state, stepOf(k, 'fall', share, levelOf(k, state))));
  return levelOf(k, advance(k, next));
}

/** `follow` in float64: each call takes the next target. */
export function idealFollower(rising: number, falling = rising): (target: number) => number {
  let level = 0;
  return (target) => {
    level += (target > level ? rising : falling) * (target - level);
    return level;
  };
}

/** `followPeak` in float64: each call takes the next sample. */
export function idealPeak(share: number): (x: number) => number {
  let level = 0;
  return (x) => {
    level = Math.max(Math.abs(x), level - share * level);
    return level;
  };
}
