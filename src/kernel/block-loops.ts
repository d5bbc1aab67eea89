import type { QFormat } from '../fixed/format.js';
import { type KernelBuilder, scopeOf } from './builder.js';
import type { DelayLine, Value } from './draft.js';
import { type Collected, emitCollect, emitMap, indexable, linearIndex } from './lists.js';
import { emitCascade } from './loops.js';

// How built-in blocks state their loops. The engines and the analyses get these loops unrolled, and the C keeps those
// that save flash.

/** A loop that may also make lists, with an element for each iteration. */
export const collect = (
  k: KernelBuilder,
  count: number,
  body: (counter: Value, ...carried: Value[]) => Collected,
  initial: readonly Value[] = [],
): { lists: Value[][]; carried: Value[] } => emitCollect(scopeOf(k).draft, { count }, body, initial);

/** `change` applied to each of a step's samples. */
export const mapSamples = (k: KernelBuilder, samples: readonly Value[], change: (value: Value) => Value): Value[] =>
  emitMap(scopeOf(k).draft, samples, change);

/**
 * `count` steps of some blocks in one step of the kernel. Unlike other iterations, they share their states. `step` gets
 * its share of each list of `samples`, and the lists that it gives are joined up.
 */
export function substeps(
  k: KernelBuilder,
  count: number,
  samples: readonly (readonly Value[])[],
  step: (shares: Value[][]) => readonly Value[][],
): readonly Value[][] {
  if (count === 1) return step(samples.map((list) => [...list]));
  const { draft } = scopeOf(k);
  const lists = samples.map((list) => indexable(draft, list));
  const shareOf = (list: readonly Value[], counter: Value): Value[] => {
    const size = list.length / count;
    if (size === 1) return [k.pick(list, counter)];
    return collect(k, size, (i) => ({ elements: [[k.pick(list, linearIndex(draft, counter, size, i))]] })).lists[0];
  };
  const iteration = (counter: Value): Collected => ({ elements: step(lists.map((list) => shareOf(list, counter))) });
  return emitCollect(draft, { count, isTime: true }, iteration).lists;
}

/** The neighbouring sections that one body describes, from number `first`, counted from 0. */
export interface SectionRun {
  readonly first: number;
  /** The present section's own, of some values that were made beforehand for every section. */
  pick(bySection: (section: number) => Value): Value;
  /** The present section's own constant. */
  constant(bySection: (section: number) => number, format: QFormat): Value;
}

/**
 * Sections in series, whose names start with `s1.`, `s2.` and so on. Neighbours that have the same variant differ in
 * nothing but constants, and become one loop. A section with no variant stands alone.
 */
export function cascade(
  k: KernelBuilder,
  input: Value,
  variants: readonly (string | undefined)[],
  section: (k: KernelBuilder, x: Value, run: SectionRun) => Value,
): Value {
  const { draft, prefix } = scopeOf(k);
  let x = input;
  for (let first = 0, end = 1; first < variants.length; first = end++) {
    while (variants[first] !== undefined && variants[end] === variants[first]) end++;
    const [scope, sections] = [k.scope(`s${first + 1}`), Array.from({ length: end - first }, (_, i) => first + i)];
    const alone: SectionRun = {
      first,
      pick: (bySection) => bySection(first),
      constant: (bySection, format) => k.constant(bySection(first), format),
    };
    const inLoop = (counter: Value): SectionRun => ({
      first,
      pick: (bySection) => k.pick(sections.map(bySection), counter),
      constant: (bySection, format) =>
        k.lookup(scope.table(`column ${draft.tables.length}`, sections.map(bySection), format), counter),
    });
    const prefixes = sections.map((index) => `${prefix}s${index + 1}.`);
    x =
      sections.length === 1
        ? section(scope, x, alone)
        : emitCascade(draft, prefixes, x, (counter, own) => section(scope, own, inLoop(counter)));
  }
  return x;
}

/** The code of a value, if it is a constant. */
export function constantCode(k: KernelBuilder, value: Value): bigint | undefined {
  const node = scopeOf(k).draft.node(value);
  return node.op === 'constant' ? node.code : undefined;
}

/** States that the kernel is a polyphase filter on this line, which the C then runs from a table of phases. */
export function markPolyphase(k: KernelBuilder, line: DelayLine): void {
  const { draft, prefix } = scopeOf(k);
  // Inside another block, the filter is only a part of the kernel.
  if (prefix !== '') return;
  const index = draft.indexOf(line, 'delay line');
  draft.lines[index] = { ...draft.lines[index], isPolyphase: true };
}
