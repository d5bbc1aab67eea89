import type { Range } from '../../kernel/graph.js';
import { binaryRange, exactly, rangeFits, sumOfRanges } from '../../kernel/range.js';
import { type Code, i32, i64, local } from './encoder.js';
import { SPARE_CELL } from './layout.js';
import { type Emit, type Operand, type Scope, SHARED, type TaskList } from './task.js';

// Sums of many addends in 64-bit arithmetic. A sum that may need more than 64 bits is computed modulo 2^64, together
// with a test of whether it wrapped.

/** A part of a sum. Its range fits 64 bits, so its code gives it exactly. */
export interface Addend {
  readonly operands: readonly Operand[];
  readonly range: Range;
  readonly cost: number;
  readonly emit: Emit;
}

export interface Sum {
  /** The low 64 bits. */
  readonly value: Operand;
  /** The range of the true sum, which may exceed 64 bits. */
  readonly range: Range;
  /** Present if it may: an i32 that is not zero when the true sum does not fit 64 bits. */
  readonly wrapped?: { readonly operands: readonly Operand[]; readonly emit: Emit };
}

/** A long sum becomes a series of tasks of about this cost, so that it can be spread over several partitions. */
const TASK_COST = 200;
/** The cost of about as many addends as can have their operands in registers at once. */
const COST_IN_REGISTERS = 18;
/**
 * The most partial sums that are kept live only for the wrap test. Beyond that, their high halves are added up early.
 */
const KEPT_RUNS = 4;

export const totalRange = (parts: readonly { readonly range: Range }[]): Range =>
  sumOfRanges(parts.map(({ range }) => range));

/** Splits the addends into consecutive runs, each with a sum that is sure to fit 64 bits. */
function splitIntoRuns(addends: readonly Addend[]): Addend[][] {
  const runs: Addend[][] = [[]];
  let range = exactly(0n);
  for (const addend of addends) {
    range = binaryRange('add', range, addend.range);
    if (!rangeFits(range, 64)) {
      runs.push([]);
      range = addend.range;
    }
    runs[runs.length - 1].push(addend);
  }
  return runs;
}

type Part = Omit<Addend, 'range'>;

const whole = (value: Operand): Part => ({ operands: [value], cost: 1, emit: (scope) => scope.get(value) });
const highHalf = (value: Operand): Part => ({
  operands: [value],
  cost: 2,
  emit: (scope) => i64.shiftRight(scope.get(value), 32),
});

/**
 * V8 puts off arithmetic until something needs it, so in a long sum it would load every sample first and spill most.
 * A store of the sum so far makes it add as it goes.
 */
function addInOrder([first, ...rest]: readonly Part[], scope: Scope): Code {
  let [total, cost] = [first.emit(scope), first.cost];
  for (const part of rest) {
    if (cost >= COST_IN_REGISTERS) {
      const sofar = scope.temporary();
      total = [local.set(sofar, total), i64.store(8, SHARED, SPARE_CELL, local.get(sofar)), local.get(sofar)];
      cost = 0;
    }
    total = i64.add(total, part.emit(scope));
    cost += part.cost;
  }
  return total;
}

const together = (parts: readonly Part[]): Part => ({
  operands: parts.flatMap((part) => part.operands),
  cost: parts.reduce((cost, part) => cost + part.cost, 0),
  emit: (scope) => (parts.length === 0 ? i64.constant(0) : addInOrder(parts, scope)),
});

function addUp(list: TaskList, parts: readonly Part[]): Operand {
  const compute = ({ operands, cost, emit }: Part): Operand => list.compute(operands, cost, emit);
  let [batch, cost]: [Part[], number] = [[], 0];
  for (const part of parts) {
    if (cost + part.cost > TASK_COST && batch.length > 0) [batch, cost] = [[whole(compute(together(batch)))], 0];
    batch.push(part);
    cost += part.cost;
  }
  return compute(together(batch));
}

/**
 * Adds the addends in runs that each fit 64 bits. The high halves (value >> 32) of n runs add up to at most n less than
 * the high half of the true sum. A wrap moves the computed high half by a multiple of 2^32, so comparing the two finds
 * every wrap without wider arithmetic.
 */
export function sum(list: TaskList, addends: readonly Addend[]): Sum {
  const [first, ...rest] = splitIntoRuns(addends);
  const range = totalRange(addends);
  let value = addUp(list, first);
  if (rest.length === 0) return { value, range };
  let highs = [highHalf(value)];
  for (const addendsOfRun of rest) {
    if (highs.length === KEPT_RUNS) highs = [whole(addUp(list, highs))];
    const run = addUp(list, addendsOfRun);
    highs.push(highHalf(run));
    value = addUp(list, [whole(value), whole(run)]);
  }
  const [low, high] = [value, together(highs)];
  const emit: Emit = (scope) => {
    const gap = i64.subtract(i64.shiftRight(scope.get(low), 32), high.emit(scope));
    return i32.fromI64(i64.shiftRight(gap, 32));
  };
  return { value, range, wrapped: { operands: high.operands, emit } };
}
