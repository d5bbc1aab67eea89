import { listOverflows } from '../../engines/processor.js';
import { createSamples, fullScale, type Samples } from '../../fixed/arithmetic.js';
import type { Pipeline } from '../../pipeline/pipeline.js';
import { idealModel, unroundedModel } from '../ideal.js';
import { type Level, levelAt } from '../levels.js';
import { codesWithin } from '../linear/drives.js';
import { chainNetwork } from '../linear/models.js';
import { timingOf } from '../linear/timing.js';
import { sharedEngine } from '../measure.js';
import { pathPipelines } from '../paths.js';
import { responseOf } from '../response.js';
import { transit } from '../stimuli.js';
import { meanOfTail, onPort } from '../vectors.js';

/** The worst that a chain does on a constant input. Figures are in codes. */
export interface SteadyError {
  readonly input: number;
  /** The constant that was held before `input`. */
  readonly from: number;
  readonly output: number;
  /** What the output would be with nothing rounded. */
  readonly due: number;
  /** The design blocks DC and the stored coefficients let it through, so `due` is the design's own output. */
  readonly leaks: boolean;
  /** The two inputs, each held as long as it was. */
  readonly codes: Samples;
}

/**
 * Shares of the level, held one after another: up and down on both sides of zero, the likeliest to show a stall first.
 */
const STAIRCASE = [0.055, 1, 0.055, -0.055, -1, -0.055, 0.0018, 0.011, 0.0287, 0.23, 0.71, 0.23, 0.0066, -0.011, -0.41];
const FEWEST_STAIRS = 4;
/** The most samples in all, for a chain whose work a sample is up to `USUAL_WORK`. A costlier chain gets fewer. */
const [MOST_SAMPLES, USUAL_WORK] = [1 << 19, 64];
const TIME_CONSTANTS = 8;
/** Extra samples for which each input is held where the feedback's time constant is not known. */
const UNKNOWN_SETTLING = 2048;
/** A design whose gain at DC is under this is meant to block it. */
const BLOCKED = 1e-3;

/** The worst of the paths from an input to an output. */
export function steadyError(pipeline: Pipeline, level: Level): SteadyError | undefined {
  const errors = pathPipelines(pipeline).flatMap(({ input, pipeline: path }) => {
    const own = steadyErrorOn(path, levelAt(level, input));
    return own ? [{ ...own, codes: onPort(own.codes, input, pipeline.inputs.length) }] : [];
  });
  return errors.sort((a, b) => Math.abs(b.output - b.due) - Math.abs(a.output - a.due))[0];
}

/**
 * Runs a staircase of constant inputs. A loop that rounds can stall short of any of them, from either side (a dead
 * band), whereas silence shows only how it stalls short of zero. A linear chain with no feedback cannot stall, and is
 * not run.
 */
function steadyErrorOn(pipeline: Pipeline, level: number): SteadyError | undefined {
  const { format, stages } = pipeline;
  const { timeConstant, decays, work } = timingOf(chainNetwork(pipeline));
  if (timeConstant === 0 && responseOf(stages)) return undefined;
  const hold = Math.ceil(2 * transit(pipeline) + TIME_CONSTANTS * timeConstant + (decays ? 64 : UNKNOWN_SETTLING));
  const stairs = Math.floor(MOST_SAMPLES / Math.max(1, work / USUAL_WORK) / hold);
  if (hold > 4 * MOST_SAMPLES) return undefined;
  const [engine, unrounded, ideal] = [sharedEngine(pipeline), unroundedModel(stages), idealModel(stages)];
  const [scale, { max }] = [fullScale(format), codesWithin(format, level)];
  let worst: Omit<SteadyError, 'codes'> | undefined;
  let from = 0;
  for (const share of STAIRCASE.slice(0, Math.max(FEWEST_STAIRS, stairs))) {
    const input = Math.sign(share) * Math.ceil(Math.abs(share) * max);
    const output = meanOfTail(engine.process(createSamples(format, hold).fill(input)));
    // Overflow has its own findings, and would be taken for a stall here.
    if (listOverflows(pipeline, engine.overflowCounts()).length > 0) break;
    const values = new Float64Array(hold).fill(input / scale);
    const [stored, designed] = [unrounded, ideal].map((model) => scale * meanOfTail(model(values)));
    const isBlocked = Math.abs(designed) <= BLOCKED * Math.max(Math.abs(input), Math.abs(from));
    const leaks = isBlocked && Math.abs(stored - designed) > Math.abs(output - stored);
    const due = leaks ? designed : stored;
    // Of nearly equal errors, the first is the plainest to read.
    if (!worst || Math.abs(output - due) > 1.05 * Math.abs(worst.output - worst.due))
      worst = { input, from, output, due, leaks };
    from = input;
  }
  return (
    worst && {
      ...worst,
      codes: createSamples(format, 2 * hold)
        .fill(worst.from)
        .fill(worst.input, hold),
    }
  );
}
