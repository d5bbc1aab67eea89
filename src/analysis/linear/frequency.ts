import { add, type Complex, complex, divide, multiply, polar } from '../../common/complex.js';
import { memoised } from '../../common/memoised.js';
import { type CirclePoint, circlePoint } from '../../design/response.js';
import { ancestry, type Form, type Signal, type Source } from './form.js';
import { degreeOf, denseCodes, type Polynomial, tapsOf, toFloat } from './polynomial.js';

// Evaluates the linear model on the unit circle, in float64. A narrow filter often has roots near z = ±1, where the
// terms of its polynomials nearly cancel, so a short polynomial is also expanded about those two points.

const MAX_EXPANDED_DEGREE = 32;
/** A frequency that falls exactly on a pole is moved by this much, to avoid a division by zero. */
const SIDESTEP = 2 ** -40;

/** The Taylor coefficients about q = `end`, which is ±1. They are found in integers, so cancellation loses nothing. */
function expandedAbout(p: Polynomial, end: bigint): Float64Array {
  const codes = denseCodes(p);
  for (let low = 0; low < codes.length; low++) {
    for (let k = codes.length - 2; k >= low; k--) codes[k] += end * codes[k + 1];
  }
  return Float64Array.from(codes, (code) => toFloat(code, p.shift));
}

function horner(coefficients: Float64Array, atRe: number, atIm: number): Complex {
  let [re, im] = [0, 0];
  for (let k = coefficients.length - 1; k >= 0; k--) {
    const turned = re * atRe - im * atIm;
    im = re * atIm + im * atRe;
    re = turned + coefficients[k];
  }
  return complex(re, im);
}

type Evaluator = (frequency: number, point: CirclePoint) => Complex;

const evaluatorOf = memoised((p: Polynomial): Evaluator => {
  const { delays, weights, norm } = tapsOf(p);
  const degree = degreeOf(p);
  if (degree > MAX_EXPANDED_DEGREE && degree > 16 * delays.length) {
    return (frequency) =>
      weights.reduce(
        (sum, weight, k) => add(sum, polar(weight, -2 * Math.PI * ((frequency * delays[k]) % 1))),
        complex(0),
      );
  }
  const dense = new Float64Array(degree + 1);
  for (const [k, delay] of delays.entries()) dense[delay] = weights[k];
  const direct: Evaluator = (_, { end, sag, sin }) => horner(dense, end + sag, -sin);
  if (degree > MAX_EXPANDED_DEGREE) return direct;
  const [aboutOne, aboutMinusOne] = [1n, -1n].map((end) => expandedAbout(p, end));
  return (frequency, point) => {
    const expanded = point.end === 1 ? aboutOne : aboutMinusOne;
    const distance = Math.sqrt(2 * Math.abs(point.sag));
    let size = 0;
    for (let k = degree; k >= 0; k--) size = size * distance + Math.abs(expanded[k]);
    // The sum with the smaller terms has the smaller rounding error.
    return size <= norm ? horner(expanded, point.sag, -point.sin) : direct(frequency, point);
  };
});

/**
 * The complex gain from each of `sources` to `target`, at a frequency in cycles a step. One sweep backwards from the
 * target, through the transposed graph, gives them all.
 */
export function transfersTo(target: Form, sources: readonly Source[]): (frequency: number) => Complex[] {
  const slots = new Map<Signal, number>(sources.map((source, slot) => [source, slot]));
  const stepOf = (form: Form, denominator?: Polynomial) => ({
    denominator: denominator && evaluatorOf(denominator),
    terms: [...form].flatMap(([signal, weight]) => {
      const slot = slots.get(signal);
      return slot === undefined ? [] : [{ slot, weight: evaluatorOf(weight) }];
    }),
  });
  const steps: ReturnType<typeof stepOf>[] = [];
  for (const signal of ancestry(target).derived) {
    const step = stepOf(signal.form, signal.loop?.denominator);
    if (step.terms.length > 0) slots.set(signal, sources.length + steps.push(step) - 1);
  }
  steps.push(stepOf(target));

  return function at(frequency, mayStepAside = true): Complex[] {
    const point = circlePoint(frequency);
    const gains: Complex[] = new Array(sources.length + steps.length).fill(complex(0));
    gains[gains.length - 1] = complex(1);
    for (let index = steps.length - 1; index >= 0; index--) {
      const below = steps[index].denominator?.(frequency, point);
      if (mayStepAside && below?.re === 0 && below.im === 0) return at(frequency + SIDESTEP, false);
      const gain = below ? divide(gains[sources.length + index], below) : gains[sources.length + index];
      for (const { slot, weight } of steps[index].terms) {
        gains[slot] = add(gains[slot], multiply(gain, weight(frequency, point)));
      }
    }
    return gains.slice(0, sources.length);
  };
}
