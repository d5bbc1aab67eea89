import type { Section } from '../../design/section.js';
import type { KernelBuilder } from '../../kernel/builder.js';
import type { Value } from '../../kernel/draft.js';

/** A number that a structure stores and multiplies by. */
export interface Weight {
  readonly name: string;
  /** The kernel is given its negative, so that every product is added. */
  readonly negated?: boolean;
  /** It takes as many fraction bits as its size allows, whatever the block's postShift. */
  readonly ownScale?: boolean;
}

/** One sample in float64, with the weights as they are at that instant. */
export type FloatStep = (x: number, weights: ArrayLike<number>) => number;

/** One way to compute one section. Weights are always listed in the order of `weights`. */
export interface Recurrence {
  /** Set where `build` depends on the section. Sections of one variant can share a loop. */
  readonly variant?: string;
  readonly weights: readonly Weight[];
  weightsOf(section: Section): number[];
  /** The filter that these weights make. */
  sectionOf(weights: readonly number[]): Section;
  build(k: KernelBuilder, x: Value, weights: readonly Value[]): Value;
  /** While weights move, structures that are otherwise equal give different outputs, so each has its own model. */
  model(): FloatStep;
}

/** What one section is at several settings. A filter that never changes has the same single entry in both lists. */
interface SectionSpan {
  /** Where it is known to run. */
  readonly expected: readonly Section[];
  /** Those, and where `set` might take it. */
  readonly reachable: readonly Section[];
}

export type Structure = (span: SectionSpan) => Recurrence;
