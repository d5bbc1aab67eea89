import { fullScale, type SampleFormat, sampleQFormat } from '../../fixed/arithmetic.js';
import type { FormatLike } from '../../fixed/format.js';
import type { KernelBuilder, NarrowOptions } from '../../kernel/builder.js';
import type { Value } from '../../kernel/draft.js';

// The library's square root and reciprocal: a first guess from a table, refined by Newton's method. They are not
// correctly rounded, so each truncation is repeated here.

/** A C cast whose loss is part of the method. */
export const CAST: NarrowOptions = { overflow: 'wrap', deliberate: true };

/** floor(x · 2^bits), as a whole number. */
const leadingBits = (k: KernelBuilder, x: Value, bits: number): Value =>
  k.narrow('index', k.shift(x, bits), 'q16.0', CAST);

/**
 * √x, for x of at least 0 in `format`. x is shifted up by an even count to m in [¼, 1). Three rounds of
 * r ← r·(3 − m·r²)/2 give 1/√m with four integer bits, and m·r is shifted back by half the count.
 */
export function squareRoot(outer: KernelBuilder, x: Value, format: SampleFormat): Value {
  const k = outer.scope('sqrt');
  const { bits } = sampleQFormat(format);
  const working: FormatLike = { bits, fraction: bits - 4 };
  const cast = (name: string, value: Value, to: FormatLike = working): Value => k.narrow(name, value, to, CAST);
  const word = cast('x', x, format);
  const half = cast('half', k.shift(k.leadingSignBits(word), -1), 'q8.0');
  const m = cast('m', k.shift(word, k.add(half, half)), format);
  // The guesses are at steps of 1/16 in Q15 and 1/32 in Q31, from ¼ up.
  const guesses = Array.from({ length: (3 * bits) / 4 }, (_, i) => 1 / Math.sqrt(0.25 + i / bits));
  const index = k.max(k.subtract(leadingBits(k, m, Math.log2(bits)), k.integer(bits / 4)), k.integer(0));
  let r = k.lookup(k.table('guesses', guesses, working), index);
  for (let round = 0; round < 3; round++) {
    const product = cast('product', k.multiply(m, cast('square', k.multiply(r, r))));
    r = cast('r', k.shift(k.multiply(r, cast('factor', k.subtract(k.integer(3), product))), -1));
  }
  return cast('root', k.shift(cast('scaled', k.multiply(m, r), format), k.negate(half)), format);
}

/** The entries of the library's Q31 table that are one code above, or below, the rounded formula. */
const [ABOVE, BELOW] = [
  [13, 39, 57, 59],
  [4, 19, 22, 23, 26, 31, 46, 55],
];

/** The mean of 1/(2m) at the two ends of each 64th of [½, 1). */
function reciprocalGuesses(format: SampleFormat): number[] {
  const scale = fullScale(format);
  return Array.from({ length: 64 }, (_, i) => {
    const exact = scale * (32 / (64 + i) + 32 / (65 + i));
    const offset = Number(ABOVE.includes(i)) - Number(BELOW.includes(i));
    return (format === 'q15' ? Math.floor(exact) : Math.round(exact) + offset) / scale;
  });
}

/**
 * 1/x as mantissa · 2^exponent. x is shifted up to m in [½, 1), and two rounds of r ← 2r·(1 − m·r) give 1/(2m). A
 * negative x gives the library's own nonsense. For x = −1 its shift is undefined in C, and Arm's result, 0, is used.
 */
export function reciprocal(outer: KernelBuilder, x: Value, format: SampleFormat): { mantissa: Value; exponent: Value } {
  const k = outer.scope('reciprocal');
  const { bits, fraction } = sampleQFormat(format);
  const wide = { bits: bits + 1, fraction };
  const exponent = k.leadingSignBits(k.narrow('size', k.abs(x), wide, CAST));
  const count = k.min(k.max(k.subtract(exponent, k.integer(1)), k.integer(0)), k.integer(fraction));
  const m = k.select(exponent, k.narrow('m', k.shift(x, count), format, CAST), k.constant(0));
  let r = k.lookup(k.table('guesses', reciprocalGuesses(format)), k.and(leadingBits(k, m, 7), k.integer(63)));
  for (let round = 0; round < 2; round++) {
    const rest = k.subtract(k.constant(1 - 2 ** -fraction), k.narrow('product', k.multiply(m, r), wide, CAST));
    const overflow = format === 'q15' ? 'wrap' : 'saturate';
    r = k.narrow('r', k.shift(k.multiply(r, rest), 1), format, { overflow, deliberate: true });
  }
  return { mantissa: r, exponent };
}
