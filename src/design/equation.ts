import { InputError } from '../common/errors.js';
import { LIMITS } from '../common/limits.js';
import type { TransferFunction } from './factor.js';

/** A causal filter with a0 = 1, whose output is that of the equation `delay` samples late. */
export interface CausalEquation extends TransferFunction {
  readonly delay: number;
}

interface Term {
  readonly signal: 'x' | 'y';
  readonly offset: number;
  readonly weight: number;
}

/** A constant, or a weighted sum of samples. */
type Expression = number | readonly Term[];

const NUMBER = /^(?:\d+\.?\d*|\.\d+)(?:e[+-]?\d+)?/i;
const SAMPLE = /^([xy])\s*(?:\[\s*n\s*(?:([+-])\s*(\d+)\s*)?\]|\(\s*n\s*(?:([+-])\s*(\d+)\s*)?\))/i;
const EXAMPLE = 'Write it like y[n] = 0.5*x[n] + 0.5*x[n-1] - 0.2*y[n-1].';
const MAX_NESTING = 32;
const MAX_LENGTH = 1 << 16;

const times = (value: Expression, factor: number): Expression =>
  typeof value === 'number' ? value * factor : value.map((term) => ({ ...term, weight: term.weight * factor }));

/** Recursive descent over sums, products and brackets, refusing whatever is not linear in x and y. */
class EquationReader {
  private position = 0;

  constructor(private readonly text: string) {}

  /** The terms of left − right. */
  read(): readonly Term[] {
    const left = this.sum(0);
    if (!this.accept(/^=/)) throw this.expected('"=" or an operator');
    const right = this.sum(0);
    if (!this.accept(/^;?\s*$/)) throw this.expected('an operator or the end');
    return [...this.terms(left), ...this.terms(times(right, -1))];
  }

  private sum(depth: number): Expression {
    let total = this.product(depth);
    while (this.peek(/^[+-]/)) {
      const next = this.product(depth);
      total =
        typeof total === 'number' && typeof next === 'number'
          ? total + next
          : [...this.terms(total), ...this.terms(next)];
    }
    return total;
  }

  private product(depth: number): Expression {
    let total = this.factor(depth);
    for (;;) {
      const operator = this.accept(/^[*/]/)?.[0];
      // The * may be left out before a sample or a bracket, as in 0.5x[n].
      if (!operator && !this.peek(/^[xy(]/i)) return total;
      const next = this.factor(depth);
      if (typeof next === 'number') total = times(total, operator === '/' ? 1 / next : next);
      else if (typeof total === 'number' && operator !== '/') total = times(next, total);
      else throw this.failure('is not linear: it multiplies or divides by a sample');
    }
  }

  private factor(depth: number): Expression {
    if (depth > MAX_NESTING) throw this.failure('is nested too deeply');
    const sign = this.accept(/^[+-]/);
    if (sign) return times(this.factor(depth + 1), sign[0] === '-' ? -1 : 1);
    const number = this.accept(NUMBER);
    if (number) return Number(number[0]);
    const sample = this.accept(SAMPLE);
    if (sample) {
      const offset = Number(`${sample[2] ?? sample[4] ?? '+'}${sample[3] ?? sample[5] ?? 0}`);
      if (Math.abs(offset) > LIMITS.taps) throw this.failure(`reaches more than ${LIMITS.taps} samples from n`);
      return [{ signal: sample[1].toLowerCase() === 'x' ? 'x' : 'y', offset, weight: 1 }];
    }
    if (!this.accept(/^\(/)) throw this.expected('a number, or a sample such as x[n-1],');
    const inner = this.sum(depth + 1);
    if (!this.accept(/^\)/)) throw this.expected('")"');
    return inner;
  }

  private terms(value: Expression): readonly Term[] {
    if (typeof value !== 'number') return value;
    if (value !== 0) throw this.failure('has a constant term, which a linear filter cannot have');
    return [];
  }

  private peek(pattern: RegExp): RegExpExecArray | null {
    const rest = this.text.slice(this.position).trimStart();
    this.position = this.text.length - rest.length;
    return pattern.exec(rest);
  }

  private accept(pattern: RegExp): RegExpExecArray | null {
    const match = this.peek(pattern);
    this.position += match?.[0].length ?? 0;
    return match;
  }

  private expected(what: string): InputError {
    return new InputError(`The equation needs ${what} at character ${this.position + 1}.`, EXAMPLE);
  }

  private failure(problem: string): InputError {
    return new InputError(`The equation ${problem} (before character ${this.position + 1}).`, EXAMPLE);
  }
}

/** One signal's weights from its newest sample back, and that sample's offset. */
function collect(terms: readonly Term[], signal: Term['signal']): { newest: number; weights: number[] } {
  const sums = new Map<number, number>();
  for (const term of terms)
    if (term.signal === signal) sums.set(term.offset, (sums.get(term.offset) ?? 0) + term.weight);
  const offsets = [...sums.keys()].filter((offset) => sums.get(offset) !== 0);
  if (offsets.length === 0) {
    throw new InputError(`The equation has no ${signal === 'x' ? 'input' : 'output'} ${signal}.`, EXAMPLE);
  }
  const newest = Math.max(...offsets);
  const weights = Array.from({ length: newest - Math.min(...offsets) + 1 }, (_, lag) => sums.get(newest - lag) ?? 0);
  return { newest, weights };
}

/**
 * Reads a difference equation such as `y[n+1] = 0.5*x[n+2] + 0.2*y[n]`. Indices shift until the newest output is y[n];
 * if future input is still needed, the input is delayed by just enough.
 */
export function parseEquation(text: string): CausalEquation {
  if (text.length > MAX_LENGTH) {
    throw new InputError(`The equation is over ${MAX_LENGTH} characters long.`, 'Give its coefficients as lists.');
  }
  // Equations are often pasted from a typeset page.
  const terms = new EquationReader(text.replace(/[−–]/g, '-').replace(/[·×⋅]/g, '*')).read();
  const [output, input] = [collect(terms, 'y'), collect(terms, 'x')];
  const lead = input.newest - output.newest;
  const a = output.weights.map((weight) => weight / output.weights[0] + 0);
  const b = input.weights.map((weight) => -weight / output.weights[0] + 0);
  if (![...a, ...b].every(Number.isFinite)) {
    throw new InputError(
      'A coefficient of the equation is not finite.',
      'Look for a division by zero or a huge number.',
    );
  }
  return { b: [...new Array<number>(Math.max(0, -lead)).fill(0), ...b], a, delay: Math.max(0, lead) };
}
