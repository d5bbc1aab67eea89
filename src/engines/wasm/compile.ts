import { InputError } from '../../common/errors.js';
import { type SampleFormat, sampleQFormat } from '../../fixed/arithmetic.js';
import { canTrap } from '../../kernel/effects.js';
import type { Kernel, Program } from '../../kernel/graph.js';
import { type Code, control, i32, i64, local, ModuleWriter, type Width } from './encoder.js';
import { Layout, type StageLayout } from './layout.js';
import type { SlidingLine } from './line.js';
import { Lowering, type SegmentContext, type Terminals } from './lower.js';
import { pieceFunction, WIRE_BYTES } from './piece.js';
import { schedule } from './schedule.js';
import { leaf, type Operand, PARAMETER_COUNT, PARAMETERS, TaskList } from './task.js';

/**
 * Calls are short so that wires stay in cache, and because V8 swaps its quick first compilation of a function for the
 * optimised one only between calls.
 */
const MAX_STEPS = 512;
const WIRE_BUDGET_BYTES = 1 << 19;
/** About how many samples the longest queue holds. */
const QUEUE_SAMPLES = 1 << 14;
const MAX_MEMORY_BYTES = 2 ** 32 - 2 ** 16;

/** Interleaved frames that wait for a segment, or for the caller. */
export interface Queue {
  readonly address: number;
  readonly format: SampleFormat;
  readonly width: Width;
  readonly frames: number;
}

/** Stages with one sample a step between them, joined into one step. It reads queue n and writes queue n + 1. */
export interface Segment {
  readonly name: string;
  readonly inputs: number;
  readonly outputs: number;
  readonly maxSteps: number;
}

export interface Compiled {
  readonly binary: Uint8Array<ArrayBuffer>;
  readonly layout: Layout;
  readonly stages: readonly StageLayout[];
  readonly segments: readonly Segment[];
  readonly queues: readonly Queue[];
  /** The most new frames that the first queue takes at a time. */
  readonly chunkFrames: number;
  /** Then only the reference engine's order, frame by frame, finds the same first trap and the same counts. */
  readonly mayTrap: boolean;
}

interface PlacedStage {
  readonly kernel: Kernel;
  readonly layout: StageLayout;
}

interface Chain {
  readonly stages: PlacedStage[];
  readonly inputs: number;
  readonly inputFormat: SampleFormat;
  outputs: number;
}

function placeStage(kernel: Kernel, { shared }: Layout): PlacedStage {
  const counters = kernel.sites.map(() => shared.reserve(8));
  const parameters = kernel.parameters.map(({ initial }) => ({ address: shared.reserve(8), code: initial.code }));
  return { kernel, layout: { counters, parameters } };
}

function joinStages(stages: readonly PlacedStage[]): Chain[] {
  const chains: Chain[] = [];
  for (const stage of stages) {
    const { inputs, inputFormat, outputs } = stage.kernel;
    if (chains.at(-1)?.outputs !== 1 || inputs !== 1) chains.push({ stages: [], inputs, inputFormat, outputs: 0 });
    chains[chains.length - 1].stages.push(stage);
    chains[chains.length - 1].outputs = outputs.length;
  }
  return chains;
}

function placeQueues(chains: readonly Chain[], format: SampleFormat, channels: number, { shared }: Layout) {
  let [rate, topRate] = [1, 1];
  for (const { inputs, outputs } of chains) {
    rate *= outputs / inputs;
    topRate = Math.max(topRate, rate);
  }
  const chunkFrames = Math.ceil(QUEUE_SAMPLES / channels / topRate);
  let arriving = chunkFrames;
  const queues = [...chains, { inputs: 1, inputFormat: format, outputs: 0 }].map((reader): Queue => {
    const frames = arriving + reader.inputs - 1;
    const width = sampleQFormat(reader.inputFormat).bits === 16 ? 2 : 4;
    arriving = Math.floor(frames / reader.inputs) * reader.outputs;
    return { address: shared.reserve(frames * channels * width), format: reader.inputFormat, width, frames };
  });
  return { queues, chunkFrames };
}

/** Adds the tasks of a chain's step, from its loads to its stores. */
function lowerChain(
  chain: Chain,
  [from, to]: readonly Queue[],
  channels: number,
  context: SegmentContext,
): SlidingLine[] {
  const source = { start: local.get(PARAMETERS.input), stride: chain.inputs * channels * from.width };
  const sink = { start: local.get(PARAMETERS.output), stride: chain.outputs * channels * to.width };
  const { list } = context;
  const [inBytes, outBytes] = [channels * from.width, channels * to.width];
  const times = (index: Code, bytes: number): Code => i32.multiply(i32.fromI64(index), i32.constant(bytes));
  const ends: Terminals = {
    input: (index) => leaf((scope) => i64.load(from.width, scope.cursor(source), index * inBytes)),
    inputAt: (first, stride, index) =>
      list.compute([index], 3, (scope) => {
        const place = i32.add(times(scope.get(index), stride * inBytes), i32.constant(first * inBytes));
        return i64.load(from.width, i32.add(scope.cursor(source), place), 0);
      }),
    output: (place, value) =>
      list.effect([value], (scope) => i64.store(to.width, scope.cursor(sink), place * outBytes, scope.get(value))),
    outputArray(places, array) {
      const counter = { kind: 'variable' } as const;
      list.loop(places.length, counter, () => {
        const element = array.load(counter);
        list.effect([element], (scope) => {
          const address = i32.add(scope.cursor(sink), times(scope.get(counter), (places[1] - places[0]) * outBytes));
          return i64.store(to.width, address, places[0] * outBytes, scope.get(element));
        });
        return [];
      });
    },
  };
  // Between the stages of a chain there is one sample a step, which never goes through memory.
  let handed: Operand | undefined;
  return chain.stages.flatMap(({ kernel, layout }, position) => {
    const taken = handed;
    const handOn = (_: number, value: Operand): void => {
      handed = value;
    };
    const lowering = new Lowering(kernel, layout, context, {
      ...ends,
      ...(taken && { input: () => taken }),
      ...(position < chain.stages.length - 1 && { output: handOn }),
    });
    lowering.run();
    return lowering.lines;
  });
}

/** Writes a segment's pieces, and the exported function that runs them. Returns the most steps that it takes. */
function writeSegment(
  name: string,
  lines: readonly SlidingLine[],
  context: SegmentContext,
  writer: ModuleWriter,
): number {
  const { pieces, wires, stepwise } = schedule(context.list, context.mayTrap);
  const stepsInBudget = Math.ceil(WIRE_BUDGET_BYTES / WIRE_BYTES / wires.length);
  const maxSteps = stepwise ? 1 : Math.min(context.maxSteps, stepsInBudget);
  const addresses = new Map(wires.map((wire) => [wire, context.layout.shared.reserve(maxSteps * WIRE_BYTES)]));
  const parameters = Object.values(PARAMETERS).map(local.get);
  const calls = pieces.map((piece) => control.call(writer.add(pieceFunction(piece, addresses)), parameters));
  writer.add({ exportAs: name, locals: ['i32'], body: [calls, lines.map((line) => line.slide(PARAMETER_COUNT))] });
  return maxSteps;
}

export function compile(program: Program, channels: number): Compiled {
  const layout = new Layout();
  const writer = new ModuleWriter(PARAMETER_COUNT);
  const mayTrap = program.stages.some(({ kernel }) => kernel.nodes.some((node) => canTrap(kernel, node)));
  const stages = program.stages.map(({ kernel }) => placeStage(kernel, layout));
  const chains = joinStages(stages);
  const { queues, chunkFrames } = placeQueues(chains, program.format, channels, layout);
  const segments = chains.map((chain, index): Segment => {
    const { inputs, outputs } = chain;
    const name = `segment${index}`;
    const maxSteps = Math.min(MAX_STEPS, Math.floor(queues[index].frames / inputs));
    const context = { list: new TaskList(), layout, maxSteps, mayTrap };
    const lines = lowerChain(chain, queues.slice(index), channels, context);
    return { name, inputs, outputs, maxSteps: writeSegment(name, lines, context, writer) };
  });
  const bytes = layout.channelStart(channels);
  if (bytes > MAX_MEMORY_BYTES) {
    throw new InputError(
      `On ${channels} channels this pipeline needs ${(bytes / 2 ** 30).toFixed(1)} GiB, and WebAssembly has 4 GiB.`,
      'Use shorter delays or smaller rate changes, or process fewer channels at a time.',
    );
  }
  const placed = stages.map((stage) => stage.layout);
  return { binary: writer.finish(bytes), layout, stages: placed, segments, queues, chunkFrames, mayTrap };
}
