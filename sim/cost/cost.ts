import { gcd } from '../../src/common/integers.js';
import { framesOf, type Program } from '../../src/kernel/graph.js';
import { operationsPerStep } from '../../src/kernel/nesting.js';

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
  return stages.map(({ kernel }) => {
    const { inputs, outputs } = framesOf(kernel);
    const [perSample, mostPerFrame] = [rate / inputs, Math.ceil(mostOutputs / inputs)];
    [rate, mostOutputs] = [perSample * outputs, mostPerFrame * outputs];
    return { perSample, mostPerFrame, mostOutputs };
  });
}

/** The samples that a program has given once it has taken `inputs` of them. */
export const outputsAfter = ({ stages }: Program, inputs: number): number =>
  stages.reduce((count, { kernel }) => Math.floor(count / framesOf(kernel).inputs) * framesOf(kernel).outputs, inputs);

/** The fewest input samples in which every stage takes whole steps. */
export function wholeSteps({ stages }: Program): number {
  let [inputs, outputs] = [1, 1];
  for (const { kernel } of stages) {
    const step = framesOf(kernel);
    const times = step.inputs / gcd(outputs, step.inputs);
    [inputs, outputs] = [inputs * times, ((outputs * times) / step.inputs) * step.outputs];
  }
  return inputs;
}

/** The most samples that one frame gives. */
export const mostOutputs = (program: Program, blockSize: number): number =>
  stageSteps(program, blockSize).at(-1)?.mostOutputs ?? blockSize;

/** Nodes and products in the busiest frame: a rough size of the work, on any core. */
export function operationsPerFrame(program: Program, blockSize: number): number {
  return stageSteps(program, blockSize).reduce(
    (total, { mostPerFrame }, stage) => total + mostPerFrame * operationsPerStep(program.stages[stage].kernel),
    blockSize,
  );
}
