import type { NodeOverflows } from '../../engines/processor.js';
import { createSamples, type Samples } from '../../fixed/arithmetic.js';
import { codesWithin } from '../linear/drives.js';
import type { Jump } from './jump-trials.js';
import { greatest } from './maximise.js';
import { atFrame, type Replay, replayed } from './replay.js';
import type { SettingSpace } from './space.js';

// Witnesses for jumps: inputs and calls of `set` that show on the engine the overflow that the search predicts.

/** A jump, with the node's time-varying impulse response to the input across it, the latest instant first. */
type Traced = Jump & { readonly response: readonly number[] };

const TONES_TRIED = 96;
const INSTANTS_TRIED = 12;

function replayOf(space: SettingSpace, { from, to, steps }: Jump, codes: Samples, frame: number): Replay {
  const jump = steps > 0 ? atFrame(frame, space.changes(to, from)) : [];
  return { codes, changes: [...atFrame(0, space.changes(from)), ...jump] };
}

/** The inputs that follow the signs of the response backwards, one for each direction of overflow. */
export function worstInputs(space: SettingSpace, jump: Traced, level: number): Replay[] {
  const { format } = space.pipeline;
  const { response, steps } = jump;
  const { min, max } = codesWithin(format, level);
  return [1, -1].map((sign) => {
    const codes = createSamples(format, response.length).map((_, n) =>
      sign * response[response.length - 1 - n] < 0 ? min : max,
    );
    return replayOf(space, jump, codes, response.length - steps);
  });
}

/** An ordinary signal that overflows a node through a jump, and not before it. */
export interface JumpOverflow extends NodeOverflows {
  readonly jump: Jump;
  readonly replay: Replay;
  /** In Hz, where the signal is a tone. */
  readonly tone?: number;
}

function overflowThrough(space: SettingSpace, jump: Jump, replay: Replay): JumpOverflow | undefined {
  const { all, before } = replayed(space.pipeline, replay);
  return before.length === 0 && all.length > 0 ? { ...all[0], jump, replay } : undefined;
}

/** Tries the jump while a tone plays, at the frequency and phase for which the node's response is largest. */
export function toneOverflow(space: SettingSpace, jump: Traced, level: number): JumpOverflow | undefined {
  const { format, sampleRate } = space.pipeline;
  const { response, steps } = jump;
  const tones = Array.from({ length: TONES_TRIED }, (_, i) => {
    const hertz = Number((0.45 * sampleRate * (response.length / 2) ** (-i / TONES_TRIED)).toPrecision(2));
    const omega = (2 * Math.PI * hertz) / sampleRate;
    const [cos, sin] = [Math.cos(omega), Math.sin(omega)];
    let [re, im] = [0, 0];
    for (let age = response.length - 1; age >= 0; age--) {
      const turned = re * cos + im * sin + response[age];
      im = im * cos - re * sin;
      re = turned;
    }
    return { hertz, omega, gain: Math.hypot(re, im), phase: Math.atan2(im, re) };
  });
  const { hertz, omega, phase } = greatest(tones, ({ gain }) => gain);
  const { max } = codesWithin(format, level);
  const [crest, fade] = [response.length - 1, (response.length - steps) / 4];
  // The tone fades in, so that its own start overflows nothing.
  const codes = createSamples(format, response.length + 4 * steps + 64).map((_, n) =>
    Math.round(max * Math.min(1, n / fade) * Math.cos(omega * (n - crest) - phase)),
  );
  const found = overflowThrough(space, jump, replayOf(space, jump, codes, response.length - steps));
  return found && { ...found, tone: hertz };
}

/** Tries the jump at several instants of a given signal. */
export function signalOverflow(space: SettingSpace, jump: Jump, codes: Samples): JumpOverflow | undefined {
  for (let instant = 1; instant <= INSTANTS_TRIED; instant++) {
    // Uneven steps, so that the instants do not all fall on one phase of a tone.
    const frame = Math.floor((codes.length / space.pipeline.inputs.length) * (0.2 + 0.75 * ((instant * 0.618034) % 1)));
    const found = overflowThrough(space, jump, replayOf(space, jump, codes, frame));
    if (found) return found;
  }
  return undefined;
}
