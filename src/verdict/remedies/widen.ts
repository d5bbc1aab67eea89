import { kernelNetwork } from '../../analysis/linear/models.js';
import type { Part } from '../../blocks/block.js';
import { type Widening, widen } from '../../blocks/widening.js';
import { counted, significant } from '../../common/units.js';
import { formatName, type QFormat } from '../../fixed/format.js';
import { isLossy, isSum } from '../../kernel/effects.js';
import type { NodeId } from '../../kernel/graph.js';
import { unlessRefused, withBlocks } from '../../pipeline/edits.js';
import { compileStage, type Pipeline } from '../../pipeline/pipeline.js';
import type { Remedy } from '../finding.js';
import { abridged, listed } from '../words.js';

// Remedies for a kernel that spells out its formats: which of them to widen, and by how many bits.

/** Names in a kernel, with the format of each. */
type Formats = ReadonlyMap<string, QFormat>;

/** Fewer than 8 seldom do more than scrape through, and are tried last, for where a word has no room for more. */
const MORE_FRACTION_BITS = [8, 12, 16, 4];

/**
 * The sets of formats that must grow with these nodes: first with the memories that they are stored in, and then with
 * everything in their feedback loops, where a later node would round the new bits away again.
 */
function companions(part: Part, names: readonly string[]): Formats[] {
  const { format } = part.arithmetic;
  const { flow } = kernelNetwork(compileStage(part, format, format).kernel).view;
  const named = (id: NodeId): { name: string; format: QFormat } | undefined => {
    const node = flow.nodes[id];
    if (isLossy(node) && !isSum(node)) return flow.sites[node.site].deliberate ? undefined : flow.sites[node.site];
    if (node.op === 'store') return flow.arrays[node.array];
    return node.op === 'state' ? flow.states[node.state] : node.op === 'push' ? flow.lines[node.line] : undefined;
  };
  const withMemories = (start: readonly NodeId[]): Formats => {
    const found = new Set(start);
    for (let before = 0; before !== found.size; ) {
      before = found.size;
      for (const [id, { op }] of flow.nodes.entries()) {
        if (
          ['state', 'push', 'shift', 'tap', 'store', 'load', 'carry', 'result'].includes(op) &&
          flow.reads[id].some((read) => found.has(read))
        )
          found.add(id);
      }
    }
    return new Map(
      [...found].flatMap((id) => named(id) ?? []).map((own) => [own.name.replace(/\[\d+\]$/, ''), own.format]),
    );
  };
  const own = [...flow.nodes.keys()].filter((id) => isLossy(flow.nodes[id]) && names.includes(named(id)?.name ?? ''));
  const loops = flow.regions.filter(({ nodes, cyclic }) => cyclic && nodes.some((id) => own.includes(id)));
  const [near, whole] = [own, [...own, ...loops.flatMap(({ nodes }) => nodes)]].map(withMemories);
  return (whole.size > near.size ? [whole, near] : [near]).filter(({ size }) => size > 0);
}

function widening(pipeline: Pipeline, part: Part, change: Widening, what: string, formats: readonly QFormat[]): Remedy {
  const bits =
    change.integerBits > 0
      ? counted(change.integerBits, 'more integer bit')
      : counted(change.fractionBits, 'more fraction bit');
  const swaps = new Set(formats.map((format) => `${formatName(widen(format, change))} for ${formatName(format)}`));
  return {
    text: `in block "${part.name}", give ${bits} to ${what}: ${listed([...swaps])}`,
    edits: [],
    rebuild: () =>
      unlessRefused(() =>
        withBlocks(pipeline, ({ name }) => (name === part.name ? part.block.widened?.(change) : undefined)),
      ),
  };
}

function forNodes(
  pipeline: Pipeline,
  part: Part,
  names: readonly string[],
  steps: readonly Pick<Widening, 'integerBits' | 'fractionBits'>[],
): Remedy[] {
  if (!part.block.widened) return [];
  return companions(part, names).flatMap((formats) => {
    const all = [...formats.keys()];
    const what = all.length > 8 ? abridged(all) : listed(all);
    return steps.map((step) =>
      widening(pipeline, part, { names: all, constants: [], ...step }, what, [...formats.values()]),
    );
  });
}

export const finerNodes = (pipeline: Pipeline, part: Part, names: readonly string[]): Remedy[] =>
  forNodes(
    pipeline,
    part,
    names,
    MORE_FRACTION_BITS.map((fractionBits) => ({ integerBits: 0, fractionBits })),
  );

export const roomierNodes = (pipeline: Pipeline, part: Part, names: readonly string[], bits: number): Remedy[] =>
  forNodes(
    pipeline,
    part,
    names,
    [bits, bits + 1].map((integerBits) => ({ integerBits, fractionBits: 0 })),
  );

/** Constants by their values, and tables and taps by their names. */
export interface StoredNumbers {
  readonly names: readonly string[];
  readonly constants: readonly number[];
  readonly format: QFormat;
}

export function describeNumbers(numbers: readonly StoredNumbers[]): string {
  const values = numbers.flatMap(({ constants }) => constants.map((value) => significant(value, 6)));
  const tables = numbers.flatMap(({ names }) => names.map((name) => `the numbers of ${name}`));
  return listed([
    ...(values.length > 0 ? [`the constant${values.length > 1 ? 's' : ''} ${listed(values)}`] : []),
    ...tables,
  ]);
}

export function finerConstants(pipeline: Pipeline, part: Part, numbers: readonly StoredNumbers[]): Remedy[] {
  if (!part.block.widened || numbers.length === 0) return [];
  const [names, constants] = [numbers.flatMap((own) => own.names), numbers.flatMap((own) => own.constants)];
  const formats = numbers.map(({ format }) => format);
  return MORE_FRACTION_BITS.map((fractionBits) =>
    widening(pipeline, part, { names, constants, integerBits: 0, fractionBits }, describeNumbers(numbers), formats),
  );
}
