import { holds, inflated, type Rows, triangularise } from './ellipsoid.js';
import type { Schedule } from './schedule.js';
import type { SignalGraph } from './signal-graph.js';

// Ellipsoidal reachability analysis of a linear filter whose coefficients change with time. The L1 norm of one impulse
// response does not bound such a filter, so the set of all the states that it can reach is enclosed instead, step by
// step.

/** A sample's effect is followed exactly for this many steps, by when it has left a section's input delays. */
const EXACT_STEPS = 2;
/**
 * The interval that is tested for invariance lasts this many time constants, so that the set has nearly stopped
 * growing.
 */
const FILLING = 6;
const MOST_REPEATS = 4;
const SPARE = 1.01;

/** Sources of the graph, each with the largest magnitude that it takes. */
export type BoundedSources = readonly { readonly variable: number; readonly size: number }[];

/**
 * A set that holds all the states to which bounded sources can take a graph. It is the Minkowski sum of an ellipsoid,
 * for the effect of all older samples, and a line segment for each recent sample. A linear step maps both exactly.
 * Segments are then merged in by Cauchy–Schwarz: for any positive shares that sum to 1, a sum of ellipsoids lies in the
 * one whose columns are all of theirs, each divided by the square root of its share.
 */
class ReachableSet {
  /** For each variable, a bound on its magnitude over all the steps so far. */
  readonly peaks: Float64Array;
  /**
   * For each variable and delay, a row of its dependence on each column: the ellipsoid's first, and then the segments.
   */
  readonly #history: Float64Array[][];
  readonly #weights: Float64Array;
  readonly #batch: number;
  readonly size: number;
  #columns: number;
  #step = 0;

  constructor(
    readonly graph: SignalGraph,
    readonly schedule: Schedule,
    readonly drives: BoundedSources,
    readonly radiusAt: (step: number) => number,
  ) {
    this.size = graph.depths.reduce((a, b) => a + b);
    this.#batch = Math.ceil(8 / drives.length);
    const width = this.size + (this.#batch + EXACT_STEPS) * drives.length;
    this.#history = graph.depths.map((depth) => Array.from({ length: depth + 1 }, () => new Float64Array(width)));
    this.#weights = new Float64Array(graph.weights.length);
    this.peaks = new Float64Array(graph.variables.length);
    this.#columns = this.size;
  }

  get states(): Rows {
    return this.#history.flatMap((delayed) => delayed.slice(1));
  }

  /** Takes this many steps, and ends with only the last `EXACT_STEPS` samples still outside the ellipsoid. */
  advance(steps: number): void {
    for (let done = 1; done <= steps; done++) {
      this.#evaluate();
      const older = (this.#columns - this.size) / this.drives.length - EXACT_STEPS;
      if (older === this.#batch || (done === steps && older > 0)) this.#merge(older);
    }
  }

  #evaluate(): void {
    const [history, weights, { size, peaks }, { variables }] = [this.#history, this.#weights, this, this.graph];
    this.schedule.read(this.#step++, weights);
    for (const delayed of history) delayed[0].fill(0);
    for (const { variable, size: largest } of this.drives) history[variable][0][this.#columns++] = largest;
    const columns = this.#columns;
    for (let index = 0; index < variables.length; index++) {
      const { edges } = variables[index];
      if (edges.length === 0) continue;
      const row = history[index][0];
      for (const { variable, delay, scale, weight } of edges) {
        const from = history[variable][delay];
        const factor = weight < 0 ? scale : scale * weights[weight];
        for (let column = 0; column < columns; column++) row[column] += factor * from[column];
      }
      let squares = 0;
      let sum = 0;
      for (let column = 0; column < size; column++) squares += row[column] * row[column];
      for (let column = size; column < columns; column++) sum += Math.abs(row[column]);
      peaks[index] = Math.max(peaks[index], Math.sqrt(squares) + sum);
    }
    for (const delayed of history) if (delayed.length > 1) delayed.unshift(delayed.pop() as Float64Array);
  }

  #merge(steps: number): void {
    const { size, states } = this;
    const merged = steps * this.drives.length;
    // Any share is sound. The bound is tightest if the old ellipsoid's share falls as fast as the slowest ringing does.
    const kept = Math.max(0.05, this.radiusAt(this.#step) ** steps);
    const [own, each] = [1 / Math.sqrt(kept), Math.sqrt(merged / (1 - kept))];
    for (const row of states) for (let i = 0; i < size + merged; i++) row[i] *= i < size ? own : each;
    triangularise(states, size + merged);
    for (const row of states) row.copyWithin(size, size + merged).fill(0, this.#columns - merged);
    this.#columns -= merged;
  }
}

/** About the multiplications that one step takes. */
export function stepCost({ variables, depths }: SignalGraph, drives: number): number {
  const size = depths.reduce((a, b) => a + b);
  const terms = variables.reduce((sum, { edges }) => sum + edges.length + 1, 0);
  return terms * (size + 4 + EXACT_STEPS * drives) + size * size * (drives + size / 4);
}

/**
 * For each variable, a bound on its magnitude for all time. Once the weights are periodic, it is enough to show that
 * some whole number of periods ends inside the ellipsoid that it began with, since by induction every later one does
 * too. Undefined if that cannot be shown within `mostSteps`. `radiusAt` is the largest pole radius in a step, and
 * affects only how tight the bound is.
 */
export function boundsForEver(
  graph: SignalGraph,
  schedule: Schedule,
  drives: BoundedSources,
  radiusAt: (step: number) => number,
  mostSteps: number,
): Float64Array | undefined {
  const { lead, period } = schedule;
  const radii = Array.from({ length: 16 }, (_, i) => radiusAt(lead + Math.floor((i * period) / 16)));
  const decay = radii.reduce((sum, radius) => sum + 1 - radius, 0) / radii.length;
  const interval = period * Math.ceil((FILLING / decay + 4 * EXACT_STEPS) / period);
  if (!(lead + 2 * interval <= mostSteps)) return undefined;
  const reachable = new ReachableSet(graph, schedule, drives, (step) =>
    radiusAt(step < lead ? step : lead + ((step - lead) % period)),
  );
  reachable.advance(lead + interval);
  for (let repeat = 1; repeat <= MOST_REPEATS && lead + (repeat + 1) * interval <= mostSteps; repeat++) {
    const start = inflated(reachable.states, SPARE);
    for (const [i, row] of reachable.states.entries()) row.set(start[i]);
    reachable.advance(interval);
    if (holds(start, reachable.states)) return reachable.peaks.every(Number.isFinite) ? reachable.peaks : undefined;
  }
  return undefined;
}
