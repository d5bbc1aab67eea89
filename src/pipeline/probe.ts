import { chainParts } from '../blocks/series.js';
import { compileStage, type Pipeline } from './pipeline.js';
import { segmentsOf } from './segments.js';
import { connect, outputRateOf } from './wiring.js';

// Looking inside a pipeline's wiring.

/** The same pipeline with one of its inner signals, a block or `block.port`, as its only output. */
export function probedAt(pipeline: Pipeline, signal: string): Pipeline {
  const [parts, settings] = [chainParts(pipeline.stages), { ...pipeline.settings, outputs: [signal] }];
  const segments = segmentsOf(parts, connect(settings, parts), pipeline.sampleRate, pipeline.arithmetic);
  const stages = segments.map(({ part, inputFormat, outputFormat }) => compileStage(part, inputFormat, outputFormat));
  return { ...pipeline, settings, stages, outputs: [signal], outputRate: outputRateOf(stages[stages.length - 1]) };
}

/** By input port of the block of that name, the numbers of the pipeline's inputs that reach it. */
export function inputsReaching({ stages, settings }: Pipeline, block: string): number[][] {
  const parts = chainParts(stages);
  const { wires } = connect(settings, parts);
  const own = parts.findIndex(({ name }) => name === block);
  return wires[own].map((first) => {
    const reached = new Set([first]);
    for (const { part } of reached) {
      if (part !== undefined && part !== own && !parts[part].block.source)
        for (const wire of wires[part]) reached.add(wire);
    }
    return [...new Set([...reached].flatMap(({ part, port }) => (part === undefined ? [port] : [])))];
  });
}
