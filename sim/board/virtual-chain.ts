import { OverflowError } from '../../src/common/errors.js';
import { createEngine } from '../../src/engines/create.js';
import type { Engine } from '../../src/engines/engine.js';
import { fitsIn } from '../../src/fixed/format.js';
import type { ParameterWrite } from '../../src/kernel/graph.js';
import { bytesOf, encodeWords, STATUS, samplesOf, WRITE_BYTES } from '../../src/link/protocol/messages.js';
import { parametersOf } from '../../src/link/protocol/note.js';
import { NO_PAYLOAD } from '../../src/link/protocol/packet.js';
import type { Pipeline } from '../../src/pipeline/pipeline.js';

/** A reply's status and payload. */
export type Answer = readonly [status: number, payload?: Buffer];

/** The virtual board's chain. It runs on the reference engine, so that `verify` does not compare an engine with itself. */
export class VirtualChain {
  note = NO_PAYLOAD;
  readonly #changes = new Map<number, ParameterWrite>();
  /** By channel, made when first used. A channel that has trapped has no engine. */
  readonly #channels = new Map<number, { engine?: Engine; outputs: number }>();

  constructor(
    private readonly pipeline: Pipeline,
    private readonly noteBytes: number,
    /** The output frame of the first channel that has its lowest bit turned over. */
    private readonly wrongFrame = -1,
  ) {}

  /** The samples in a frame. */
  get inputs(): number {
    return this.pipeline.inputs.length;
  }

  reset(): void {
    this.#channels.clear();
  }

  process(index: number, payload: Buffer): Answer {
    const channel = this.#channels.get(index) ?? { engine: this.#newEngine(), outputs: 0 };
    this.#channels.set(index, channel);
    try {
      const output = channel.engine?.process(samplesOf(payload, this.pipeline.format));
      if (output) {
        const wrong = this.wrongFrame * this.pipeline.outputs.length - channel.outputs;
        if (index === 0 && wrong >= 0 && wrong < output.length) output[wrong] ^= 1;
        channel.outputs += output.length;
        return [STATUS.ok, Buffer.concat([encodeWords(0), bytesOf(output)])];
      }
    } catch (error) {
      if (!(error instanceof OverflowError)) throw error;
      channel.engine = undefined;
    }
    return [STATUS.trapped, encodeWords(0)];
  }

  set(payload: Buffer): Answer {
    const end = payload.length < 2 ? Infinity : 2 + WRITE_BYTES * payload.readUInt16LE(0);
    if (end > payload.length || payload.length - end > this.noteBytes) return [STATUS.refused];
    const parameters = parametersOf(this.pipeline);
    const writes = new Map<number, ParameterWrite>();
    for (let at = 2; at < end; at += WRITE_BYTES) {
      const [index, code] = [payload.readUInt16LE(at), BigInt(payload.readInt32LE(at + 2))];
      if (index >= parameters.length || !fitsIn(code, parameters[index].bits)) return [STATUS.refused];
      writes.set(index, { ...parameters[index], code });
    }
    for (const [index, write] of writes) {
      this.#changes.set(index, write);
      for (const { engine } of this.#channels.values()) engine?.setParameter(write);
    }
    this.note = payload.subarray(end);
    return [STATUS.ok];
  }

  #newEngine(): Engine {
    const engine = createEngine(this.pipeline, 1, 'reference');
    for (const write of this.#changes.values()) engine.setParameter(write);
    return engine;
  }
}
