import { InputError } from '../../src/common/errors.js';
import { formatBytes } from '../../src/common/units.js';
import { CYCLES_BYTES, sampleBytes, WRITE_BYTES } from '../../src/link/protocol/messages.js';
import { longestNote, parametersOf } from '../../src/link/protocol/note.js';
import { LONGEST_PAYLOAD } from '../../src/link/protocol/packet.js';
import type { Pipeline } from '../../src/pipeline/pipeline.js';
import { mostOutputs } from '../cost/cost.js';
import type { Buffers } from './boards.js';

/** The sizes that a board is built with. Its greeting announces them. */
export interface Layout extends Buffers {
  readonly processFrames: number;
  readonly callFrames: number;
  readonly noteBytes: number;
}

/** The payload grows past the board's usual one only to hold one frame's output, or every parameter at once. */
export function layoutOf(pipeline: Pipeline, usual: Buffers): Layout {
  const width = sampleBytes(pipeline.format);
  const replyBytes = (frames: number): number =>
    CYCLES_BYTES + width * pipeline.outputs.length * mostOutputs(pipeline, frames);
  const noteBytes = longestNote(pipeline);
  const setBytes = 2 + WRITE_BYTES * parametersOf(pipeline).length + noteBytes;
  const payloadBytes =
    4 * Math.ceil(Math.max(usual.payloadBytes, width * pipeline.inputs.length, replyBytes(1), setBytes) / 4);
  if (payloadBytes > LONGEST_PAYLOAD) {
    throw new InputError(
      `The chain needs packets of ${formatBytes(payloadBytes)}, more than the protocol allows.`,
      'Give it fewer run-time parameters, or interpolate less.',
      { file: pipeline.origin.file },
    );
  }
  let most = Math.floor(payloadBytes / width / pipeline.inputs.length);
  while (replyBytes(most) > payloadBytes) most--;
  // Calls of `blockSize` cost what `fxsim budget` says they do.
  const callFrames = Math.min(most, pipeline.settings.blockSize);
  return { payloadBytes, credits: usual.credits, processFrames: most - (most % callFrames), callFrames, noteBytes };
}
