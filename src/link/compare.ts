import { DeviceError } from '../common/errors.js';
import type { Engine } from '../engines/engine.js';
import type { Samples } from '../fixed/arithmetic.js';
import type { BoardClient, Processed } from './client.js';

/** Requests that are sent alone, so that no byte's interrupt falls into the cycles they count. */
const TIMED_ROUNDS = 8;

/** The first sample on which the board and the simulator disagree. */
export interface Difference {
  /** The output frame, counted from 0. */
  readonly frame: number;
  /** Counted from 0. */
  readonly channel: number;
  /** Codes. Null where that side gave no sample. */
  readonly expected: number | null;
  readonly actual: number | null;
  /** The board's chain stopped at an overflow, and the simulator's did not. */
  readonly trapped: boolean;
}

/** The frames of one request a channel. */
interface Round {
  readonly expected: Samples;
  readonly replies: Promise<Processed[]>;
  readonly timedInputs: number;
}

/** Runs signals through a board and through an engine, and counts the samples on which they agree. */
export class Comparison {
  samples = 0;
  nonzeroSamples = 0;
  hasHeardInput = false;
  readonly #timed = { rounds: 0, cycles: 0, inputs: 0 };

  constructor(
    private readonly board: BoardClient,
    /** The samples in a frame of one copy of the chain. With more than one, there is only one copy. */
    private readonly ports = { inputs: 1, outputs: 1 },
  ) {}

  /** For each input sample of one channel, by the board's own counter. */
  get cyclesPerSample(): number | null {
    const { cycles, inputs } = this.#timed;
    return this.board.greeting.countsCycles && cycles > 0 ? cycles / inputs : null;
  }

  /** Clears the board, to match `engine`, and stops at the first difference. A pass has at most `processFrames`. */
  async run(
    engine: Engine,
    channels: number,
    passes: AsyncIterable<Samples> | Iterable<Samples>,
  ): Promise<Difference | undefined> {
    await this.board.reset();
    const rounds: Round[] = [];
    let frames = 0;
    const settleAllBut = async (left: number): Promise<Difference | undefined> => {
      for (const { expected, replies, timedInputs } of rounds.splice(0, Math.max(0, rounds.length - left))) {
        const difference = this.#compare(expected, await replies, timedInputs);
        if (difference) {
          const [place, { outputs }] = [frames + difference.frame, this.ports];
          return { ...difference, frame: Math.floor(place / outputs), channel: difference.channel + (place % outputs) };
        }
        frames += expected.length / channels;
      }
      return undefined;
    };
    try {
      for await (const input of passes) {
        this.hasHeardInput ||= input.some((code) => code !== 0);
        const isTimed = this.#timed.rounds++ < TIMED_ROUNDS;
        const expected = engine.process(input).slice();
        const replies = this.#send(input, channels, isTimed);
        // It is awaited in its turn, unless an earlier round ends the run.
        replies.catch(() => undefined);
        rounds.push({ expected, replies, timedInputs: isTimed ? input.length / this.ports.inputs : 0 });
        const difference = await settleAllBut(isTimed ? 0 : this.board.greeting.credits);
        if (difference) return difference;
      }
    } catch (error) {
      if (error instanceof DeviceError) throw error;
      // The simulator trapped, or the input broke off. A difference that came before that is the first thing wrong.
      const difference = await settleAllBut(0);
      if (difference) return difference;
      throw error;
    }
    return settleAllBut(0);
  }

  async #send(input: Samples, channels: number, isAlone: boolean): Promise<Processed[]> {
    const replies: Promise<Processed>[] = [];
    for (let channel = 0; channel < channels; channel++) {
      const own = input.filter((_, i) => i % channels === channel);
      replies.push(this.board.process(channel, own));
      if (isAlone) await replies[channel];
    }
    return Promise.all(replies);
  }

  #compare(expected: Samples, replies: readonly Processed[], timedInputs: number): Difference | undefined {
    const channels = replies.length;
    const frames = Math.max(expected.length / channels, ...replies.map(({ samples }) => samples.length));
    for (let frame = 0; frame < frames; frame++) {
      for (let channel = 0; channel < channels; channel++) {
        const { samples, hasTrapped } = replies[channel];
        const [wanted = null, actual = null] = [expected.at(frame * channels + channel), samples.at(frame)];
        if (wanted !== actual)
          return { frame, channel, expected: wanted, actual, trapped: hasTrapped && actual === null };
        this.samples++;
        if (actual !== 0) this.nonzeroSamples++;
      }
    }
    const channel = replies.findIndex(({ hasTrapped }) => hasTrapped);
    if (channel >= 0) return { frame: frames, channel, expected: null, actual: null, trapped: true };
    if (timedInputs > 0) this.#timed.cycles += replies.reduce((sum, { cycles }) => sum + cycles, 0);
    this.#timed.inputs += timedInputs;
    return undefined;
  }
}
