import { isLossy } from '../../kernel/effects.js';
import type { LinearView } from './equations.js';
import type { Derived, Signal, Source } from './form.js';
import type { Loop } from './loop.js';
import { type Polynomial, type Taps, tapsOf } from './polynomial.js';
import { absoluteSum, addFiltered, recurse, roundoff } from './recursion.js';
import { errorInterval } from './rounding-error.js';
import { WorkLimit } from './work-limit.js';

// Impulse responses with proved error bounds, from which the L1 norms in the proofs against overflow are taken. A
// response is run in float64 for a finite time. Whatever that leaves out (the infinite tail, float64's own rounding, or
// a whole response that is too costly to run) is bounded and added to `slack`. So a limit on work can loosen a bound,
// but cannot make it wrong.

/**
 * The start of an impulse response, in float64: `delay` zeros and then `values`. The L1 norm of its difference from the
 * true, infinite response is at most `slack`.
 */
export interface Impulse {
  readonly delay: number;
  readonly values: Float64Array;
  /** Σ|values|. */
  readonly norm: number;
  readonly slack: number;
}

/** The impulse responses of one signal to each of its sources. */
export interface Responses {
  readonly bySource: ReadonlyMap<Source, Impulse>;
  /** A bound, in the signal's codes, on the effect of the rounding errors that were too many to keep in `bySource`. */
  readonly lumped: number;
}

type FilterInputs = readonly (readonly [Taps, Impulse])[];

/** How accurately one kind of response is computed. What is left out is bounded all the same. */
interface Accuracy {
  /** The most samples for which a loop's ringing is followed. */
  readonly length: number;
  /** A tail is cut off once it is below this share of the L1 norm. */
  readonly negligible: number;
  readonly workLimit: WorkLimit;
}

/** About how many multiplications to spend on the responses to the input, and again on those to rounding errors. */
const TARGET_OPERATIONS = 2e7;
/** The most multiplications for one response, and the fixed cost of starting one. */
const MOST_FOR_ONE = 1e8;
const OVERHEAD = 400;
const [MIN_LENGTH, MAX_LENGTH] = [512, 2 ** 20];
/** The samples by which delays may lengthen a response beyond the `length` that its accuracy allows. */
const MAX_EXTRA_LENGTH = 2 ** 17;
const MAX_ROUNDINGS = 48;
/**
 * A signal keeps more than `MAX_ROUNDINGS` separate responses to rounding errors if they have no more samples than this
 * in all, as in a recursion that is unrolled within one step.
 */
const FEW_SAMPLES = 512;

/** Added to every slack. It is far above all that underflow and flushing to zero can lose. */
const UNDERFLOW = 1e-100;

const UNIT: Impulse = { delay: 0, values: Float64Array.of(1), norm: 1, slack: 0 };
const NO_VALUES = new Float64Array(0);

/** size · gain, in which zero times an infinite gain is zero and not NaN. */
export const amplified = (size: number, gain: number): number => (size === 0 || gain === 0 ? 0 : size * gain);

/** Impulse responses from each source to the signals of one network, with rigorous error bounds. */
export class Impulses {
  readonly #known = new Map<Signal, Responses>();
  readonly #accuracy: Record<'signal' | 'rounding' | 'gain', Accuracy>;
  #buffer = NO_VALUES;

  constructor(readonly view: LinearView) {
    const sites = view.flow.nodes.filter((node) => isLossy(node)).length;
    const roundings = Math.min(MAX_ROUNDINGS, view.quantisers.filter((own) => own.length > 0).length);
    const share = (responses: number): number =>
      Math.max(MIN_LENGTH, Math.min(MAX_LENGTH, Math.floor(TARGET_OPERATIONS / (8 * sites * responses))));
    this.#accuracy = {
      signal: { length: share(1.5), negligible: 1e-10, workLimit: new WorkLimit(3 * MOST_FOR_ONE) },
      rounding: { length: share(roundings / 2), negligible: 1e-6, workLimit: new WorkLimit(MOST_FOR_ONE) },
      gain: { length: share(3), negligible: 1e-3, workLimit: new WorkLimit(MOST_FOR_ONE) },
    };
  }

  /** The signal's responses. They are cached, as are those of all the signals that it reads. */
  of(signal: Signal): Responses {
    if (signal.kind !== 'derived') return { bySource: new Map([[signal, UNIT]]), lumped: 0 };
    const missing = new Set(this.#known.has(signal) ? [] : [signal]);
    for (const { form } of missing) {
      for (const read of form.keys()) if (read.kind === 'derived' && !this.#known.has(read)) missing.add(read);
    }
    for (const next of [...missing].sort((a, b) => a.rank - b.rank)) this.#known.set(next, this.once(next));
    return this.#known.get(signal) as Responses;
  }

  /** The same without caching the result, for a signal that no other reads. */
  once({ form, loop }: Derived): Responses {
    const inputsBySource = new Map<Source, { inputs: [Taps, Impulse][]; inherited: number }>();
    let lumped = 0;
    for (const [read, weight] of form) {
      const before = this.of(read);
      const gain = read.kind === 'derived' ? this.#gain(weight, loop) : 0;
      lumped += amplified(before.lumped, gain);
      for (const [source, impulse] of before.bySource) {
        const entry = inputsBySource.get(source) ?? { inputs: [], inherited: 0 };
        inputsBySource.set(source, entry);
        if (impulse.values.length > 0) entry.inputs.push([tapsOf(weight), impulse]);
        entry.inherited += amplified(impulse.slack, gain);
      }
    }
    const bySource = new Map<Source, Impulse>();
    for (const [source, { inputs, inherited }] of inputsBySource) {
      const own = this.#filter(inputs, loop, this.#accuracy[source.kind === 'rounding' ? 'rounding' : 'signal']);
      bySource.set(source, { ...own, slack: own.slack + inherited });
    }
    const roundings = [...bySource].filter(([source]) => source.kind === 'rounding');
    const samples = roundings.reduce((sum, [, { values }]) => sum + values.length, 0);
    if (roundings.length <= MAX_ROUNDINGS || (!loop && samples <= FEW_SAMPLES)) return { bySource, lumped };
    for (const [source, { norm, slack }] of roundings.sort(([a], [b]) => b.node - a.node).slice(MAX_ROUNDINGS)) {
      const { min, max } = errorInterval(this.view.quantisers[source.node]);
      lumped += (norm + slack) * Math.max(-min, max);
      bySource.delete(source);
    }
    return { bySource, lumped };
  }

  /** An upper bound on the L1 norm of weight / denominator. */
  #gain(weight: Polynomial, loop?: Loop): number {
    if (!loop) return tapsOf(weight).norm;
    const { norm, slack } = this.#filter([[tapsOf(weight), UNIT]], loop, this.#accuracy.gain);
    return norm + slack;
  }

  /**
   * Passes each response through its FIR filter, and their sum through the loop. If that is too much work, the result
   * has no samples, and its slack is the product of the L1 norms.
   */
  #filter(inputs: FilterInputs, loop: Loop | undefined, accuracy: Accuracy): Impulse {
    let [delay, end, cost, terms, size] = [Infinity, 0, 0, 0, 0];
    for (const [{ delays, norm }, impulse] of inputs) {
      delay = Math.min(delay, impulse.delay + delays[0]);
      end = Math.max(end, impulse.delay + delays[delays.length - 1] + impulse.values.length);
      cost += delays.length * impulse.values.length;
      terms += delays.length;
      size += norm * impulse.norm;
    }
    const gain = loop?.gain ?? 1;
    const coarse = { delay: 0, values: NO_VALUES, norm: 0, slack: amplified(size, gain) };
    const length = end - delay;
    const isFeasible =
      inputs.length > 0 && coarse.slack < 1e200 && length <= accuracy.length + MAX_EXTRA_LENGTH && cost <= MOST_FOR_ONE;
    if (!isFeasible || !accuracy.workLimit.afford(cost + 4 * length + OVERHEAD)) return coarse;

    const driven = this.#lengthen(0, length);
    for (const [taps, impulse] of inputs) addFiltered(driven, impulse.values, taps, impulse.delay - delay);
    const response = loop
      ? this.#runLoop(driven, loop, accuracy)
      : { values: driven, norm: absoluteSum(driven), tail: 0 };
    if (!response) return coarse;
    // What float64 rounds off in a sample is one more input to the loop, so the loop's gain bounds its effect.
    const feedback = loop && tapsOf(loop.denominator);
    const rounded = roundoff(terms + (feedback?.delays.length ?? 0)) * (size + (feedback?.norm ?? 0) * response.norm);
    const summing = roundoff(response.values.length) * response.norm;
    let [kept, dropped] = [response.values.length, 0];
    while (loop && kept > 1 && dropped + Math.abs(response.values[kept - 1]) < accuracy.negligible * response.norm) {
      dropped += Math.abs(response.values[--kept]);
    }
    const slack = response.tail + rounded * gain + summing + dropped + UNDERFLOW;
    return { delay, values: response.values.slice(0, kept), norm: response.norm, slack };
  }

  /**
   * Runs the loop's recursion on `driven`, and then on silence until the tail is negligible or the length is used up.
   */
  #runLoop(driven: Float64Array, loop: Loop, { length, negligible, workLimit }: Accuracy) {
    const taps = tapsOf(loop.denominator);
    const most = Math.max(driven.length, Math.min(length, MOST_FOR_ONE / 4 / taps.delays.length));
    let [values, done, norm] = [driven, 0, 0];
    for (;;) {
      if (!workLimit.afford((values.length - done) * (taps.delays.length + 2))) return undefined;
      recurse(values, taps, done);
      norm += absoluteSum(values, done);
      done = values.length;
      const tail = loop.tail(values, done);
      if (tail <= negligible * norm || done + 1 > most) return { values, norm, tail };
      values = this.#lengthen(done, Math.floor(Math.min(most, 1.5 * done + 64)));
    }
  }

  /**
   * The working buffer at this length: its first `kept` samples, then zeros. It is reused to save garbage collection.
   */
  #lengthen(kept: number, length: number): Float64Array {
    if (length > this.#buffer.length) {
      const longer = new Float64Array(2 * length);
      longer.set(this.#buffer.subarray(0, kept));
      this.#buffer = longer;
    }
    return this.#buffer.subarray(0, length).fill(0, kept);
  }
}
