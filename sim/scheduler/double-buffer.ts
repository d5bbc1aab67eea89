import { createSamples, type Samples } from '../../src/fixed/arithmetic.js';
import { type Program, portCounts } from '../../src/kernel/graph.js';
import { mostOutputs, outputsAfter } from '../cost/cost.js';
import { type Activity, activitiesOf, FRAME, frameOverhead, type Workload } from './activity.js';
import { Dispatcher } from './dispatcher.js';

/** Processes one interleaved frame. Without `cycles`, it takes those of the workload. */
export type FrameHandler = (input: Samples) => { readonly output: Samples; readonly cycles?: number };

/**
 * A chain between two circular DMA buffers of two halves each. The handler takes the newest full half as it starts, so
 * a frame that it never reaches is lost. Its output lands as it ends; until then the DMA plays what that half held
 * before. What is played comes out without the two frames of latency, so that it lines up with the input.
 */
export class DoubleBuffer {
  /** Frames that have come in. */
  frames = 0;
  missedFrames = 0;
  firstMissedFrame: number | undefined;

  private readonly dispatcher: Dispatcher;
  private readonly period: number;
  private readonly inputChannels: number;
  private readonly outputChannels: number;
  private readonly halves: readonly Samples[];
  private readonly filling: Samples;
  private filled = 0;
  private samplesIn = 0;
  private samplesOut = 0;
  private newest: Samples | undefined;
  private result: Samples;
  private latestOnTime = -1;
  /** What the DMA sends during this period. */
  private playing: Samples;

  constructor(
    private readonly program: Program,
    private readonly workload: Workload,
    /** Copies of the program, each with a sample in a frame for every one of its ports. */
    copies: number,
    private readonly handler: FrameHandler,
  ) {
    const { blockSize, system } = workload;
    const ports = portCounts(program);
    [this.inputChannels, this.outputChannels] = [copies * ports.inputs, copies * ports.outputs];
    const activities = activitiesOf(workload);
    this.period = activities[activities.length - 1].period;
    this.halves = [0, 1].map(() => this.samples(mostOutputs(program, blockSize) * this.outputChannels));
    this.filling = this.samples(blockSize * this.inputChannels);
    this.result = this.samples(0);
    this.playing = this.samples(0);
    this.dispatcher = new Dispatcher(activities, {
      maskedCycles: system.maskedCycles,
      onStart: (activity) => this.start(activity),
      onFinish: (activity, frame, time) => this.finish(activity, frame, time),
    });
  }

  /** Takes interleaved input, split anyhow, and gives what has been played meanwhile. */
  process(input: Samples): Samples {
    const played: Samples[] = [];
    for (let start = 0; start < input.length; ) {
      const part = input.subarray(start, start + this.filling.length - this.filled);
      this.filling.set(part, this.filled);
      this.filled += part.length;
      start += part.length;
      if (this.filled === this.filling.length) played.push(this.arrive());
    }
    return this.join(played);
  }

  /** The rest, once the input has ended. */
  drain(): Samples {
    const last = this.filled > 0 ? [this.arrive()] : [];
    this.newest = undefined;
    return this.join([...last, this.runPeriod()]);
  }

  private arrive(): Samples {
    this.newest = this.filling.subarray(0, this.filled);
    const played = this.runPeriod();
    if (this.latestOnTime !== this.frames) {
      this.missedFrames++;
      this.firstMissedFrame ??= this.frames;
    }
    this.frames++;
    this.samplesIn += this.filled / this.inputChannels;
    this.filled = 0;
    return played;
  }

  /** While frame k is due, the DMA plays the half of frame k − 1. */
  private runPeriod(): Samples {
    const due = outputsAfter(this.program, this.samplesIn) - this.samplesOut;
    this.samplesOut += due;
    this.playing = this.halves[(this.frames + 1) % 2].slice(0, due * this.outputChannels);
    this.dispatcher.runUntil((this.frames + 1) * this.period);
    return this.playing;
  }

  private start({ name }: Activity): number | undefined {
    if (name !== FRAME) return undefined;
    const { output, cycles } = this.newest ? this.handler(this.newest) : { output: this.samples(0) };
    this.result = output;
    return cycles === undefined ? undefined : cycles + frameOverhead(this.workload);
  }

  private finish({ name }: Activity, frame: number, time: number): void {
    if (name !== FRAME) return;
    const half = this.halves[frame % 2];
    half.set(this.result);
    if (frame === this.frames) this.latestOnTime = frame;
    if (frame % 2 === this.frames % 2) return;
    const elapsed = (time - this.frames * this.period) / this.period;
    const sent = Math.ceil((elapsed * this.playing.length) / this.outputChannels) * this.outputChannels;
    this.playing.set(half.subarray(sent, this.playing.length), Math.min(sent, this.playing.length));
  }

  private samples(length: number): Samples {
    return createSamples(this.program.format, length);
  }

  private join(parts: readonly Samples[]): Samples {
    const whole = this.samples(parts.reduce((length, part) => length + part.length, 0));
    let offset = 0;
    for (const part of parts) {
      whole.set(part, offset);
      offset += part.length;
    }
    return whole;
  }
}
