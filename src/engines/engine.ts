import { OverflowError } from '../common/errors.js';
import type { Samples } from '../fixed/arithmetic.js';
import { type ParameterWrite, type Program, placeIn, portCounts } from '../kernel/graph.js';

export const ENGINES = ['wasm', 'reference'] as const;
export type EngineName = (typeof ENGINES)[number];

/**
 * Runs a program on a fixed number of independent channels. A program with several ports runs on one, and takes and gives their
 * samples interleaved. Its arguments are already checked.
 */
export interface Engine {
  /**
   * Takes whole interleaved frames and gives the frames they complete, valid until the next call. Any split of a
   * signal into calls gives the same codes. After a trap the engine must be reset.
   */
  process(input: Samples): Samples;
  /** One sample through a one-channel program that keeps the sample rate. */
  step(code: number): number;
  /** Applies to every channel, from the next sample on. */
  setParameter(write: ParameterWrite): void;
  /** Overflows so far, over all channels, by stage and then by site. */
  overflowCounts(): number[][];
  /** Back to how it started: states, lines, parameters and counters. */
  reset(): void;
}

/**
 * Where a trap fell. Of several in one call it is the one with the earliest input frame (`sample`, counted from 0
 * since the reset), then the lowest channel, then the first that the reference engine reaches.
 */
export interface Trap {
  readonly stage: number;
  readonly site: number;
  readonly sample: number;
  readonly channel: number;
}

export function trapError(program: Program, { stage, site, sample: position, channel }: Trap): OverflowError {
  const sample = Math.floor(position / portCounts(program).inputs);
  const { block, node } = placeIn(program.stages[stage], program.stages[stage].kernel.sites[site].name);
  const problem = `Overflow in block "${block}" at node "${node}", at sample ${sample}${channel > 0 ? ` of channel ${channel + 1}` : ''}.`;
  return new OverflowError(problem, { block, node, sample, channel });
}
