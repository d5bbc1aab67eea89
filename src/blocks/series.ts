import type { SampleFormat } from '../fixed/arithmetic.js';
import { mapSamples } from '../kernel/block-loops.js';
import { byPort, INPUT_PORT, interleaved, type KernelFunction, OUTPUT_PORT, outputsByPort } from '../kernel/build.js';
import type { KernelBuilder } from '../kernel/builder.js';
import type { Value } from '../kernel/draft.js';
import type { Block, Part } from './block.js';
import type { BlockFinding } from './findings.js';

export const rateOf = (block: Block): { inputs: number; outputs: number } => block.rate ?? { inputs: 1, outputs: 1 };

/** The format between blocks `index − 1` and `index`. Neighbours that share a format keep it between them. */
export function formatBefore(parts: readonly Part[], index: number, outer: SampleFormat): SampleFormat {
  const [before, after] = [parts[index - 1]?.arithmetic.format, parts[index]?.arithmetic.format];
  return before === after ? after : outer;
}

export const inputPortsOf = (block: Block): readonly string[] => block.inputPorts ?? [INPUT_PORT];
export const outputPortsOf = (block: Block): readonly string[] => block.outputPorts ?? [OUTPUT_PORT];

/** Samples in another format, with the scope's own rounding and overflow. */
export function converted(
  k: KernelBuilder,
  name: string,
  samples: Value[],
  from: SampleFormat,
  to: SampleFormat,
): Value[] {
  return from === to ? samples : mapSamples(k, samples, (x) => k.narrow(name, x, to, { isConversion: true }));
}

/** One step of a block, from and to the samples of each port. It converts at nodes `in` and `out`. */
export function buildBlock(
  k: KernelBuilder,
  block: Block,
  inputs: readonly { readonly samples: Value[]; readonly format: SampleFormat }[],
  outputFormat: (port: number) => SampleFormat,
): Record<string, Value[]> {
  const [takes, gives] = [block.graph?.inputFormat, block.graph?.outputFormat].map((own) => own ?? k.arithmetic.format);
  const frames = interleaved(inputs.map(({ samples, format }) => converted(k, 'in', samples, format, takes)));
  const ports = Object.entries(outputsByPort(k, block.build(k, ...frames)));
  return Object.fromEntries(
    ports.map(([name, samples], port) => [name, converted(k, 'out', samples, gives, outputFormat(port))]),
  );
}

/** A block's kernel between two formats. */
export function inFormats(block: Block, format: SampleFormat, outputFormat: SampleFormat): KernelFunction {
  return (k, ...frames) => {
    const inputs = byPort(frames, inputPortsOf(block).length).map((samples) => ({ samples, format }));
    return buildBlock(k, block, inputs, () => outputFormat);
  };
}

/** Blocks that keep the sample rate, one after another inside one kernel. */
export function buildSeries(k: KernelBuilder, parts: readonly Part[], input: Value): Value {
  return parts.reduce((x, part, index) => {
    const [format, to] = [index, index + 1].map((boundary) => formatBefore(parts, boundary, k.arithmetic.format));
    const ports = buildBlock(k.scope(part.name, part.arithmetic), part.block, [{ samples: [x], format }], () => to);
    return Object.values(ports)[0][0];
  }, input);
}

const innerParts = ({ block }: Part): readonly Part[] => block.graph?.parts ?? block.branches?.flat() ?? [];

/** The blocks of a pipeline's own chain. A graph is none of them, but only holds some. */
export const chainParts = (parts: readonly Part[]): Part[] => parts.flatMap((part) => part.block.graph?.parts ?? part);

/** Those and, after each, the blocks inside it. */
export const allParts = (parts: readonly Part[]): Part[] =>
  chainParts(parts).flatMap((part) => [part, ...allParts(innerParts(part))]);

/** The innermost block that holds a node of `stage`, and the node's name there. Names in a branch start with their block's. */
export function holderOf(stage: Part, node: string): { part: Part; node: string } {
  const [inner] = innerParts(stage)
    .filter(({ name }) => node.startsWith(`${name}.`))
    .sort((a, b) => b.name.length - a.name.length);
  return inner ? holderOf(inner, node.slice(inner.name.length + 1)) : { part: stage, node };
}

/** What the blocks themselves know to be wrong with their options. */
export const blockFindings = (parts: readonly Part[]): (BlockFinding & { readonly block: string })[] =>
  allParts(parts).flatMap(({ name, block }) =>
    (block.findings?.() ?? []).map((finding) => ({ ...finding, block: name })),
  );
