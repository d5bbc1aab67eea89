import { allParts } from '../../blocks/series.js';
import { isLossy } from '../../kernel/effects.js';
import type { NodeId } from '../../kernel/graph.js';
import { largestMagnitude } from '../../kernel/range.js';
import { changeControls } from '../../pipeline/controls.js';
import { unlessRefused } from '../../pipeline/edits.js';
import { DEFAULT_LEVEL } from '../levels.js';
import type { LinearView } from '../linear/equations.js';
import { constantsOf } from '../linear/known.js';
import type { VaryingBounds } from '../overflow/proof.js';
import { Adjoint, type WeightChange } from '../varying/adjoint.js';
import { largestError, type SignalGraph } from '../varying/signal-graph.js';
import type { HardSettings } from './hard-settings.js';
import { type Jump, tryJumps } from './jump-trials.js';
import { greatest, patternSearch } from './maximise.js';
import type { Point, SettingSpace, Tunable } from './space.js';

// The worst case of a tunable filter across a jump, which is one call of `set`. A jump keeps the filter's state, which
// means another signal under the new coefficients, so the transient can go far beyond the worst case at either setting.
//
// For a given jump the worst case over all inputs is the L1 norm of the time-varying impulse response, which the
// adjoint gives. The settings before and after, and the time since, are searched. So the bound is sampled, not proved.

/** A node's worst case through one jump. */
interface Outcome extends Jump {
  /** The L1 norm from each source of the target's adjoint. */
  readonly sums: Float64Array;
  /** In the node's codes: the worst case due to a signal at the default level, and what rounding errors can add. */
  readonly signal: number;
  readonly rounding: number;
}

/** Multiplications for each tunable block. */
const OPERATIONS = 1.2e7;
/** The share of an L1 norm that may be left in its tail: while searching, and in the figure that is kept. */
const [ROUGH, FINE] = [1e-2, 1e-5];
/**
 * Safety factors for the jumps that were not tried, with one tunable block and with several. An allowance for the
 * erratic effect of rounding the coefficients is added to them. docs/ranges.md has the basis.
 */
const [MARGIN_FOR_ONE, MARGIN_FOR_SEVERAL] = [1.05, 1.1];
const MOST_ALLOWED_FOR_ROUNDING = 0.25;

const size = ({ signal, rounding }: Outcome): number => signal + rounding;

export class JumpSearch implements VaryingBounds {
  readonly #worst = new Map<number, { readonly adjoint: Adjoint; readonly outcomes: readonly Outcome[] }>();
  readonly #weights = new Map<string, Float64Array | undefined>();
  readonly #margin: number;
  readonly #byBlock = new Map<Tunable, Jump>();

  /** `view` is that of the chain with its tunable parameters free, and `graph` has them as its weights. */
  constructor(
    readonly space: SettingSpace,
    readonly hard: HardSettings,
    readonly view: LinearView,
    readonly graph: SignalGraph,
  ) {
    const untried = space.tunable.length > 1 ? MARGIN_FOR_SEVERAL : MARGIN_FOR_ONE;
    this.#margin = untried + Math.min(MOST_ALLOWED_FOR_ROUNDING, hard.departure);
    // The last node goes first: most blocks reach it, and what is worst for it is a good guess for the others.
    const adjoints = this.#targets()
      .reverse()
      .map((target) => ({ target, adjoint: new Adjoint(graph, target) }))
      .filter(({ adjoint }) => adjoint.weights.size > 0);
    const found: Jump[] = [];
    let left = OPERATIONS * space.tunable.length;
    for (const [index, { target, adjoint }] of adjoints.entries()) {
      const outcomes = this.#search(adjoint, found, left / Math.min(2, adjoints.length - index));
      this.#worst.set(target, { adjoint, outcomes });
      found.push(...outcomes.slice(0, 1));
      left = Math.max(0, left - adjoint.work);
    }
  }

  of(id: NodeId, rangeOf: Parameters<VaryingBounds['of']>[1]): ReturnType<VaryingBounds['of']> {
    const { known, scale, slack } = this.#lookUp(id);
    if (!known) return undefined;
    const sizes = known.adjoint.sources.map((source) => {
      const { kind, node } = this.graph.variables[source];
      return kind === 'rounding' ? largestError(this.view, node) : Number(largestMagnitude(rangeOf(node)));
    });
    const totals = known.outcomes.map(({ sums }) => sums.reduce((total, sum, i) => total + (sum * sizes[i] || 0), 0));
    const max = totals.length > 0 ? this.#margin * Math.abs(scale) * Math.max(...totals) + slack : Infinity;
    return { min: -max, max };
  }

  /**
   * The setting or jump that is worst for a node, with the node's response to the chain's input across it, the latest
   * instant first. With `among` set to `jump`, cases in which nothing changes are left out.
   */
  worstFor(id: NodeId, among: 'all' | 'jump' = 'all'): (Jump & { readonly response: readonly number[] }) | undefined {
    const { known } = this.#lookUp(id);
    const jump = known?.outcomes.find(({ steps }) => among === 'all' || steps > 0);
    const change = jump && this.#changeOf(jump);
    if (!known || !change) return undefined;
    const { nodes, stageOf, program } = this.view.flow;
    const source = known.adjoint.sources.findIndex((variable) => {
      const { node } = this.graph.variables[variable];
      return nodes[node].op === 'input' && stageOf[node] === 0 && program.stages[0].kernel.inputs === 1;
    });
    const response: number[] = [];
    if (source >= 0) known.adjoint.run(change, FINE, { source, values: response });
    return { from: jump.from, to: jump.to, steps: jump.steps, response };
  }

  /**
   * Finds the search's result for a node. A `narrow` uses that of its operand, scaled, plus one code for its rounding.
   */
  #lookUp(id: NodeId) {
    const node = this.view.flow.nodes[id];
    const isNarrow = node.op === 'narrow' && !this.#worst.has(this.graph.taps[id].variable);
    const tap = this.graph.taps[isNarrow ? node.value : id];
    const known = isNarrow && !this.view.equations[id] ? undefined : this.#worst.get(tap.variable);
    return { known, scale: tap.scale * (isNarrow ? 2 ** -node.shift : 1), slack: isNarrow ? 1 : 0 };
  }

  /** The sums that can overflow, or that are narrowed. */
  #targets(): number[] {
    const watched = this.view.flow.nodes.flatMap((node, id) =>
      isLossy(node) ? (node.op === 'narrow' ? node.value : id) : [],
    );
    const variables = new Set(watched.map((id) => this.graph.taps[id].variable));
    return [...variables].filter((variable) => this.graph.variables[variable].kind === 'sum').sort((a, b) => a - b);
  }

  /** The weights' codes at a point, or undefined where `set` refuses to go. */
  #weightsAt(point: Point): Float64Array | undefined {
    const key = point.join();
    if (!this.#weights.has(key)) {
      const { space, view } = this;
      const { stages } = space.pipeline;
      const parameters = view.flow.parameters.map(({ span: _, ...parameter }) => parameter);
      const writes = unlessRefused(() =>
        space.changes(point).flatMap(({ block, values }) => changeControls(space.pipeline, block, values).writes),
      );
      for (const { stage, parameter, code } of writes ?? []) {
        const before = stages.slice(0, stage).reduce((count, { kernel }) => count + kernel.parameters.length, 0);
        parameters[before + parameter] = {
          ...parameters[before + parameter],
          initial: { code, designed: Number(code) },
        };
      }
      const constants = writes && constantsOf({ ...view.flow, parameters });
      this.#weights.set(
        key,
        constants && new Float64Array(this.graph.weights.map((id) => Number(constants[id]?.code))),
      );
    }
    return this.#weights.get(key);
  }

  #changeOf({ from, to, steps }: Jump): WeightChange | undefined {
    const [before, after] = [this.#weightsAt(from), this.#weightsAt(to)];
    return before && after && { before, after, steps };
  }

  #outcome(adjoint: Adjoint, jump: Jump, tolerance: number): (Outcome & { length: number }) | undefined {
    const change = this.#changeOf(jump);
    if (!change) return undefined;
    const { sums, length } = adjoint.run(change, tolerance);
    const totals = { signal: 0, rounding: 0 };
    adjoint.sources.forEach((source, i) => {
      const { kind, node } = this.graph.variables[source];
      if (kind === 'rounding') totals.rounding += sums[i] * largestError(this.view, node);
      else totals.signal += sums[i] * DEFAULT_LEVEL * Number(largestMagnitude(this.view.flow.nodes[node].range));
    });
    return { from: jump.from, to: jump.to, steps: jump.steps, sums, length, ...totals };
  }

  /** The tunable blocks in the stages whose weights reach the target. */
  #blocksFor(adjoint: Adjoint): Tunable[] {
    const stages = new Set([...adjoint.weights].map((weight) => this.view.flow.stageOf[this.graph.weights[weight]]));
    const parts = allParts([...stages].map((stage) => this.space.pipeline.stages[stage]));
    return this.space.tunable.filter(({ part }) => parts.includes(part));
  }

  /**
   * Searches the jumps for one target. It keeps the worst outcome, the worst in which something changes, and those with
   * the most signal and the most rounding error, either of which may be the worst at another input level.
   */
  #search(adjoint: Adjoint, guesses: readonly Jump[], operations: number): Outcome[] {
    const outcomes: (Outcome & { length: number })[] = [];
    const attempt = (jump: Jump): number => {
      const outcome = this.#outcome(adjoint, jump, ROUGH);
      return outcome ? size(outcomes[outcomes.push(outcome) - 1]) : 0;
    };
    const spent = (): number => adjoint.work / Math.max(1, operations);
    const still = (point: Point): Jump => ({ from: point, to: point, steps: 0 });
    const blocks = this.#blocksFor(adjoint);
    const axes = blocks.flatMap((block) => block.axes);
    const { loudest, slowest } = this.hard;

    for (const point of [this.space.start, loudest, slowest, loudest.map(() => 0), loudest.map(() => 1)])
      attempt(still(point));
    if (outcomes.length === 0) return [];
    const ringing = greatest(outcomes, ({ length }) => length).length;
    const base = patternSearch(
      (point) => attempt(still(point)),
      greatest(outcomes, size).from,
      axes,
      () => spent() < 0.15,
    );
    for (const guess of guesses.slice(0, 1).concat(guesses.slice(-2))) attempt(guess);

    const known = this.#byBlock;
    for (const [block, jump] of tryJumps({ blocks, base, ringing, known, attempt, spent })) known.set(block, jump);

    // A jump must be 2% worse than a fixed setting to be named as the worst case.
    const worst = greatest(outcomes, (outcome) => size(outcome) * (outcome.steps === 0 ? 1.02 : 1));
    const kept = [
      worst,
      ...[
        (outcome: Outcome) => (outcome.steps > 0 ? size(outcome) : 0),
        ({ signal }: Outcome) => signal,
        ({ rounding }: Outcome) => rounding,
      ].map((by) => greatest(outcomes, by)),
    ];
    return [...new Set(kept)].flatMap((jump) => this.#outcome(adjoint, jump, FINE) ?? []);
  }
}
