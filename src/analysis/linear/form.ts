import type { NodeId } from '../../kernel/graph.js';
import type { Loop } from './loop.js';
import { ONE, type Polynomial, sum, times } from './polynomial.js';

/**
 * A signal that the linear model takes as given: an input of the chain, a unit step, a node's rounding error, or an
 * opaque node. A node is opaque if the model has no equation for it, and knows only its range.
 */
export interface Source {
  readonly kind: 'input' | 'unit' | 'rounding' | 'opaque';
  readonly node: NodeId;
}

/** A signal computed from others: `form`, through the all-pole filter 1 / denominator of `loop` if there is one. */
export interface Derived {
  readonly kind: 'derived';
  /** Its place in the order of evaluation: higher than that of every derived signal in its form. */
  readonly rank: number;
  form: Form;
  loop?: Loop;
}

export type Signal = Source | Derived;

/** A linear form: a sum of signals, each through an FIR filter. */
export type Form = ReadonlyMap<Signal, Polynomial>;

export const formOf = (signal: Signal): Form => new Map([[signal, ONE]]);

/** The number of non-zero taps in all its filters. */
export function sizeOf(form: Form): number {
  let size = 0;
  for (const weight of form.values()) size += weight.codes.size;
  return size;
}

export type Weighted = readonly [weight: Polynomial, form: Form];

/** Σ weight · form, exactly. */
export function combine(parts: readonly Weighted[]): Form {
  if (parts.length === 1 && parts[0][0] === ONE) return parts[0][1];
  const products = new Map<Signal, Polynomial[]>();
  for (const [weight, form] of parts) {
    for (const [signal, own] of form) {
      if (!products.has(signal)) products.set(signal, []);
      products.get(signal)?.push(times(weight, own));
    }
  }
  const sums = [...products].map(([signal, terms]) => [signal, sum(terms)] as const);
  return new Map(sums.filter(([, weight]) => weight.codes.size > 0));
}

/** The signals that `form` depends on: the derived ones, each after those it reads, and the sources. */
export function ancestry(form: Form): { derived: Derived[]; sources: Source[] } {
  const signals = new Set(form.keys());
  for (const signal of signals) if (signal.kind === 'derived') for (const read of signal.form.keys()) signals.add(read);
  return {
    derived: [...signals].filter((signal) => signal.kind === 'derived').sort((a, b) => a.rank - b.rank),
    sources: [...signals].filter((signal) => signal.kind !== 'derived'),
  };
}
