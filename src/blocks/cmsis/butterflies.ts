import type { KernelBuilder } from '../../kernel/builder.js';
import type { Value } from '../../kernel/draft.js';

// The butterflies of the library's decimation-in-frequency FFT. Its three builds compute the same sums, and differ in
// where they truncate. With the DSP extension, Q15 halves a sum; without it, Q15 halves each term first.

export type Build = 'q15-dsp' | 'q15' | 'q31';
export type Stage = 'first' | 'middle' | 'last';

/** A real and an imaginary part. A twiddle factor is a cosine and a sine. */
export type Pair = readonly Value[];
export type Sign = 1 | -1;
/** The product of two values, to be added or subtracted. */
export type Product = readonly [Sign, Value, Value];

export interface Butterflies {
  readonly k: KernelBuilder;
  readonly build: Build;
  /** 1 for the forward transform, and −1 for the inverse. */
  readonly direction: Sign;
}

export const opposite = (sign: Sign): Sign => (sign > 0 ? -1 : 1);
const combine = (k: KernelBuilder, a: Value, sign: Sign, b: Value): Value =>
  sign > 0 ? k.add(a, b) : k.subtract(a, b);
const shiftDown = (k: KernelBuilder, x: Value, bits: number): Value => k.narrow('scale', k.shift(x, -bits));

/** Half the sum of the products: truncated once, or with each product truncated or rounded to its top word. */
export function halfSum(k: KernelBuilder, products: readonly Product[], loss: 'once' | 'floor' | 'half-up'): Value {
  const terms = products.map(([sign, a, b]): [Sign, Value] => {
    const half = k.shift(k.multiply(a, b), -1);
    if (loss === 'once') return [sign, half];
    if (loss === 'floor') return [sign, k.narrow('product', half)];
    return [1, k.narrow('product', sign > 0 ? half : k.negate(half), undefined, { rounding: loss })];
  });
  // The first product is always added.
  const sum = terms.slice(1).reduce((total, [sign, term]) => combine(k, total, sign, term), terms[0][1]);
  return k.narrow('twiddle', sum, undefined, { overflow: 'wrap' });
}

/** z·(cos ∓ j·sin) / 2. */
function rotate(
  { k, direction }: Butterflies,
  [re, im]: Pair,
  [cos, sin]: Pair,
  loss: 'once' | 'floor' | 'half-up',
): Pair {
  const part = (own: Value, sign: Sign, other: Value): Value =>
    halfSum(
      k,
      [
        [1, own, cos],
        [sign, other, sin],
      ],
      loss,
    );
  return [part(re, direction, im), part(im, opposite(direction), re)];
}

/** (a + b)/4 and (a − b)·w/4, which starts a transform whose size is no power of 4. */
export function radix2(context: Butterflies, inputs: readonly Pair[], twiddle: Pair): Pair[] {
  const { k, build } = context;
  const [a, b] = inputs.map((z) => z.map((x) => shiftDown(k, x, build === 'q31' ? 2 : 1)));
  const [sum, difference] = ([1, -1] as const).map((sign) => a.map((x, part) => combine(k, x, sign, b[part])));
  if (build === 'q31')
    return [
      sum,
      rotate(context, difference, twiddle, 'half-up')
        .map((x) => k.shift(x, 1))
        .map((x) => k.narrow('sum', x)),
    ];
  return [sum.map((x) => shiftDown(k, x, 1)), rotate(context, difference, twiddle, build === 'q15' ? 'floor' : 'once')];
}

/** Bins 0 to 3 of a four-point DFT, given how to form the sums of its first and its second layer. */
function dft4(
  [a, b, c, d]: readonly Pair[],
  direction: Sign,
  first: (x: Value, sign: Sign, y: Value) => Value,
  second: (x: Value, sign: Sign, y: Value, bin: number) => Value,
): Pair[] {
  const layer = (p: Pair, sign: Sign, q: Pair): Pair => p.map((x, part) => first(x, sign, q[part]));
  const [r, s, t, u] = [layer(a, 1, c), layer(a, -1, c), layer(b, 1, d), layer(b, -1, d)];
  const even = (sign: Sign, bin: number): Pair => r.map((x, part) => second(x, sign, t[part], bin));
  const odd = (sign: Sign, bin: number): Pair => [
    second(s[0], sign, u[1], bin),
    second(s[1], opposite(sign), u[0], bin),
  ];
  return [even(1, 0), odd(direction, 1), even(-1, 2), odd(opposite(direction), 3)];
}

/** Q15 scales by 1/8 in the first stage, 1/4 in the middle ones and 1/2 in the last. Its sums saturate. */
function radix4Q15(context: Butterflies, stage: Stage, inputs: readonly Pair[], twiddles: readonly Pair[]): Pair[] {
  const { k, build, direction } = context;
  const saturated = (x: Value, sign: Sign, y: Value): Value => k.narrow('sum', combine(k, x, sign, y));
  const halved = (x: Value, sign: Sign, y: Value): Value =>
    build === 'q15-dsp'
      ? shiftDown(k, combine(k, x, sign, y), 1)
      : combine(k, shiftDown(k, x, 1), sign, shiftDown(k, y, 1));
  const scaled = stage === 'first' ? inputs.map((z) => z.map((x) => shiftDown(k, x, 2))) : inputs;
  const [dc, ...rest] = dft4(scaled, direction, saturated, (x, sign, y, bin) =>
    stage === 'first' && bin > 0 ? saturated(x, sign, y) : halved(x, sign, y),
  );
  if (stage === 'last') return [dc, ...rest];
  const rotated = rest.map((z, i) => rotate(context, z, twiddles[i], 'once'));
  return [stage === 'first' ? dc : dc.map((x) => shiftDown(k, x, 1)), ...rotated];
}

/** Q31 scales by 1/16 in the first stage, 1/4 in the middle ones and not at all in the last. Its sums wrap. */
function radix4Q31(context: Butterflies, stage: Stage, inputs: readonly Pair[], twiddles: readonly Pair[]): Pair[] {
  const { k, direction } = context;
  const scaled = stage === 'first' ? inputs.map((z) => z.map((x) => shiftDown(k, x, 4))) : inputs;
  const exact = (x: Value, sign: Sign, y: Value): Value => combine(k, x, sign, y);
  const [dc, ...rest] = dft4(scaled, direction, exact, (x, sign, y) => k.narrow('sum', exact(x, sign, y)));
  if (stage === 'last') return [dc, ...rest];
  const rotated = rest.map((z, i) => rotate(context, z, twiddles[i], 'floor'));
  if (stage === 'first') return [dc, ...rotated.map((z) => z.map((x) => k.narrow('sum', k.shift(x, 1))))];
  return [dc.map((x) => shiftDown(k, x, 2)), ...rotated.map((z) => z.map((x) => shiftDown(k, x, 1)))];
}

/** A four-point DFT whose bins 1 to 3 are then turned by `twiddles`. The last stage takes none. */
export const radix4 = (
  context: Butterflies,
  stage: Stage,
  inputs: readonly Pair[],
  twiddles: readonly Pair[],
): Pair[] => (context.build === 'q31' ? radix4Q31 : radix4Q15)(context, stage, inputs, twiddles);
