import type { Part } from '../blocks/block.js';
import type { Choice } from '../blocks/remedies.js';
import { chainParts } from '../blocks/series.js';
import { unlessRefused } from './edits.js';
import { compilePipeline, type Pipeline } from './pipeline.js';

/** Choices by block name. */
export type Choices = ReadonlyMap<string, Choice>;

/** A block's options as a pipeline would state them, nested blocks included, with choices applied. */
export function specOf(part: Part, choices: Choices): Record<string, unknown> {
  const branches = part.block.branches?.map((branch) => branch.map((inner) => specOf(inner, choices)));
  return { ...part.options, ...(branches && { branches }), ...choices.get(part.name) };
}

/** The same design in other arithmetic, or undefined where a block cannot be built that way. */
export function withChoices(pipeline: Pipeline, choices: Choices): Pipeline | undefined {
  const chain = chainParts(pipeline.stages).map((part) => specOf(part, choices));
  return unlessRefused(() => compilePipeline({ ...pipeline.settings, chain }, pipeline.origin));
}
