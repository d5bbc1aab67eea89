import { toSamples } from '../../fixed/arithmetic.js';
import type { Pipeline } from '../../pipeline/pipeline.js';
import { type Level, levelAt, loudestOf } from '../levels.js';
import { passbandFrequency } from '../response.js';
import { buildUpLength, type Stimulus, uniformNoise } from '../stimuli.js';
import { interleave } from '../vectors.js';

const LEVELS_DB = [-40, -60];
const [SHORTEST, LONGEST] = [4096, 1 << 17];

/** A tone that the design passes, or noise if it has no response, at each quiet level that lies under `level`. */
export function quietStimuli(pipeline: Pipeline, level: Level): Stimulus[] {
  const { sampleRate, outputRate, format, stages, inputs } = pipeline;
  const frequency = passbandFrequency(stages);
  const wanted = Math.max(SHORTEST * Math.min(1, sampleRate / outputRate), 2 * buildUpLength(pipeline));
  const length = Math.ceil(Math.min(LONGEST, Math.max(wanted, frequency ? (2 * sampleRate) / frequency : 0)));
  const shape = frequency
    ? new Float64Array(length).map((_, n) => Math.sin((2 * Math.PI * frequency * n) / sampleRate))
    : interleave(inputs.map((_, port) => uniformNoise(length, 1, 4 + 16 * port)));
  return LEVELS_DB.filter((db) => 10 ** (db / 20) < loudestOf(level)).map((db) => {
    const peak = 10 ** (db / 20);
    const codes = toSamples(
      shape.map((x, n) => x * Math.min(peak, levelAt(level, n % inputs.length))),
      format,
    );
    return { name: `${frequency ? 'a tone' : 'noise'} at ${db} dBFS`, kind: 'quiet', codes };
  });
}
