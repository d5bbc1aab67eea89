import { InputError } from '../common/errors.js';
import { LIMITS } from '../common/limits.js';
import type { Draft, Value } from './draft.js';
import type { KernelArray, NodeId, Range } from './graph.js';
import { emitLoop } from './loops.js';
import { checkSize } from './operands.js';
import { binaryRange, exactly, hull, rangeBits, rangeFits } from './range.js';

// Lists of values, such as a step's samples. A list that is a run of inputs or a whole buffer can be indexed by a loop's
// counter as it stands, so the code does not grow with its length.

export function emitLoad(draft: Draft, array: number, index: NodeId): Value {
  const { range, format } = draft.arrays[array];
  return draft.emit({ op: 'load', array, index }, range, format.fraction, format.bits);
}

export function emitStore(draft: Draft, array: number, index: NodeId, value: NodeId): void {
  draft.emit({ op: 'store', array, index, value }, exactly(0n), 0);
}

/** The arrays that `elementsOf` has read out. */
const finished = new WeakSet<KernelArray>();

/** The elements of an array that will not be written again in this step. Those that nothing uses cost nothing. */
export function elementsOf(draft: Draft, array: number): Value[] {
  finished.add(draft.arrays[array]);
  return Array.from({ length: draft.arrays[array].length }, (_, i) =>
    emitLoad(draft, array, draft.indexOf(draft.integer(i))),
  );
}

/** The array, if the values are what `elementsOf` gave for one. */
export function arrayBehind(draft: Draft, values: readonly Value[]): number | undefined {
  const first = draft.node(values[0]);
  if (first.op !== 'load' || !finished.has(draft.arrays[first.array])) return undefined;
  const isElement = (value: Value, i: number): boolean => {
    const node = draft.node(value);
    const index = node.op === 'load' && node.array === first.array ? draft.nodes[node.index] : undefined;
    return index?.op === 'constant' && index.code === BigInt(i);
  };
  return values.length === draft.arrays[first.array].length && values.every(isElement) ? first.array : undefined;
}

/** The first input and the distance to the next, if the values are evenly spaced inputs. */
function inputRun(draft: Draft, values: readonly Value[]): { first: number; stride: number } | undefined {
  const indices = values.map((value) => {
    const node = draft.node(value);
    return node.op === 'input' ? node.index : Number.NaN;
  });
  const [first, stride] = [indices[0], indices[1] - indices[0]];
  // Back ends keep a step's only input out of memory, so a list that repeats one input is no run.
  return stride !== 0 && indices.every((index, i) => index === first + i * stride) ? { first, stride } : undefined;
}

const isIndexable = (draft: Draft, values: readonly Value[]): boolean =>
  inputRun(draft, values) !== undefined || arrayBehind(draft, values) !== undefined;

function newBuffer(draft: Draft, length: number, fraction: number, values: Range, bits?: number): number {
  const range = hull([values, exactly(0n)]);
  const format = { bits: bits ?? rangeBits(range), fraction };
  return draft.arrays.push({ name: 'buffer', format, length, range, isBuffer: true }) - 1;
}

export function emitPick(draft: Draft, values: readonly Value[], index: Value | number): Value {
  if (!Array.isArray(values))
    throw new InputError('pick() takes a list of values.', 'Use load() for an array, and lookup() for a table.');
  checkSize('The list to pick from', values.length, LIMITS.tableEntries);
  const position = draft.position(index, values.length, 'the list to pick from');
  const { min, max } = draft.nodes[position].range;
  if (min === max) return values[Number(min)];
  const [run, whole] = [inputRun(draft, values), arrayBehind(draft, values)];
  const { range: own, format } = draft.node(values[0]);
  if (run) return draft.emit({ op: 'inputAt', ...run, index: position }, own, format.fraction, format.bits);
  if (whole !== undefined) return emitLoad(draft, whole, position);
  const fraction = values.reduce((most, value) => Math.max(most, value.format.fraction), -Infinity);
  const ids = values.map((value) => draft.indexOf(draft.align(value, fraction)));
  const range = hull(ids.map((id) => draft.nodes[id].range));
  if (rangeFits(range, 32) && ids.every((id) => draft.nodes[id].op === 'constant'))
    return draft.emit({ op: 'pick', constants: ids, index: position }, range, fraction);
  const buffer = newBuffer(draft, ids.length, fraction, range);
  for (const [i, id] of ids.entries()) emitStore(draft, buffer, draft.indexOf(draft.integer(i)), id);
  return emitLoad(draft, buffer, position);
}

/** The same values as a list that a counter can index as it stands. */
export function indexable(draft: Draft, values: readonly Value[]): readonly Value[] {
  if (values.length < 2 || isIndexable(draft, values)) return values;
  const range = hull(values.map((value) => draft.node(value).range));
  const buffer = newBuffer(draft, values.length, values[0].format.fraction, range);
  for (const [i, value] of values.entries())
    emitStore(draft, buffer, draft.indexOf(draft.integer(i)), draft.indexOf(value));
  return elementsOf(draft, buffer);
}

/** `counter` · `stride` + `offset`. */
export function linearIndex(draft: Draft, counter: Value, stride: number, offset: Value): Value {
  const binary = (op: 'multiply' | 'add', a: Value, b: Value): Value =>
    draft.emit(
      { op, left: draft.indexOf(a), right: draft.indexOf(b) },
      binaryRange(op, draft.node(a).range, draft.node(b).range),
      0,
    );
  return binary('add', binary('multiply', counter, draft.integer(stride)), offset);
}

/** What one iteration gives: the next elements of each list that is collected, and the carried values. */
export interface Collected {
  readonly elements?: readonly (readonly Value[])[];
  readonly carried?: readonly Value[];
}

/** A buffer for `count` iterations' worth of `values`, with the present iteration's stored. */
function gather(draft: Draft, counter: Value, count: number, values: readonly Value[]): number {
  const { format } = values[0];
  const range = hull(values.map((value) => draft.node(value).range));
  const buffer = newBuffer(
    draft,
    count * values.length,
    format.fraction,
    range,
    Math.max(format.bits, rangeBits(range)),
  );
  const store = (offset: Value, value: Value): void => {
    const index = values.length === 1 ? counter : linearIndex(draft, counter, values.length, offset);
    emitStore(draft, buffer, draft.indexOf(index), draft.indexOf(value));
  };
  if (values.length > 1 && isIndexable(draft, values))
    emitLoop(draft, { count: values.length, isUnrollable: true }, (i) => store(i, emitPick(draft, values, i)), []);
  else for (const [i, value] of values.entries()) store(values.length === 1 ? counter : draft.integer(i), value);
  return buffer;
}

/** An unrollable loop that makes lists, some elements of each in every iteration. */
export function emitCollect(
  draft: Draft,
  header: { readonly count: number; readonly isTime?: boolean },
  body: (counter: Value, ...carried: Value[]) => Collected,
  initial: readonly Value[] = [],
): { lists: Value[][]; carried: Value[] } {
  let buffers: number[] = [];
  const iteration = (counter: Value, ...carried: Value[]): readonly Value[] | undefined => {
    const given = body(counter, ...carried);
    buffers = (given.elements ?? []).map((values) => gather(draft, counter, header.count, values));
    return given.carried;
  };
  const carried = emitLoop(draft, { ...header, isUnrollable: true }, iteration, initial);
  return { lists: buffers.map((buffer) => elementsOf(draft, buffer)), carried };
}

/** `change` applied to each value: in a loop where the list can be indexed as it stands. */
export function emitMap(draft: Draft, values: readonly Value[], change: (value: Value) => Value): Value[] {
  if (values.length < 2 || !isIndexable(draft, values)) return values.map((value) => change(value));
  return emitCollect(draft, { count: values.length }, (i) => ({ elements: [[change(emitPick(draft, values, i))]] }))
    .lists[0];
}
