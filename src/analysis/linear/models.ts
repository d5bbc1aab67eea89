import { memoised } from '../../common/memoised.js';
import type { Kernel, Program } from '../../kernel/graph.js';
import { linearView } from './equations.js';
import { flowOf } from './flow.js';
import { type Network, solvedNetwork } from './network.js';

const alone = (kernel: Kernel): Program => ({ format: kernel.inputFormat, stages: [{ name: '', kernel }] });

/**
 * Memoises `compute` on a program's array of stages, so pipelines that differ only in their settings share a result.
 */
export function byStages<Chain extends Program, Result>(
  compute: (program: Chain) => Result,
): (program: Chain) => Result {
  const results = new WeakMap<Program['stages'], Result>();
  return (program) => {
    if (!results.has(program.stages)) results.set(program.stages, compute(program));
    return results.get(program.stages) as Result;
  };
}

/** The linear model of a whole chain, which holds until something overflows. */
export const chainNetwork = byStages((program): Network => solvedNetwork(linearView(flowOf(program))));

export const kernelNetwork = memoised((kernel: Kernel): Network => chainNetwork(alone(kernel)));

/** A kernel's linear model with its constants as designed, before they were quantised. */
export const designedNetwork = memoised(
  (kernel: Kernel): Network => solvedNetwork(linearView(flowOf(alone(kernel)), 'designed')),
);
