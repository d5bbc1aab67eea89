import { InputError } from '../common/errors.js';
import { LIMITS } from '../common/limits.js';
import { memoised } from '../common/memoised.js';
import type { QFormat } from '../fixed/format.js';
import type { Draft, Value } from './draft.js';
import type { NodeId, Range } from './graph.js';
import { emitLoad, emitStore } from './lists.js';
import { checkSize } from './operands.js';
import { fullRange, rangeBits } from './range.js';

// States as the builder offers them. One that is declared in a loop becomes an array with an element for each
// iteration, and one that resets is gated by a counter, so the graph needs no operation for either.

interface Declared {
  readonly name: string;
  readonly format: QFormat;
  readonly initial: bigint;
  readonly period?: number;
  /** The counter at whose last count it goes back to `initial`. */
  readonly reset?: { readonly counter: Value; readonly period: number };
}

interface Ledger {
  /** By the node that reads each state. */
  readonly declared: Map<NodeId, Declared & { isUpdated: boolean }>;
  /** By loop and period. */
  readonly counters: Map<string, Value>;
}

const ledgerOf = memoised((_: Draft): Ledger => ({ declared: new Map(), counters: new Map() }));

/** The number of the present iteration among those of all the loops that are open, and how many there are. */
function iterationOf(draft: Draft): { index: NodeId; count: number } {
  const [first, ...inner] = draft.loops.filter(({ isTime }) => !isTime);
  let [index, count] = [draft.indexOf(first?.counter ?? draft.integer(0)), first?.count ?? 1];
  const upTo = (most: number): Range => ({ min: 0n, max: BigInt(most) });
  for (const loop of inner) {
    const right = draft.indexOf(draft.integer(loop.count));
    const left = draft.indexOf(draft.emit({ op: 'multiply', left: index, right }, upTo((count - 1) * loop.count), 0));
    count *= loop.count;
    index = draft.indexOf(draft.emit({ op: 'add', left, right: loop.id }, upTo(count - 1), 0));
  }
  return { index, count };
}

export function declareState(draft: Draft, state: Declared, range = fullRange(state.format.bits)): Value {
  const { name, format, initial, period } = state;
  const counts = period === undefined ? {} : { period };
  const read = (): Value => {
    if (draft.loops.length === 0) {
      const index = draft.states.push({ name, format, initial, ...counts }) - 1;
      return draft.emit({ op: 'state', state: index }, range, format.fraction, format.bits);
    }
    const { index, count: length } = iterationOf(draft);
    checkSize(`The state "${name}", with a copy for each iteration,`, length, LIMITS.arrayElements);
    const contents = initial === 0n ? {} : { initial: new Array<bigint>(length).fill(initial) };
    return emitLoad(draft, draft.arrays.push({ name, format, length, range, ...contents, ...counts }) - 1, index);
  };
  const value = read();
  ledgerOf(draft).declared.set(draft.indexOf(value), { ...state, isUpdated: false });
  return value;
}

/** `restart` in the last step of the counter's period, and otherwise `next`. */
function gated(draft: Draft, counter: Value, period: number, restart: bigint, next: NodeId, range: Range): NodeId {
  const { fraction } = draft.nodes[next].format;
  const last = { op: 'equal', left: draft.indexOf(counter), right: draft.indexOf(draft.integer(period - 1)) } as const;
  const condition = draft.indexOf(draft.emit(last, { min: 0n, max: 1n }, 0));
  const whenTrue = draft.indexOf(draft.constant({ code: restart, designed: Number(restart) }, fraction));
  return draft.indexOf(draft.emit({ op: 'select', condition, whenTrue, whenFalse: next }, range, fraction));
}

function setNext(draft: Draft, state: Value, next: NodeId): void {
  const node = draft.node(state);
  if (node.op === 'state') draft.states[node.state].next = next;
  // The element was loaded when the state was declared, so every read in this step has had the old value.
  else if (node.op === 'load') emitStore(draft, node.array, node.index, next);
}

export function updateState(draft: Draft, state: Value, value: Value): void {
  const id = draft.indexOf(state);
  const declared = ledgerOf(draft).declared.get(id);
  if (!declared || declared.isUpdated) {
    const problem = declared ? `The state "${declared.name}" is updated twice.` : 'Only a state can be updated.';
    throw new InputError(problem, 'Call update() once for each value that state() returned.');
  }
  const { name, format, initial, reset } = declared;
  if (!draft.isInPresentLoop(id)) {
    throw new InputError(
      `The state "${name}" is updated inside a loop that it was declared outside.`,
      'Carry the value through the loop, and update the state after it.',
    );
  }
  declared.isUpdated = true;
  const next = draft.store(value, format, `the state "${name}"`);
  setNext(draft, state, reset ? gated(draft, reset.counter, reset.period, initial, next, draft.nodes[id].range) : next);
}

/** Counts steps from 0 to period − 1, over and over. All who ask for one period get the same counter. */
export function stepCounter(draft: Draft, period: number): Value {
  if (!Number.isInteger(period) || period < 1 || period > 2 ** 31 - 1)
    throw new InputError(`${period} is not a number of steps.`, `Give a whole number from 1 to ${2 ** 31 - 1}.`);
  const { counters, declared } = ledgerOf(draft);
  const key = `${draft.loops.at(-1)?.id} ${period}`;
  const known = counters.get(key);
  if (known) return known;
  const range = { min: 0n, max: BigInt(period - 1) };
  const format = { bits: rangeBits(range), fraction: 0 };
  const counter = declareState(draft, { name: `count to ${period}`, format, initial: 0n, period }, range);
  declared.delete(draft.indexOf(counter));
  const sum = { op: 'add', left: draft.indexOf(counter), right: draft.indexOf(draft.integer(1)) } as const;
  const next = draft.indexOf(draft.emit(sum, { min: 1n, max: BigInt(period) }, 0));
  setNext(draft, counter, gated(draft, counter, period, 0n, next, range));
  counters.set(key, counter);
  return counter;
}

export function refuseIdleStates(draft: Draft): void {
  const idle = [...ledgerOf(draft).declared.values()].find(({ isUpdated }) => !isUpdated);
  if (idle)
    throw new InputError(`The state "${idle.name}" is never updated.`, 'Call update() on it, or make it a constant.');
}
