import type { EngineName } from '../engines/engine.js';
import { type NodeOverflows, Processor } from '../engines/processor.js';
import { fileOrigin } from '../io/pipeline-file.js';
import { compilePipeline, type Pipeline } from '../pipeline/pipeline.js';
import type { BlockSpec, PipelineSpec } from '../pipeline/schema.js';

/** Validates and designs a pipeline given as an object, with the keys of the pipeline file. */
export const createPipeline = (spec: PipelineSpec): Pipeline => compilePipeline(spec, fileOrigin());

/** One block, called once a sample with an integer code. */
export interface Filter {
  (code: number): number;
  /** Changes controls of a tunable block, with the state kept. */
  set(changes: Readonly<Record<string, number>>): void;
  overflows(): NodeOverflows[];
  reset(): void;
}

/** A filter from one block's options. Its `format` is also that of the samples in and out. */
export function createFilter(options: BlockSpec & { sampleRate: number; engine?: EngineName }): Filter {
  const { sampleRate, engine, ...block } = options;
  const pipeline = createPipeline({ sampleRate, format: block.format, chain: [block as BlockSpec] });
  const processor = new Processor(pipeline, { engine });
  return Object.assign((code: number) => processor.step(code), {
    set: (changes: Readonly<Record<string, number>>) => processor.set(pipeline.stages[0].name, changes),
    overflows: () => processor.overflows(),
    reset: () => processor.reset(),
  });
}
