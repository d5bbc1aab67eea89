import { idealModel } from '../analysis/ideal.js';
import type { Level } from '../analysis/levels.js';
import { overflowBounds } from '../analysis/overflow/index.js';
import { pathsOf } from '../analysis/paths.js';
import { isUnstable } from '../analysis/stability.js';
import { resonances, settlingLength, timelineSeconds } from '../analysis/stimuli.js';
import type { Samples } from '../fixed/arithmetic.js';
import type { Pipeline } from '../pipeline/pipeline.js';

const MOST_RESONANCES = 8;
const LONGEST_TIMELINE = 1 << 20;

/** What makes a signal hard for one pipeline. */
export interface Aim {
  /** Samples in which it rings out, and goes through any sweep once. */
  readonly length: number;
  /** In cycles an input sample, the sharpest first. */
  readonly resonances: readonly number[];
  /** The signs of the design's impulse response. Played backwards, they give a linear chain's largest output. */
  readonly signs: Int8Array;
  /** Inputs that the analysis knows to overflow a node. */
  readonly witnesses: readonly Samples[];
}

export const UNAIMED: Aim = { length: 1024, resonances: [], signs: new Int8Array(0), witnesses: [] };

const sharpestFrequencies = (pipeline: Pipeline): number[] =>
  resonances(pipeline)
    .map(({ frequency }) => frequency)
    .filter((frequency) => frequency > 0 && frequency <= 0.5)
    .slice(0, MOST_RESONANCES);

function responseSigns({ stages, sampleRate, outputRate }: Pipeline, length: number): Int8Array {
  const [path] = pathsOf(stages);
  if (outputRate !== sampleRate || !path) return UNAIMED.signs;
  const impulse = new Float64Array(length);
  impulse[0] = 0.5;
  const response = idealModel(path.stages)(impulse);
  return Int8Array.from(response.subarray(0, response.findLastIndex((y) => Math.abs(y) > 2 ** -32) + 1), Math.sign);
}

export function aimAt(pipeline: Pipeline, level: Level): Aim {
  const settling = settlingLength(pipeline);
  const timeline = Math.min(LONGEST_TIMELINE, Math.ceil(timelineSeconds(pipeline) * pipeline.sampleRate));
  const bounds = isUnstable(pipeline) ? [] : overflowBounds(pipeline, level);
  return {
    length: Math.max(settling, timeline),
    resonances: sharpestFrequencies(pipeline),
    signs: responseSigns(pipeline, settling),
    witnesses: [...new Set(bounds.flatMap(({ witness }) => (witness ? [witness] : [])))],
  };
}
