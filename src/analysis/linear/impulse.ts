import { isLossy } from '../../kernel/effects.js';
import type { LinearView } from './equations.js';
import type { Derived, Signal, Source } from './form.js';
import type { Loop } from './loop.js';
import { type Polynomial, type Taps, tapsOf } from './polynomial.js';
import { absoluteSum, addFiltered, recurse, roundoff } from './recursion.js';
import { errorInterval } from './rounding-error.js';
import { WorkLimit } from './work-limit.js';

/** The start of an impulse response in float64. The true one, to infinity, differs by at most `slack` in Σ|·|. */
export interface Impulse {
  readonly delay: number;
  readonly values: Float64Array;
  /** Σ|values|. */
  readonly norm: number;
  readonly slack: number;
}

export interface Responses {
  readonly bySource: ReadonlyMap<Source, Impulse>;
  /** A bound on what further rounding errors add, in a chain with too many to follow one by one. */
  readonly lumped: number;
}

type Drive = readonly (readonly [Taps, Impulse])[];

/** How closely one kind of response is followed. What is left out is bounded all the same. */
interface Care {
  /** The samples that a loop may ring for. */
  readonly length: number;
  /** The share of the norm that is not worth following. */
  readonly negligible: number;
  readonly workLimit: WorkLimit;
}

/** Multiplications to aim at, for the input's responses and again for those of the roundings. */
const AIM = 2e7;
/** The most for one response, and what starting one costs. */
const MOST_FOR_ONE = 1e8;
const OVERHEAD = 400;
const [MIN_LENGTH, MAX_LENGTH] = [512, 2 ** 20];
/** How far delays may stretch a response past its share of samples. */
const MAX_STRETCH = 2 ** 17;
const MAX_ROUNDINGS = 48;
/** More roundings are followed if their responses are this short in all, as in a recursion that is written out in one step. */
const FEW_SAMPLES = 512;

/** Far above all that underflow and flushing to zero can lose. */
const UNDERFLOW = 1e-100;

const UNIT: Impulse = { delay: 0, values: Float64Array.of(1), norm: 1, slack: 0 };
const NO_VALUES = new Float64Array(0);

/** A product in which nothing times an unbounded gain is nothing. */
export const amplified = (size: number, gain: number): number => (size === 0 || gain === 0 ? 0 : size * gain);

/** Impulse responses from each source to the signals of one network, with rigorous error bounds. */
export class Impulses {
  readonly #known = new Map<Signal, Responses>();
  readonly #care: Record<'signal' | 'rounding' | 'gain', Care>;
  #buffer = NO_VALUES;

  constructor(readonly view: LinearView) {
    const sites = view.flow.nodes.filter((node) => isLossy(node)).length;
    const roundings = Math.min(MAX_ROUNDINGS, view.quantisers.filter((own) => own.length > 0).length);
    const share = (responses: number): number =>
      Math.max(MIN_LENGTH, Math.min(MAX_LENGTH, Math.floor(AIM / (8 * sites * responses))));
    this.#care = {
      signal: { length: share(1.5), negligible: 1e-10, workLimit: new WorkLimit(3 * MOST_FOR_ONE) },
      rounding: { length: share(roundings / 2), negligible: 1e-6, workLimit: new WorkLimit(MOST_FOR_ONE) },
      gain: { length: share(3), negligible: 1e-3, workLimit: new WorkLimit(MOST_FOR_ONE) },
    };
  }

  /** Kept for later calls. */
  of(signal: Signal): Responses {
    if (signal.kind !== 'derived') return { bySource: new Map([[signal, UNIT]]), lumped: 0 };
    const missing = new Set(this.#known.has(signal) ? [] : [signal]);
    for (const { form } of missing) {
      for (const read of form.keys()) if (read.kind === 'derived' && !this.#known.has(read)) missing.add(read);
    }
    for (const next of [...missing].sort((a, b) => a.rank - b.rank)) this.#known.set(next, this.once(next));
    return this.#known.get(signal) as Responses;
  }

  /** For a signal that no other reads. */
  once({ form, loop }: Derived): Responses {
    const drives = new Map<Source, { drive: [Taps, Impulse][]; inherited: number }>();
    let lumped = 0;
    for (const [read, weight] of form) {
      const before = this.of(read);
      const gain = read.kind === 'derived' ? this.#gain(weight, loop) : 0;
      lumped += amplified(before.lumped, gain);
      for (const [source, impulse] of before.bySource) {
        const entry = drives.get(source) ?? { drive: [], inherited: 0 };
        drives.set(source, entry);
        if (impulse.values.length > 0) entry.drive.push([tapsOf(weight), impulse]);
        entry.inherited += amplified(impulse.slack, gain);
      }
    }
    const bySource = new Map<Source, Impulse>();
    for (const [source, { drive, inherited }] of drives) {
      const own = this.#filter(drive, loop, this.#care[source.kind === 'rounding' ? 'rounding' : 'signal']);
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

  /** At least Σ|h| of weight / denominator. */
  #gain(weight: Polynomial, loop?: Loop): number {
    if (!loop) return tapsOf(weight).norm;
    const { norm, slack } = this.#filter([[tapsOf(weight), UNIT]], loop, this.#care.gain);
    return norm + slack;
  }

  #filter(drive: Drive, loop: Loop | undefined, care: Care): Impulse {
    let [delay, end, cost, terms, size] = [Infinity, 0, 0, 0, 0];
    for (const [{ delays, norm }, impulse] of drive) {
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
      drive.length > 0 && coarse.slack < 1e200 && length <= care.length + MAX_STRETCH && cost <= MOST_FOR_ONE;
    if (!isFeasible || !care.workLimit.afford(cost + 4 * length + OVERHEAD)) return coarse;

    const driven = this.#lengthen(0, length);
    for (const [taps, impulse] of drive) addFiltered(driven, impulse.values, taps, impulse.delay - delay);
    const rung = loop ? this.#ring(driven, loop, care) : { values: driven, norm: absoluteSum(driven), tail: 0 };
    if (!rung) return coarse;
    // What float64 rounds off in a sample is one more input to the loop, so the loop's gain bounds its effect.
    const feedback = loop && tapsOf(loop.denominator);
    const rounded = roundoff(terms + (feedback?.delays.length ?? 0)) * (size + (feedback?.norm ?? 0) * rung.norm);
    const summing = roundoff(rung.values.length) * rung.norm;
    let [kept, dropped] = [rung.values.length, 0];
    while (loop && kept > 1 && dropped + Math.abs(rung.values[kept - 1]) < care.negligible * rung.norm) {
      dropped += Math.abs(rung.values[--kept]);
    }
    const slack = rung.tail + rounded * gain + summing + dropped + UNDERFLOW;
    return { delay, values: rung.values.slice(0, kept), norm: rung.norm, slack };
  }

  /** Runs the loop on its drive, and on until it has died away or had its share of samples. */
  #ring(driven: Float64Array, loop: Loop, { length, negligible, workLimit }: Care) {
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

  /** The response at work: its first `kept` samples, then zeros. One buffer serves all, to spare the collector. */
  #lengthen(kept: number, length: number): Float64Array {
    if (length > this.#buffer.length) {
      const longer = new Float64Array(2 * length);
      longer.set(this.#buffer.subarray(0, kept));
      this.#buffer = longer;
    }
    return this.#buffer.subarray(0, length).fill(0, kept);
  }
}
