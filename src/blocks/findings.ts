import type { Severity } from '../common/severity.js';
import type { Choice, Fault } from './remedies.js';

/** What a block can find wrong with its own options, with no signal run. Slips in porting come before their effects. */
export const BLOCK_FINDING_CODES = [
  'cmsis-padding',
  'cmsis-swapped',
  'cmsis-feedback-signs',
  'cmsis-post-shift',
  'cmsis-divided-by-largest',
  'cmsis-taps-not-reversed',
  'cmsis-not-as-intended',
  'cmsis-tap-count',
  'cmsis-stage-count',
  'cmsis-gain-saturates',
  'cmsis-core-assumed',
  'cmsis-drift',
  'cmsis-output-scale',
  'cmsis-reads-zero',
  'cmsis-sum-wraps',
  'numerator-vanishes',
  'coefficient-vanishes',
  'feedback-rounds-to-one',
  'coarse-coefficients',
  'coarse-sweep',
  'stopband-leak',
  'register-too-narrow',
  'option-ignored',
  'delay-added',
  'no-feedback',
  'not-scaled',
] as const;

export interface BlockFinding {
  readonly code: (typeof BLOCK_FINDING_CODES)[number];
  readonly severity: Severity;
  readonly message: string;
  /** How bad it is, for choosing the worst among the settings of a block that moves. */
  readonly size?: number;
  /** Changes to the block's options that are aimed at this finding, the best first. */
  readonly changes?: readonly Choice[];
  /** The kind of trouble that it is. The block's remedies for that kind are tried after `changes`. */
  readonly fault?: Fault;
  /** Advice that is no change of options, for when none of those helps. */
  readonly hint?: string;
}
