import type { Section } from '../../design/section.js';
import type { QFormat } from '../../fixed/format.js';
import { cascade } from '../../kernel/block-loops.js';
import type { KernelFunction } from '../../kernel/build.js';
import type { DotOptions, KernelBuilder } from '../../kernel/builder.js';
import type { Value } from '../../kernel/draft.js';
import { polyphaseStep, type RateChange } from '../signal/parts/polyphase.js';
import { history } from '../structures/history.js';
import type { CmsisFunction } from './functions.js';

// The scope's arithmetic is already the function's own: truncation, with saturation in Q15 and wrapping in Q31.

const productOptions = ({ format, variant }: CmsisFunction): DotOptions =>
  variant === 'fast' && format === 'q31' ? { productShift: 32, productRounding: 'half-up' } : {};

/**
 * y = narrow(b0·x + b1·x1 + b2·x2 − a1·y1 − a2·y2). The 32x64 function also keeps the bits that each y lost, e, and
 * adds −a1·e1 − a2·e2, each truncated: that is its product of a coefficient and a 64-bit state, taken in two halves.
 */
function biquad(k: KernelBuilder, x: Value, weights: readonly Value[], stored: QFormat, fn: CmsisFunction): Value {
  const [c0, c1, c2, minusA1, minusA2] = weights;
  const [xs, ys] = [history(k, 'x'), history(k, 'y')];
  const terms: ([Value, Value] | Value)[] = [
    [c0, xs.shiftIn(x)],
    [c1, xs.z1],
    [c2, xs.z2],
    [minusA1, ys.z1],
    [minusA2, ys.z2],
  ];
  const lost = fn.variant === 'wide' ? history(k, 'e', { bits: 32, fraction: stored.fraction + 31 }) : undefined;
  if (lost)
    terms.push(
      k.dot(
        'lowAcc',
        [
          [minusA1, lost.z1],
          [minusA2, lost.z2],
        ],
        { productShift: stored.fraction },
      ),
    );
  const sum = k.dot('acc', terms, productOptions(fn));
  // The Q15 code saturates a 32-bit word, which the shifted sum can outgrow only at the two largest postShifts.
  const outgrowsWord = fn.format === 'q15' && stored.fraction < 2;
  const y = k.narrow('y', outgrowsWord ? k.narrow('word', sum, 'q17.15', { overflow: 'wrap' }) : sum);
  lost?.shiftIn(k.residue(y));
  return ys.shiftIn(y);
}

export function biquadKernel(sections: readonly Section[], stored: QFormat, fn: CmsisFunction): KernelFunction {
  const rows = sections.map(([b0, b1, b2, , a1, a2]) => [b0, b1, b2, -a1, -a2]);
  // A loop multiplies by every coefficient, so it takes only sections whose zeros are in the same places.
  const variants = rows.map((row) => row.map((value) => value === 0).join());
  return (k, input) =>
    cascade(k, input, variants, (scope, x, { constant }) => {
      const weights = rows[0].map((_, i) => constant((section) => rows[section][i], stored));
      return biquad(scope, x, weights, stored, fn);
    });
}

export const firKernel =
  (taps: readonly number[], change: RateChange, fn: CmsisFunction): KernelFunction =>
  (k, ...inputs) =>
    polyphaseStep(k, inputs, taps, change, (line, phase) =>
      k.narrow('y', k.convolve('acc', line, phase, productOptions(fn))),
    );
