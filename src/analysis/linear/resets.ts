import type { Component } from '../../common/components.js';
import { memoised } from '../../common/memoised.js';
import { memoriesOf } from '../../kernel/effects.js';
import type { NodeId, Range } from '../../kernel/graph.js';
import { spanning } from '../../kernel/range.js';
import { scheduleOf } from '../varying/schedule.js';
import type { LinearView } from './equations.js';
import { degreeOf, tapsOf } from './polynomial.js';
import { errorInterval, type Interval } from './rounding-error.js';

// Linear feedback whose states all go back to constants at known steps, as a Goertzel filter's do after each block.
// Between resets it is time-invariant, so its worst case is the L1 norm of an impulse response cut off at the longest
// gap. That is finite even where the poles lie on the unit circle.

const LONGEST_GAP = 1 << 18;
/** Multiplications for all the responses of one loop. */
const MOST_OPERATIONS = 4e7;
/** While the states amplify by less than this, `MARGIN` is far more than float64 can round off. */
const [MOST_GAIN, MARGIN] = [1e10, 1.0001];

/** What enters the loop: a node outside it, the rounding error of one inside, or a state's value just after a reset. */
interface Entry {
  readonly kind: 'value' | 'rounding' | 'restart';
  readonly node: NodeId;
}

export interface ResetLoop {
  /** The most steps whose input a node can remember. */
  readonly horizon: number;
  /** The steps from the start until the first reset takes effect. */
  readonly firstGap: number;
  /** Whether every reset is to zero. */
  readonly clears: boolean;
  /** The nodes outside that it reads. */
  readonly sources: readonly NodeId[];
  /** A node's worst case while nothing in the loop overflows. */
  bound(id: NodeId, rangeOf: (source: NodeId) => Range): Interval;
  /** A node's response to an impulse from one of `sources`. */
  response(id: NodeId, source: NodeId): Float64Array;
}

/** A `select` that passes one value on, except that it gives a constant at a reset. */
interface Gate {
  readonly condition: NodeId;
  readonly passed: NodeId;
  readonly constant: bigint;
  readonly resetsWhenTrue: boolean;
}

function gateAt({ flow, constants }: LinearView, id: NodeId): Gate | undefined {
  const node = flow.nodes[id];
  if (node.op !== 'select' || flow.driven[node.condition]) return undefined;
  const resetsWhenTrue = constants[node.whenTrue] !== undefined;
  const constant = constants[resetsWhenTrue ? node.whenTrue : node.whenFalse]?.code;
  const passed = resetsWhenTrue ? node.whenFalse : node.whenTrue;
  return constant === undefined ? undefined : { condition: node.condition, passed, constant, resetsWhenTrue };
}

/** The steps of the first reset and of the longest gap between two, if all gates reset together for ever. */
function timetableOf({ flow }: LinearView, gates: readonly Gate[]): { first: number; gap: number } | undefined {
  const stage = flow.stageOf[gates[0].condition];
  const conditions = gates.map(({ condition }) => condition - flow.starts[stage].node);
  const schedule = scheduleOf(flow.program.stages[stage].kernel, conditions, LONGEST_GAP);
  if (!schedule) return undefined;
  const codes = new Float64Array(gates.length);
  let [first, last, gap] = [-1, -1, 0];
  for (let step = 0; step < schedule.lead + 2 * schedule.period; step++) {
    schedule.read(step, codes);
    const resetting = gates.filter(({ resetsWhenTrue }, i) => (codes[i] !== 0) === resetsWhenTrue).length;
    if (resetting === 0) continue;
    if (resetting < gates.length) return undefined;
    [first, last, gap] = [first < 0 ? step : first, step, Math.max(gap, step - last)];
  }
  return last >= schedule.lead ? { first, gap } : undefined;
}

/** Runs the loop's equations on a unit impulse at one entry, and shows `visit` the nodes' values in each step. */
function simulate(
  { equations }: LinearView,
  nodes: readonly NodeId[],
  gates: ReadonlyMap<NodeId, Gate>,
  entry: Entry,
  steps: number,
  visit: (values: Float64Array) => void,
): void {
  const places = new Map(nodes.map((id, place) => [id, place]));
  const kicks = new Float64Array(nodes.length);
  const edges = nodes.map((id, place) => {
    const [gate, equation] = [gates.get(id), equations[id]];
    const terms = gate
      ? [{ from: gate.passed, delay: 0, scale: 1 }]
      : (equation?.edges ?? []).map(({ from, weight }) => ({
          from,
          delay: degreeOf(weight),
          scale: tapsOf(weight).weights[0] ?? 0,
        }));
    if (entry.kind === 'restart' && entry.node === id) kicks[place] = 1;
    if (entry.kind === 'rounding' && equation?.error?.from === entry.node)
      kicks[place] = tapsOf(equation.error.weight).weights[0];
    for (const { from, scale } of terms) if (entry.kind === 'value' && from === entry.node) kicks[place] += scale;
    return terms.flatMap(({ from, ...term }) => (places.has(from) ? [{ place: places.get(from) ?? 0, ...term }] : []));
  });
  let [now, before] = [new Float64Array(nodes.length), new Float64Array(nodes.length)];
  for (let step = 0; step < steps; step++) {
    [now, before] = [before, now];
    for (let place = 0; place < nodes.length; place++) {
      let value = step === 0 ? kicks[place] : 0;
      for (const edge of edges[place]) value += edge.scale * (edge.delay > 0 ? before : now)[edge.place];
      now[place] = value;
    }
    visit(now);
  }
}

function asResetLoop(view: LinearView, { nodes, cyclic }: Component): ResetLoop | undefined {
  const { flow, equations } = view;
  const inside = new Set(nodes);
  const opaque = cyclic ? nodes.filter((id) => !equations[id]) : [];
  const gates = new Map(
    opaque.flatMap((id) => [gateAt(view, id)].flatMap((gate) => (gate ? [[id, gate] as const] : []))),
  );
  if (opaque.length === 0 || gates.size < opaque.length) return undefined;
  const states = nodes.filter((id) => flow.nodes[id].op === 'state');
  const isPlain = (id: NodeId): boolean =>
    !flow.isRepeated[id] &&
    memoriesOf(flow.nodes[id]).every(({ kind }) => kind === 'state') &&
    (states.includes(id) || (equations[id]?.edges ?? []).every(({ weight }) => degreeOf(weight) === 0));
  if (!nodes.every(isPlain) || [...gates.values()].some(({ condition }) => inside.has(condition))) return undefined;
  // Each state has a gate of its own, either on its way in or on its only way out.
  const readersOf = (state: NodeId): NodeId[] => nodes.filter((id) => flow.reads[id].includes(state));
  const [onWrite, onRead] = [states.map((id) => flow.reads[id]), states.map(readersOf)].map((lists) =>
    lists.every((list) => list.length === 1) &&
    lists.length === gates.size &&
    [...gates.keys()].every((gate) => lists.flat().includes(gate))
      ? lists.flat()
      : undefined,
  );
  // Gates on the way in must feed nothing else in the loop, or their constants would enter it twice.
  const feedOnlyStates = onWrite?.every((gate) => readersOf(gate).every((id) => states.includes(id)));
  const own = feedOnlyStates ? onWrite : onRead;
  const timetable = own && timetableOf(view, [...gates.values()]);
  if (!own || !timetable) return undefined;
  const horizon = timetable.gap + (own === onRead ? 1 : 0);

  const reads = nodes.flatMap((id) =>
    [gates.get(id)?.passed ?? equations[id]?.edges.map(({ from }) => from) ?? []].flat(),
  );
  const sources = [...new Set(reads)].filter((id) => !inside.has(id));
  const roundings = [...new Set(nodes.flatMap((id) => equations[id]?.error?.from ?? []))];
  const entries = [
    ...sources.map((node): Entry => ({ kind: 'value', node })),
    ...roundings.map((node): Entry => ({ kind: 'rounding', node })),
    ...states.map((node): Entry => ({ kind: 'restart', node })),
  ];
  if (entries.length * reads.length * horizon > MOST_OPERATIONS) return undefined;
  // A signal can push in every step, so its responses add up. A restart comes once, so only its peak counts.
  const gains = entries.map((entry) => {
    const [up, down] = [new Float64Array(nodes.length), new Float64Array(nodes.length)];
    simulate(view, nodes, gates, entry, horizon, (values) => {
      for (let place = 0; place < values.length; place++) {
        const sums = values[place] > 0 ? up : down;
        const size = Math.abs(values[place]);
        sums[place] = entry.kind === 'restart' ? Math.max(sums[place], size) : sums[place] + size;
      }
    });
    return { up, down };
  });
  const restarts = gains.slice(-states.length);
  const isTame = states.every((id) =>
    restarts.every(({ up, down }) => (up[nodes.indexOf(id)] + down[nodes.indexOf(id)]) * horizon < MOST_GAIN),
  );
  if (!isTame) return undefined;
  const restartOf = (state: NodeId): Range => {
    const node = flow.nodes[state];
    const initial = node.op === 'state' ? flow.states[node.state].initial : 0n;
    return spanning([initial, gates.get(own[states.indexOf(state)])?.constant ?? 0n]);
  };
  return {
    horizon,
    firstGap: timetable.first + (own === onRead ? 0 : 1) || timetable.gap,
    clears: [...gates.values()].every(({ constant }) => constant === 0n),
    sources,
    bound(id, rangeOf) {
      const place = nodes.indexOf(id);
      const constant = Number(gates.get(id)?.constant ?? 0n);
      let [above, below] = [0, 0];
      entries.forEach(({ kind, node }, i) => {
        const span =
          kind === 'rounding'
            ? errorInterval(view.quantisers[node])
            : kind === 'value'
              ? rangeOf(node)
              : restartOf(node);
        const [high, low] = [Math.max(0, Number(span.max)), Math.max(0, -Number(span.min))];
        above += gains[i].up[place] * high + gains[i].down[place] * low;
        below += gains[i].up[place] * low + gains[i].down[place] * high;
      });
      return { min: Math.min(constant, -below * MARGIN), max: Math.max(constant, above * MARGIN) };
    },
    response(id, source) {
      const [place, response] = [nodes.indexOf(id), [] as number[]];
      simulate(view, nodes, gates, { kind: 'value', node: source }, horizon, (values) => response.push(values[place]));
      return Float64Array.from(response);
    },
  };
}

/** By node, the loop that resets which it is part of. */
export const resetLoopsOf = memoised((view: LinearView): ReadonlyMap<NodeId, ResetLoop> => {
  const loops = new Map<NodeId, ResetLoop>();
  for (const region of view.flow.regions) {
    const loop = region.cyclic && asResetLoop(view, region);
    if (loop) for (const id of region.nodes) loops.set(id, loop);
  }
  return loops;
});
