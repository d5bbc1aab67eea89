import { stimulusLevel } from '../../analysis/levels.js';
import { builtInStimuli, settlingLength, timelineSeconds } from '../../analysis/stimuli.js';
import { InputError, OverflowError } from '../../common/errors.js';
import type { Engine } from '../../engines/engine.js';
import { createSamples, type Samples } from '../../fixed/arithmetic.js';
import { framesPerPass, isSource, type Pipeline } from '../../pipeline/pipeline.js';

/** Each channel runs this many samples ahead of the one before, so that crossed channels show. */
const CHANNEL_OFFSET = 37;
const MOST_HALVINGS = 16;
const OVERLOAD_FRAMES = 2048;

export interface TestSignal {
  readonly name: string;
  /** Interleaved. */
  readonly codes: Samples;
}

function traps(pipeline: Pipeline, engine: Engine, codes: Samples, channels: number): boolean {
  const size = framesPerPass(pipeline, channels) * channels * pipeline.inputs.length;
  try {
    for (let start = 0; start < codes.length; start += size) engine.process(codes.subarray(start, start + size));
    return false;
  } catch (error) {
    if (error instanceof OverflowError) return true;
    throw error;
  }
}

/**
 * What `verify` runs when it is given no input: `check`'s stimuli, and noise at full scale to reach the saturation
 * paths. A chain that traps would stop partway, so a signal is halved until `freshEngine()` gets through it.
 */
export function builtInSignals(pipeline: Pipeline, channels: number, freshEngine: () => Engine): TestSignal[] {
  const [loudest] = builtInStimuli(pipeline, 1);
  const overload = {
    name: 'full-scale noise',
    codes: loudest.codes.subarray(0, OVERLOAD_FRAMES * pipeline.inputs.length),
  };
  return [...builtInStimuli(pipeline, stimulusLevel(pipeline)), overload].flatMap(({ name, codes: one }) => {
    let codes: Samples = createSamples(pipeline.format, one.length * channels).map(
      (_, i) => one[(Math.floor(i / channels) + CHANNEL_OFFSET * (i % channels)) % one.length],
    );
    for (let halvings = 0; halvings < MOST_HALVINGS; halvings++) {
      if (!traps(pipeline, freshEngine(), codes, channels)) return [{ name, codes }];
      codes = codes.map((code) => Math.trunc(code / 2));
    }
    return [];
  });
}

/** How long a pipeline that makes its own signal is verified for. */
export function secondsToVerify(pipeline: Pipeline, duration?: number): number | undefined {
  if (isSource(pipeline))
    return duration ?? Math.max(1, timelineSeconds(pipeline), settlingLength(pipeline) / pipeline.sampleRate);
  if (duration === undefined) return undefined;
  throw new InputError('A duration is for a pipeline that makes its own signal.', 'Leave --duration out.');
}
