import { gcd } from '../../src/common/integers.js';
import type { KernelNode, Program } from '../../src/kernel/graph.js';

/** What some code costs for one channel, whether estimated or measured. */
export interface Cost {
  /** The mean for each input sample of the program, on the signal that costs most. */
  readonly cyclesPerSample: number;
  readonly worstFrameCycles: number;
  /** RAM that each channel needs for itself. */
  readonly stateBytes: number;
  /** Code and constants, shared by all channels. */
  readonly flashBytes: number;
}

/** The totals include what belongs to no stage, such as the function that calls them. */
export interface ProgramCost extends Cost {
  readonly stackBytes: number;
  readonly stages: readonly Cost[];
}

export interface StageSteps {
  /** For each input sample of the program, in the long run. */
  readonly perSample: number;
  /** In the busiest frame. It is more than the mean where frames do not hold whole steps. */
  readonly mostPerFrame: number;
  /** The samples that those steps give. */
  readonly mostOutputs: number;
}

/** How often each stage steps. */
export function stageSteps({ stages }: Program, blockSize: number): StageSteps[] {
  let [rate, mostOutputs] = [1, blockSize];
  return stages.map(({ kernel: { inputs, outputs } }) => {
    const [perSample, mostPerFrame] = [rate / inputs, Math.ceil(mostOutputs / inputs)];
    [rate, mostOutputs] = [perSample * outputs.length, mostPerFrame * outputs.length];
    return { perSample, mostPerFrame, mostOutputs };
  });
}

/** The samples that a program has given once it has taken `inputs` of them. */
export const outputsAfter = ({ stages }: Program, inputs: number): number =>
  stages.reduce((count, { kernel }) => Math.floor(count / kernel.inputs) * kernel.outputs.length, inputs);

/** The fewest input samples in which every stage takes whole steps. */
export function wholeSteps({ stages }: Program): number {
  let [inputs, outputs] = [1, 1];
  for (const { kernel } of stages) {
    const times = kernel.inputs / gcd(outputs, kernel.inputs);
    [inputs, outputs] = [inputs * times, ((outputs * times) / kernel.inputs) * kernel.outputs.length];
  }
  return inputs;
}

/** The most samples that one frame gives. */
export const mostOutputs = (program: Program, blockSize: number): number =>
  stageSteps(program, blockSize).at(-1)?.mostOutputs ?? blockSize;

/** Nodes and products in the busiest frame: a rough size of the work, on any core. */
export function operationsPerFrame(program: Program, blockSize: number): number {
  const sizeOf = (node: KernelNode): number =>
    node.op === 'convolve' ? node.taps.length : node.op === 'dot' ? node.terms.length : 1;
  return stageSteps(program, blockSize).reduce(
    (total, { mostPerFrame }, stage) =>
      total + mostPerFrame * program.stages[stage].kernel.nodes.reduce((sum, node) => sum + sizeOf(node), 0),
    blockSize,
  );
}
