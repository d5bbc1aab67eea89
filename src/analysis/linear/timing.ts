import { angle, magnitude } from '../../common/complex.js';
import { memoised } from '../../common/memoised.js';
import type { Kernel } from '../../kernel/graph.js';
import { perStep, productCount, pushesPerStep } from '../../kernel/nesting.js';
import { scratchArrays } from '../flatten/scratch.js';
import type { Network } from './network.js';
import { polesOf } from './poles.js';
import { roleOf } from './roles.js';

/**
 * The time scales of a chain, from which a simulation picks its lengths. Times are in input samples, counting those of
 * all ports together.
 */
export interface Timing {
  /** How long a sample can stay in its states and lines without feedback. */
  readonly memory: number;
  /** The time in which the ringing of its slowest stable pole falls by a factor e. */
  readonly timeConstant: number;
  /** False if some feedback is not known to decay. */
  readonly decays: boolean;
  /** Its poles, the sharpest first. `frequency` is in cycles a sample, and `decay` is −ln(radius) for one sample. */
  readonly peaks: readonly { readonly frequency: number; readonly decay: number }[];
  /** For each stage, the steps that it takes for each input sample. */
  readonly stepRates: readonly number[];
  /** About how many operations an input sample takes on the engine. */
  readonly work: number;
}

/** The frequencies at which a chain rings, the one that rings longest first. */
export const resonancesOf = ({ peaks }: Timing): number[] => [...new Set(peaks.map((peak) => peak.frequency))];

/**
 * About how many steps a sample can stay in a kernel without feedback. A line or an array that is written several times
 * a step empties that much sooner.
 */
export function memoryOf(kernel: Kernel): number {
  const [pushes, isScratch] = [pushesPerStep(kernel), scratchArrays(kernel)];
  const storesTo = (array: number): number =>
    perStep(kernel, (node) => Number(node.op === 'store' && node.array === array));
  const steps = [
    ...kernel.lines.map(({ length }, line) => Math.ceil(length / pushes[line])),
    ...kernel.arrays.map(({ length }, array) => (isScratch[array] ? 0 : Math.ceil(length / storesTo(array)))),
  ];
  return steps.reduce((total, own) => total + own, kernel.states.length + longestPeriod(kernel));
}

/** The period, in steps, of the slowest of a kernel's counters. */
export const longestPeriod = ({ states, arrays }: Kernel): number =>
  [...states, ...arrays].reduce((most, { period = 0 }) => Math.max(most, period), 0);

const workOf = (kernel: Kernel): number =>
  perStep(kernel, (node) => (node.op === 'dot' ? 1 : 1 + productCount(node) / 2));

export const timingOf = memoised((network: Network): Timing => {
  const { flow } = network.view;
  const kernels = flow.program.stages.map((stage) => stage.kernel);
  let sampleRate = 1;
  const stepRates = kernels.map(({ inputs, outputs }) => {
    const steps = sampleRate / inputs;
    sampleRate = steps * outputs.length;
    return steps;
  });
  let [timeConstant, decays] = [0, true];
  const peaks: { frequency: number; decay: number }[] = [];
  for (const [region, feedback] of network.feedback) {
    const role = roleOf(network, region);
    if (role !== 'linear' && role !== 'nonlinear') continue;
    decays &&= role === 'linear';
    const rate = stepRates[flow.stageOf[region.nodes[0]]];
    for (const { loop, cancelled } of feedback) {
      if (cancelled) continue;
      const { poles = [], radius = 1 } = loop ? polesOf(loop) : {};
      if (radius < 1) timeConstant = Math.max(timeConstant, -1 / Math.log(radius) / rate);
      else decays = false;
      for (const pole of poles.filter(({ im }) => im >= 0)) {
        peaks.push({ frequency: (rate * angle(pole)) / (2 * Math.PI), decay: -rate * Math.log(magnitude(pole)) });
      }
    }
  }
  return {
    memory: Math.ceil(kernels.reduce((total, kernel, i) => total + (memoryOf(kernel) + 1) / stepRates[i], 0)),
    timeConstant,
    decays,
    peaks: peaks.sort((a, b) => a.decay - b.decay),
    stepRates,
    work: kernels.reduce((total, kernel, i) => total + workOf(kernel) * stepRates[i], 0),
  };
});
