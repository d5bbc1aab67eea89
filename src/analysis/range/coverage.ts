import type { Part } from '../../blocks/block.js';
import { allParts, holderOf } from '../../blocks/series.js';
import { operandsOf } from '../../kernel/effects.js';
import type { NodeId } from '../../kernel/graph.js';
import { fullRange } from '../../kernel/range.js';
import { isPure } from '../../kernel/semantics.js';
import { isSource, type Pipeline, type Stage } from '../../pipeline/pipeline.js';
import type { LinearView } from '../linear/equations.js';
import { chainNetwork } from '../linear/models.js';
import type { Subject } from '../overflow/index.js';
import { type SignalGraph, signalGraph, weightsInLoops } from '../varying/signal-graph.js';
import { sweepBounds } from '../varying/sweeps.js';
import type { HardSettings } from './hard-settings.js';
import { JumpSearch } from './jumps.js';
import type { SettingSpace } from './space.js';

/**
 * What a chain's freedom from overflow rests on.
 * - `proved`: it holds for every input, at every setting, however `set` is used.
 * - `sampled`: it holds for every input at the worst settings, and through the worst single `set`, that a search found.
 * - `start`: it holds for every input, while the blocks that state no range stay as they start.
 */
export type OverflowMethod = 'proved' | 'sampled' | 'start';

export interface Coverage {
  /** The chain to bound, in which each parameter that is covered may take any value in its span. */
  readonly subject: Subject;
  readonly method: OverflowMethod;
  /** The blocks whose `set` is not covered. */
  readonly uncovered: readonly string[];
  /** The number of leading stages whose bounds are proofs. Those of later stages are not. */
  readonly provedStages: number;
  readonly jumps?: JumpSearch;
}

/** The effort for a sweep's proof where `require.noOverflow` depends on it. It is 1 otherwise. */
const DEMANDED_EFFORT = 20;

/** Whether every setting that the block can take is known, because it has a tuning range that is not partial. */
export const hasWholeRange = ({ block: { range } }: Part): boolean => range !== undefined && !range.isPartial;

/** The stages with each parameter free to take any value in its span, except those of the blocks that are `held`. */
function freed(stages: readonly Stage[], held: ReadonlySet<Part>): Stage[] {
  return stages.map((stage) => {
    const parameters = stage.kernel.parameters.map((parameter) => {
      const { part, node: name } = holderOf(stage, parameter.name);
      return held.has(part)
        ? parameter
        : { ...parameter, span: part.block.range?.spans?.[name] ?? fullRange(parameter.format.bits) };
    });
    return parameters.length > 0 ? { ...stage, kernel: { ...stage.kernel, parameters } } : stage;
  });
}

/**
 * The graph whose weights are the nodes that depend on free parameters alone, and the blocks that have one in a loop.
 */
function tunedGraph(
  pipeline: Pipeline,
  stages: readonly Stage[],
): { view: LinearView; graph: SignalGraph; looped: Part[] } {
  const { view } = chainNetwork({ format: pipeline.format, stages });
  const { flow, constants } = view;
  const owners: (Part | undefined)[] = [];
  for (const [id, node] of flow.nodes.entries()) {
    if (constants[id] || !(isPure(node) || node.op === 'parameter')) continue;
    const operands = operandsOf(node).filter((operand) => !constants[operand]);
    if (node.op === 'parameter')
      owners[id] = holderOf(pipeline.stages[flow.stageOf[id]], flow.parameters[node.parameter].name).part;
    else if (operands.every((operand) => owners[operand])) owners[id] = owners[operands[0]];
  }
  const graph = signalGraph(view, (id: NodeId) => owners[id] !== undefined);
  return { view, graph, looped: [...new Set(weightsInLoops(view, graph).flatMap((id) => owners[id] ?? []))] };
}

/**
 * Chooses how to bound a chain over all its settings. Interval arithmetic proves what `set` can do outside feedback,
 * and in a loop whose gain is known to stay small. Other tunable feedback is searched, which is no proof, since some
 * sequence of changes may pump energy into the loop.
 */
export function coverageOf(space: SettingSpace, hard: () => HardSettings): Coverage {
  const { pipeline } = space;
  const { format, settings } = pipeline;
  const isSettable = pipeline.stages.some(({ kernel }) => kernel.parameters.length > 0);
  const whole = { method: 'proved', uncovered: [], provedStages: pipeline.stages.length } as const;
  if (!isSettable && space.swept.length === 0) return { ...whole, subject: pipeline };
  // A source's sweep is run in full, so there it is proved only on demand.
  const sweeps = sweepBounds(
    pipeline.stages,
    settings.require.noOverflow ? DEMANDED_EFFORT : isSource(pipeline) ? 0 : 1,
  );
  const everything = freed(pipeline.stages, new Set());
  const free = isSettable ? tunedGraph(pipeline, everything) : undefined;
  const hardToProve = free?.looped.filter(({ block }) => !block.range?.spans) ?? [];
  if (!free || hardToProve.length === 0) return { ...whole, subject: { format, stages: everything, varying: sweeps } };

  const provedStages = pipeline.stages.findIndex((stage) =>
    allParts([stage]).some((part) => hardToProve.includes(part)),
  );
  const needsSearch = hardToProve.some(hasWholeRange);
  const settable = pipeline.stages.flatMap((stage) =>
    stage.kernel.parameters.map(({ name }) => holderOf(stage, name).part),
  );
  // The search sets only the blocks that have a range, so if it runs, all other blocks are held at their initial
  // settings.
  const held = new Set((needsSearch ? settable : hardToProve).filter((part) => !hasWholeRange(part)));
  const stages = held.size > 0 ? freed(pipeline.stages, held) : everything;
  const uncovered = [...held].map(({ name }) => name);
  if (!needsSearch) return { method: 'start', uncovered, provedStages, subject: { format, stages, varying: sweeps } };
  const { view, graph } = held.size > 0 ? tunedGraph(pipeline, stages) : free;
  const jumps = new JumpSearch(space, hard(), view, graph);
  const varying: Subject['varying'] = { of: (id, rangeOf) => sweeps.of(id, rangeOf) ?? jumps.of(id, rangeOf) };
  return {
    method: held.size > 0 ? 'start' : 'sampled',
    uncovered,
    provedStages: held.size > 0 ? 0 : provedStages,
    subject: { format, stages, varying },
    jumps,
  };
}
