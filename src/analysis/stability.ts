import { allParts } from '../blocks/series.js';
import type { Complex } from '../common/complex.js';
import type { Component } from '../common/components.js';
import { memoised } from '../common/memoised.js';
import { type NodeId, placeIn } from '../kernel/graph.js';
import type { Pipeline, Stage } from '../pipeline/pipeline.js';
import { principalOf } from './linear/flow.js';
import { type Loop, loopOf } from './linear/loop.js';
import { designedNetwork, kernelNetwork } from './linear/models.js';
import type { Network } from './linear/network.js';
import { polesOf } from './linear/poles.js';
import { degreeOf, polynomial, quotient } from './linear/polynomial.js';
import { roleOf } from './linear/roles.js';
import { WorkLimit } from './linear/work-limit.js';

// Stability of a stage, from the exact characteristic polynomial of each linear loop in its kernel (linear/loop.ts).
// Feedback through anything nonlinear is undecided.

/** From best to worst. `marginal` has a pole exactly on the unit circle and none outside. */
export const STABILITIES = ['stable', 'undecided', 'marginal', 'unstable'] as const;

export interface Stability {
  readonly verdict: (typeof STABILITIES)[number];
  /**
   * The largest radius of the linear loops' poles, for one step of the kernel: 0 with no feedback, undefined if
   * unknown.
   */
  readonly poleRadius: number | undefined;
  readonly poles: Complex[];
  /** A node in the loop that has the verdict, unless that is `stable`. */
  readonly node?: string;
  /** Some pole is at DC exactly, and every other is inside the unit circle. */
  readonly integrates?: boolean;
}

interface Judged {
  readonly verdict: Stability['verdict'];
  readonly nodes: readonly NodeId[];
  readonly radius?: number;
  readonly poles: readonly Complex[];
  readonly integrates?: boolean;
}

const FIRST_DIFFERENCE = polynomial([1n, -1n].entries());
const DIVIDING_OPERATIONS = 1e4;

/** Whether the loop is stable once its poles at DC are divided out. */
function isIntegrator({ denominator }: Loop): boolean {
  const rest = quotient(denominator, FIRST_DIFFERENCE, new WorkLimit(DIVIDING_OPERATIONS));
  const remaining = rest && loopOf(rest);
  return (
    !!remaining && (degreeOf(remaining.denominator) === 0 || remaining.verdict === 'stable' || isIntegrator(remaining))
  );
}

const networkOf = (stage: Stage, which: 'ideal' | 'quantised'): Network =>
  which === 'quantised' ? kernelNetwork(stage.kernel) : designedNetwork(stage.written);

/**
 * The verdict on a stage's feedback, decided in integers for the stored coefficients, or for the designed ones. With
 * `block`, it is on the loops of a graph that pass through that block.
 */
export function stabilityOf(stage: Stage, which: 'ideal' | 'quantised' = 'quantised', block?: string): Stability {
  const network = networkOf(stage, which);
  if (block === undefined || !stage.members) return stabilityIn(network);
  const { flow } = network.view;
  const isOwn = (id: NodeId): boolean => placeIn(stage, principalOf(flow, [id]).name).block === block;
  return summarise(
    network,
    loopsIn(network).filter(({ nodes }) => nodes.some(isOwn)),
  );
}

/** Whether some stage is known to ring for ever or to grow. */
export const isUnstable = ({ stages }: Pipeline): boolean =>
  stages.some((stage) => ['marginal', 'unstable'].includes(stabilityOf(stage).verdict));

/** Whether the pipeline says that a block of this stage integrates on purpose. Feedback round that block may end it. */
export const isMeantToIntegrate = (stage: Stage): boolean =>
  allParts([stage]).some(({ options }) => options.integrator) &&
  (!stage.block.graph || stabilityOf(stage, 'ideal').verdict !== 'stable');

const loopsIn = memoised((network: Network): Judged[] =>
  [...network.feedback.keys()].flatMap((region) => judge(network, region)),
);

const stabilityIn = memoised((network: Network): Stability => summarise(network, loopsIn(network)));

function summarise(network: Network, loops: readonly Judged[]): Stability {
  const severity = (loop: Judged): number => STABILITIES.indexOf(loop.verdict);
  const [worst] = loops.toSorted((a, b) => severity(b) - severity(a) || (b.radius ?? 0) - (a.radius ?? 0));
  const verdict = worst?.verdict ?? 'stable';
  const radius = loops.reduce((most, loop) => Math.max(most, loop.radius ?? 0), 0);
  const isKnown = verdict === 'stable' ? loops.every((loop) => loop.radius !== undefined) : worst.radius !== undefined;
  return {
    verdict,
    poleRadius: isKnown ? radius : undefined,
    poles: loops.flatMap((loop) => loop.poles),
    ...(verdict !== 'stable' && { node: principalOf(network.view.flow, worst.nodes).name }),
    ...(verdict === 'marginal' &&
      loops.every((loop) => loop.verdict !== 'marginal' || loop.integrates) && { integrates: true }),
  };
}

function judge(network: Network, region: Component): Judged[] {
  const role = roleOf(network, region);
  const linear = (network.feedback.get(region) ?? []).flatMap(({ nodes, loop, cancelled }): Judged[] => {
    if (!loop) return [{ verdict: 'undecided', nodes, poles: [] }];
    // The poles of an oscillator or a counter are on the unit circle by design.
    if (cancelled || (role === 'generator' && loop.verdict === 'marginal')) return [];
    return [
      { verdict: loop.verdict, nodes, ...polesOf(loop), integrates: loop.verdict === 'marginal' && isIntegrator(loop) },
    ];
  });
  if (role === 'resetting') return [];
  if (role !== 'nonlinear') return linear;
  // Nonlinear feedback can stabilise a linear loop inside it, as well as upset one, so such a loop's own instability is
  // no verdict.
  return [
    { verdict: 'undecided', nodes: region.nodes, poles: [] },
    ...linear.filter((loop) => loop.verdict === 'stable'),
  ];
}
