import type { Block, Part, Wire } from '../blocks/block.js';
import { inputPortsOf, outputPortsOf, rateOf } from '../blocks/series.js';
import { OptionError } from '../common/errors.js';
import { suggest } from '../common/suggest.js';
import { counted, formatHertz } from '../common/units.js';
import type { SampleFormat } from '../fixed/arithmetic.js';
import { INPUT_PORT, OUTPUT_PORT } from '../kernel/build.js';
import type { PipelineSettings } from './schema.js';

// From `inputs`, `from` and `outputs` to wires between the chain's blocks, with every slip in them refused.

type Path = readonly (string | number)[];
type Signal = Pick<Wire, 'part' | 'port'>;

/** A whole chain's connections. A wire's `part` is an index into the chain. */
export interface Wiring {
  readonly inputs: readonly string[];
  /** By block, what each of its input ports reads. */
  readonly wires: readonly (readonly Wire[])[];
  readonly outputs: readonly (Wire & { readonly name: string })[];
  /** By block and then by port. */
  readonly formats: readonly (readonly SampleFormat[])[];
}

export const inputNamesOf = ({ inputs = [] }: PipelineSettings): string[] =>
  inputs.map((input) => (typeof input === 'string' ? input : input.name));

/** By port, the names that stand for it. A block's name alone is its first port. */
export const signalNamesOf = (name: string, block: Block): string[][] =>
  outputPortsOf(block).map((port, index) => [...(index === 0 ? [name] : []), `${name}.${port}`]);

export const isSameSignal = (a: Signal, b: Signal): boolean => a.part === b.part && a.port === b.port;

export const outputRateOf = ({ sampleRate, block }: Part): number =>
  (sampleRate * rateOf(block).outputs) / rateOf(block).inputs;

function refuseRepeats(names: readonly string[], key: 'inputs' | 'outputs', remedy: string): void {
  const at = names.findIndex((name, index) => names.indexOf(name) < index);
  if (at >= 0) throw new OptionError([key, at], `"${names[at]}" is listed twice.`, remedy);
}

function signalsByName(inputs: readonly string[], parts: readonly Part[]): Map<string, Signal> {
  const ports = parts.flatMap(({ name, block }, part) =>
    signalNamesOf(name, block).flatMap((names, port) => names.map((own) => [own, { part, port }] as const)),
  );
  // A name that is a block's own wins over one that only looks like another block's port.
  const own = parts.map(({ name }, part) => [name, { part, port: 0 }] as const);
  return new Map<string, Signal>([...ports, ...own, ...inputs.map((name, port) => [name, { port }] as const)]);
}

function unknownName(name: string, path: Path, inputs: readonly string[], parts: readonly Part[]): OptionError {
  const owner = parts.find((part) => name.startsWith(`${part.name}.`));
  if (owner) {
    const ports = outputPortsOf(owner.block);
    const port = name.slice(owner.name.length + 1);
    const remedy = ports.length > 1 ? suggest(port, ports) : `It has one output: write "${owner.name}".`;
    return new OptionError(path, `Block "${owner.name}" has no port "${port}".`, remedy);
  }
  const advice = suggest(name, [...inputs, ...parts.map((part) => part.name)]);
  const remedy = inputs.length === 0 ? `${advice} To name the input, add \`inputs: [${name}]\`.` : advice;
  return new OptionError(path, `No input or block is named "${name}".`, remedy);
}

/** Refuses an input or a block from which nothing reaches an output. */
function refuseUnused({ inputs, wires, outputs }: Wiring, parts: readonly Part[], areNamed: boolean): void {
  const used = new Set<Signal>(outputs);
  for (const { part } of used) {
    // A source takes only its timing from what it reads.
    if (part !== undefined && !parts[part].block.source) for (const wire of wires[part]) used.add(wire);
  }
  const input = inputs.findIndex((_, port) => ![...used].some((signal) => isSameSignal(signal, { port })));
  if (areNamed && input >= 0) {
    const remedy = "Name it in a block's `from`, or remove it from `inputs`.";
    throw new OptionError(['inputs', input], `Nothing from the input "${inputs[input]}" reaches an output.`, remedy);
  }
  const idle = parts.find((_, index) => ![...used].some(({ part }) => part === index));
  if (idle) {
    const remedy = "Name it in another block's `from` or in `outputs`, or remove it.";
    throw new OptionError(idle.path, `Nothing from block "${idle.name}" reaches an output.`, remedy);
  }
}

/** Connects the designed blocks of a chain, all of which must be used. */
export function wiringOf(settings: PipelineSettings, parts: readonly Part[]): Wiring {
  const wiring = connect(settings, parts);
  const isPlainChain =
    !settings.inputs && !settings.outputs && parts.every(({ options }) => options.from === undefined);
  if (!isPlainChain) refuseUnused(wiring, parts, settings.inputs !== undefined);
  return wiring;
}

/** The same, whether or not every block is used. */
export function connect(settings: PipelineSettings, parts: readonly Part[]): Wiring {
  const named = inputNamesOf(settings);
  refuseRepeats(named, 'inputs', 'Give each its own name.');
  refuseRepeats(settings.outputs ?? [], 'outputs', 'For a copy, add a gain block of 1 and list that.');
  const signals = signalsByName(named, parts);
  const find = (name: string, path: Path): Signal => {
    const signal = signals.get(name);
    if (signal) return signal;
    throw unknownName(name, path, named, parts);
  };
  const rateOn = ({ part }: Signal): number => (part === undefined ? settings.sampleRate : outputRateOf(parts[part]));
  const nameOf = ({ part, port }: Signal): string => (part === undefined ? named[port] : parts[part].name);
  const demandRate = (signal: Signal, rate: number, other: string, path: Path): void => {
    if (Math.abs(rateOn(signal) / rate - 1) < 1e-9) return;
    throw new OptionError(
      path,
      `"${nameOf(signal)}" comes at ${formatHertz(rateOn(signal))}, and ${other} at ${formatHertz(rate)}.`,
      'Bring them to one rate with a decimate, interpolate or resample block.',
    );
  };

  const read = parts.map(({ options, block, type, path, sampleRate }, index): Signal[] => {
    const ports = inputPortsOf(block);
    const portsRemedy = `Give it \`from: [${ports.join(', ')}]\`, with the names of your own signals.`;
    if (options.from === undefined) {
      if (ports.length === 1) return [index === 0 ? { port: 0 } : { part: index - 1, port: 0 }];
      throw new OptionError(path, `This ${type} block takes ${ports.length} inputs.`, portsRemedy);
    }
    const names = [options.from].flat() as string[];
    const pathOf = (port: number): Path => [...path, 'from', ...(Array.isArray(options.from) ? [port] : [])];
    const own = names.map((name, port) => find(name, pathOf(port)));
    if (own.length !== ports.length) {
      const problem = `A ${type} block takes ${counted(ports.length, 'input')}, and \`from\` names ${own.length}.`;
      throw new OptionError(
        [...path, 'from'],
        problem,
        ports.length > 1 ? portsRemedy : 'Add them up in a mix block first.',
      );
    }
    const first = own.find((signal) => rateOn(signal) === sampleRate);
    const other = first ? `"${nameOf(first)}"` : 'the block runs';
    for (const [port, signal] of own.entries()) demandRate(signal, sampleRate, other, pathOf(port));
    return own;
  });
  const given = settings.outputs?.map((name, port) => ({ ...find(name, ['outputs', port]), name })) ?? [
    { part: parts.length - 1, port: 0, name: OUTPUT_PORT },
  ];
  for (const [port, signal] of given.entries())
    demandRate(signal, rateOn(given[0]), `"${given[0].name}"`, ['outputs', port]);

  // A signal keeps its block's format if every block that reads it has that format too, and is otherwise in the pipeline's.
  const formats = parts.map(({ block, arithmetic: { format } }, part) =>
    outputPortsOf(block).map((_, port) => {
      const isThis = (signal: Signal): boolean => isSameSignal(signal, { part, port });
      const readers = parts.filter((_, index) => read[index].some(isThis));
      const isShared = !given.some(isThis) && readers.every(({ arithmetic }) => arithmetic.format === format);
      return isShared ? format : settings.format;
    }),
  );
  const wired = <Own extends Signal>(signal: Own, reader: number): Own & Wire => ({
    ...signal,
    format: signal.part === undefined ? settings.format : formats[signal.part][signal.port],
    isDelayed: signal.part !== undefined && signal.part >= reader,
  });
  return {
    inputs: named.length > 0 ? named : [INPUT_PORT],
    wires: read.map((own, reader) => own.map((signal) => wired(signal, reader))),
    outputs: given.map((signal) => wired(signal, Infinity)),
    formats,
  };
}
