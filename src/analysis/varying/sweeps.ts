import { allParts } from '../../blocks/series.js';
import { memoised } from '../../common/memoised.js';
import { poleRadius } from '../../design/section.js';
import { keepsRate } from '../../kernel/graph.js';
import { largestMagnitude } from '../../kernel/range.js';
import type { Stage } from '../../pipeline/pipeline.js';
import { flattened } from '../flatten/index.js';
import { kernelNetwork } from '../linear/models.js';
import type { VaryingBounds } from '../overflow/proof.js';
import { type BoundedSources, boundsForEver, stepCost } from './reach.js';
import { scheduleOf } from './schedule.js';
import { largestError, type SignalGraph, signalGraph, weightsInLoops } from './signal-graph.js';

// Proofs against overflow for swept filters. A sweep's coefficients are known for every step (schedule.ts), so the
// filter is linear though time-varying, and the states that it can reach can be bounded (reach.ts).

/** Multiplications for one block at an effort of 1. */
const OPERATIONS = 3e7;
const MOST_STATES = 40;
/** Covers float64's own rounding, which is far smaller over the steps that the work limit allows. */
const MARGIN = 1.001;
const RADII_IN_A_SWEEP = 64;

interface SweptGains {
  readonly graph: SignalGraph;
  /** For each variable: its bound for an input of at most one code, and what rounding errors can add to that. */
  readonly input: Float64Array;
  readonly rounding: Float64Array;
}

/** The largest pole radius in the stage at any step, from its blocks' designs. */
function radiiOf(stage: Stage): (step: number) => number {
  const parts = allParts([stage]);
  const spacing = Math.min(...parts.map(({ block }) => block.duration ?? Infinity)) / RADII_IN_A_SWEEP;
  const known: number[] = [];
  const radiusAt = (seconds: number): number => {
    const sections = parts.flatMap(({ block }) => {
      const { coefficients } = block.stillAt?.(seconds).block ?? block;
      return coefficients && 'sos' in coefficients ? coefficients.quantised : [];
    });
    return Math.min(1 - 1e-9, Math.max(0, ...sections.map(poleRadius)));
  };
  return (step) => {
    const index = Math.round(step / stage.sampleRate / spacing);
    known[index] ??= radiusAt(index * spacing);
    return known[index];
  };
}

function sweptGains(stage: Stage, effort: number): SweptGains | undefined {
  const { sampleRate } = stage;
  const kernel = flattened(stage.kernel);
  const sweeps = allParts([stage]).filter(({ block }) => block.stillAt);
  // A parameter could change, and would be taken for a constant here.
  if (sweeps.length === 0 || !keepsRate(kernel) || kernel.parameters.length > 0) return undefined;
  if (kernel.nodes.some(({ op }) => op === 'loop')) return undefined;
  const { view } = kernelNetwork(kernel);
  const { flow } = view;
  const graph = signalGraph(view, (id) => !flow.driven[id] && !view.constants[id]);
  const read = [...new Set(graph.variables.flatMap(({ edges }) => edges.map(({ variable }) => variable)))];
  const drivesOf = (kind: 'value' | 'rounding'): BoundedSources =>
    read.flatMap((variable) => {
      const { node, kind: own } = graph.variables[variable];
      return own === kind ? [{ variable, size: kind === 'value' ? 1 : largestError(view, node) }] : [];
    });
  const [inputs, roundings] = [drivesOf('value'), drivesOf('rounding')];
  const isLinear = inputs.every(({ variable }) => flow.nodes[graph.variables[variable].node].op === 'input');
  const states = graph.depths.reduce((a, b) => a + b);
  if (!isLinear || states > MOST_STATES || weightsInLoops(view, graph).length === 0) return undefined;
  const mostSteps = (effort * OPERATIONS) / (stepCost(graph, inputs.length) + stepCost(graph, roundings.length));
  if (sweeps.some(({ block }) => (block.duration ?? 0) * sampleRate > mostSteps)) return undefined;
  const schedule = scheduleOf(kernel, graph.weights, mostSteps);
  if (!schedule) return undefined;
  const radiusAt = radiiOf(stage);
  const bounds = (drives: BoundedSources): Float64Array | undefined =>
    drives.length > 0
      ? boundsForEver(graph, schedule, drives, radiusAt, mostSteps)
      : new Float64Array(graph.depths.length);
  const input = bounds(inputs);
  const rounding = input && bounds(roundings);
  return input && rounding && { graph, input, rounding };
}

const gainsByEffort = memoised((_: Stage) => new Map<number, SweptGains | undefined>());

function gainsOf(stage: Stage, effort: number): SweptGains | undefined {
  const known = gainsByEffort(stage);
  if (!known.has(effort)) known.set(effort, sweptGains(stage, effort));
  return known.get(effort);
}

/** Proved bounds on the nodes of each stage whose feedback sweeps, where the sweep is short enough for `effort`. */
export function sweepBounds(stages: readonly Stage[], effort: number): VaryingBounds {
  let first = 0;
  const swept = stages.flatMap((stage) => {
    const { nodes } = flattened(stage.kernel);
    const [gains, start] = [gainsOf(stage, effort), first];
    first += nodes.length;
    const inputNodes = nodes.flatMap(({ op }, id) => (op === 'input' ? [start + id] : []));
    return gains ? [{ ...gains, start, inputNodes }] : [];
  });
  return {
    of(id, rangeOf) {
      const own = swept.findLast(({ start }) => start <= id);
      const tap = own?.graph.taps[id - own.start];
      if (!own || !tap || own.graph.variables[tap.variable].kind !== 'sum') return undefined;
      const largest = Math.max(0, ...own.inputNodes.map((input) => Number(largestMagnitude(rangeOf(input)))));
      const max = MARGIN * Math.abs(tap.scale) * (own.input[tap.variable] * largest + own.rounding[tap.variable]);
      return { min: -max, max };
    },
  };
}
