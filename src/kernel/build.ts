import { InputError } from '../common/errors.js';
import { LIMITS } from '../common/limits.js';
import { grouped } from '../common/units.js';
import { type Arithmetic, type SampleFormat, sampleQFormat } from '../fixed/arithmetic.js';
import type { QFormat } from '../fixed/format.js';
import { KernelBuilder, scopeOf } from './builder.js';
import { Draft, type Value, type WritableArray } from './draft.js';
import { writersOf } from './effects.js';
import type { Kernel, NodeId, State } from './graph.js';
import { arrayBehind, elementsOf, emitMap } from './lists.js';
import { operationsPerStep } from './nesting.js';
import { fullRange } from './range.js';
import { refuseIdleStates } from './states.js';

/** What one step gives on one port: a sample, or several, oldest first, in a list or an array. */
type PortOutput = Value | readonly Value[] | WritableArray;

/**
 * Describes one step. It gets a sample for each input port, or several such frames, oldest first. It returns what its
 * one output port gives, or a record with that for each of several ports.
 */
export type KernelFunction = (
  k: KernelBuilder,
  ...inputs: Value[]
) => PortOutput | Readonly<Record<string, PortOutput>>;

export interface KernelShape {
  /** The frames that a step takes. */
  readonly inputs?: number;
  readonly inputPorts?: readonly string[];
  readonly inputFormat?: SampleFormat;
  readonly outputFormat?: SampleFormat;
}

/** The names of the ports of a kernel that has one of each. */
export const [INPUT_PORT, OUTPUT_PORT] = ['in', 'out'];

/** What a kernel function returned, as the samples of each port. */
export function outputsByPort(k: KernelBuilder, given: ReturnType<KernelFunction>): Record<string, Value[]> {
  const { draft } = scopeOf(k);
  const samplesOf = (own: PortOutput): Value[] =>
    draft.kindOf(own) === 'array' ? elementsOf(draft, draft.indexOf(own as WritableArray, 'array')) : [own].flat();
  const isRecord = typeof given === 'object' && given !== null && !Array.isArray(given) && !draft.kindOf(given);
  const ports = Object.entries(isRecord ? given : { [OUTPUT_PORT]: given }).map(
    ([name, own]) => [name, samplesOf(own as PortOutput)] as const,
  );
  if (ports.length === 0 || ports.some(([, samples]) => samples.length === 0))
    throw new InputError('The kernel has no output.', 'Return at least one value.');
  const odd = ports.find(([, samples]) => samples.length !== ports[0][1].length);
  if (!odd) return Object.fromEntries(ports);
  throw new InputError(
    `The ports "${ports[0][0]}" and "${odd[0]}" give ${ports[0][1].length} and ${odd[1].length} samples a step.`,
    'Give every port the same number.',
  );
}

/** Frames of one element from each list. */
export const interleaved = <T>(lists: readonly (readonly T[])[]): T[] =>
  lists[0].flatMap((_, frame) => lists.map((list) => list[frame]));

/** The lists that `interleaved` made these frames of. */
export const byPort = <T>(frames: readonly T[], ports: number): T[][] =>
  Array.from({ length: ports }, (_, port) => frames.filter((_, i) => i % ports === port));

function outputNodes(draft: Draft, samples: readonly Value[], format: QFormat): NodeId[] {
  const fitted = (value: Value): NodeId => draft.store(value, format, 'the output');
  if (samples.length === 1 || arrayBehind(draft, samples) === undefined) return samples.map(fitted);
  const needsAligning = fitted(samples[0]) !== draft.indexOf(samples[0]);
  const aligned = needsAligning ? emitMap(draft, samples, (value) => draft.align(value, format.fraction)) : samples;
  const array = arrayBehind(draft, aligned) as number;
  const contents = draft.emit({ op: 'contents', array }, draft.arrays[array].range, format.fraction, format.bits);
  return new Array(samples.length).fill(draft.indexOf(contents));
}

function refuseUnwritten(kernel: Kernel): void {
  const writers = writersOf(kernel);
  const line = kernel.lines.find((_, index) => writers.line[index].length === 0);
  if (line) throw new InputError(`Nothing enters the delay line "${line.name}".`, 'Call push() on it.');
  const array = kernel.arrays.find((_, index) => writers.array[index].length === 0);
  if (array)
    throw new InputError(`Nothing is stored in the array "${array.name}".`, 'Call store() on it, or use a table.');
}

function described(
  draft: Draft,
  arithmetic: Arithmetic,
  describe: KernelFunction,
  inputs: number,
  format: SampleFormat,
) {
  const { bits, fraction } = sampleQFormat(format);
  const samples = Array.from({ length: inputs }, (_, index) =>
    draft.emit({ op: 'input', index }, fullRange(bits), fraction, bits),
  );
  const k = new KernelBuilder(draft, arithmetic);
  return outputsByPort(k, describe(k, ...samples));
}

/** The names of the ports that `describe` returns when it is given so many samples. */
export const outputPortsGivenBy = (arithmetic: Arithmetic, describe: KernelFunction, inputs: number): string[] =>
  Object.keys(described(new Draft(), arithmetic, describe, inputs, arithmetic.format));

/** The kernel exactly as `describe` writes it. Formats default to that of `arithmetic`. */
export function buildKernel(arithmetic: Arithmetic, describe: KernelFunction, shape: KernelShape = {}): Kernel {
  const { inputPorts = [INPUT_PORT], inputFormat = arithmetic.format, outputFormat = arithmetic.format } = shape;
  const inputs = (shape.inputs ?? 1) * inputPorts.length;
  const draft = new Draft();
  const ports = described(draft, arithmetic, describe, inputs, inputFormat);
  const outputs = interleaved(Object.values(ports).map((own) => outputNodes(draft, own, sampleQFormat(outputFormat))));
  refuseIdleStates(draft);
  const { nodes, sites, parameters, lines, arrays, tables } = draft;
  const kernel = {
    ...{ inputs, inputPorts, inputFormat, outputs, outputPorts: Object.keys(ports), outputFormat },
    ...{ nodes, sites, parameters, states: draft.states as State[], lines, arrays, tables },
  };
  refuseUnwritten(kernel);
  if (nodes.some(({ op }) => op === 'loop') && operationsPerStep(kernel) > LIMITS.stepOperations) {
    const problem = `One step of the kernel takes more than ${grouped(LIMITS.stepOperations)} operations.`;
    throw new InputError(problem, 'Shorten its loops.');
  }
  return kernel;
}
