import { createSamples, fullScale, type Samples, toSamples } from '../../fixed/arithmetic.js';
import type { Pipeline } from '../../pipeline/pipeline.js';
import { idealModel, unroundedModel } from '../ideal.js';
import { type Level, levelAt } from '../levels.js';
import { codesWithin } from '../linear/drives.js';
import { sharedEngine } from '../measure.js';
import { pathPipelines } from '../paths.js';
import { buildUpLength, uniformNoise } from '../stimuli.js';
import { channelOf, meanOfTail, onPort } from '../vectors.js';

// Probes for a chain that integrates on purpose. An integrator forgets nothing, so it adds up the bias of its rounding,
// and has no worst case to prove. Its drift, dead zone and wind-up are simulated instead.

export interface IntegratorReport {
  /** Output codes a second that rounding adds, on an input whose sum is zero. 0 if that is within chance. */
  readonly drift: number;
  /** The largest steady input, in codes, that was seen not to be integrated at all. */
  readonly deadZone: number;
  /**
   * What a steady input does once the output can go no further: it `holds` there and comes back as soon as the input is
   * reversed, `wraps` round, or stays `wound` up. It is `not-reached` if the output was still rising.
   */
  readonly atLimit: 'holds' | 'wraps' | 'wound' | 'not-reached';
  /**
   * For `wound`: the seconds for which the input had pushed on the limit, and those for which the output stayed there
   * after the input was reversed.
   */
  readonly woundSeconds?: readonly [pushed: number, stayed: number];
  /** The input that `drift` was measured on. */
  readonly codes: Samples;
}

const [SEGMENTS, SEGMENT] = [16, 1024];
/** Standard errors by which a drift must stand out from the random walk of unbiased rounding. */
const SIGNIFICANCE = 5;
const LONGEST_RAMP = 1 << 16;
const LONGEST_PUSH = 1 << 22;
const CHUNK = 256;

function driftOf(pipeline: Pipeline, level: number): Pick<IntegratorReport, 'drift' | 'codes'> {
  const { format, outputRate } = pipeline;
  const noise = toSamples(uniformNoise(SEGMENTS * SEGMENT, level / 2, 5), format);
  // The input is the first difference of noise. Its integral is that noise, so the design's own output stays bounded.
  const codes = noise.map((code, n) => code - (noise[n - 1] ?? 0));
  const due = unroundedModel(pipeline.stages)(channelOf(codes, 0, 1, 1 / fullScale(format)));
  const output = sharedEngine(pipeline).process(codes);
  const span = Math.floor(output.length / SEGMENTS);
  const errorAt = (n: number): number => output[n] - due[n] * fullScale(format);
  const steps = Array.from(
    { length: SEGMENTS - 1 },
    (_, i) => errorAt((i + 2) * span - 1) - errorAt((i + 1) * span - 1),
  );
  const mean = steps.reduce((a, b) => a + b) / steps.length;
  const variance = steps.reduce((sum, step) => sum + (step - mean) ** 2, 0) / (steps.length - 1);
  const isReal = Math.abs(mean) > SIGNIFICANCE * Math.sqrt(variance / steps.length) && Math.abs(mean) * SEGMENTS > 2;
  return { drift: isReal ? (mean / span) * outputRate : 0, codes };
}

/** The slope of the design's output, in codes for each input sample, on a steady input of one code. */
function slopeOf(pipeline: Pipeline): number {
  const length = 2 * buildUpLength(pipeline) + CHUNK;
  const [model, input] = [idealModel(pipeline.stages), new Float64Array(length).fill(2 ** -20)];
  const [first, second] = [meanOfTail(model(input)), meanOfTail(model(input))];
  return ((second - first) / length) * 2 ** 20;
}

function deadZoneOf(pipeline: Pipeline, level: number, slope: number): number {
  const { format } = pipeline;
  const isIgnored = (code: number): boolean => {
    // Long enough for the design to move by several codes.
    const length = Math.ceil(2 * buildUpLength(pipeline) + CHUNK + 8 / Math.abs(slope * code));
    if (!(length <= LONGEST_RAMP)) return false;
    const [engine, input] = [sharedEngine(pipeline), createSamples(format, length).fill(code)];
    const [first, second] = [engine.process(input).slice(), engine.process(input)];
    return meanOfTail(first) === meanOfTail(second) && Math.abs(slope * code) * length < fullScale(format) / 64;
  };
  for (
    let code = codesWithin(format, level).max;
    code >= fullScale(format) / 2 ** 15;
    code = Math.floor(code / Math.SQRT2)
  ) {
    if (isIgnored(code) || isIgnored(-code)) return code;
  }
  return 0;
}

function limitOf(pipeline: Pipeline, level: number, slope: number): Pick<IntegratorReport, 'atLimit' | 'woundSeconds'> {
  const { format, sampleRate } = pipeline;
  const scale = fullScale(format);
  // Any steady input gets there in the end, so a slow integrator is pushed harder to save time.
  const push = Math.ceil(Math.min(scale / 2, Math.max(level * scale, (16 * scale) / Math.abs(slope) / LONGEST_PUSH)));
  const [engine, lag] = [sharedEngine(pipeline), 2 * buildUpLength(pipeline) + 4 * CHUNK];
  const run = (code: number): Samples => engine.process(createSamples(format, CHUNK).fill(code));
  const sign = slope < 0 ? -1 : 1;
  let [top, rise] = [0, 0];
  for (let time = CHUNK; time <= 3 * rise + lag; time += CHUNK) {
    if (rise > LONGEST_PUSH) return { atLimit: 'not-reached' };
    for (const code of run(push)) {
      if (sign * code < top - scale / 2) return { atLimit: 'wraps' };
      if (sign * code > top) [top, rise] = [sign * code, time];
    }
  }
  // With no wind-up, a hundredth of the way back takes a hundredth of the time that the way up did.
  let stayed = 0;
  while (stayed < 4 * rise + lag && run(-push).every((code) => sign * code > 0.99 * top)) stayed += CHUNK;
  const isWound = top > 0 && stayed > rise / 10 + 2 * buildUpLength(pipeline);
  return isWound
    ? { atLimit: 'wound', woundSeconds: [(2 * rise + lag) / sampleRate, stayed / sampleRate] }
    : { atLimit: 'holds' };
}

/** Probes the path from an input to an output that integrates fastest. */
export function integratorReport(whole: Pipeline, levels: Level): IntegratorReport | undefined {
  const paths = pathPipelines(whole).map((path) => ({ ...path, slope: slopeOf(path.pipeline) }));
  const [path] = paths.sort((a, b) => Math.abs(b.slope) - Math.abs(a.slope));
  if (!path) return undefined;
  const { pipeline, input, slope } = path;
  const level = levelAt(levels, input);
  const { drift, codes } = driftOf(pipeline, level);
  return {
    drift,
    codes: onPort(codes, input, whole.inputs.length),
    deadZone: deadZoneOf(pipeline, level, slope),
    ...limitOf(pipeline, level, slope),
  };
}
