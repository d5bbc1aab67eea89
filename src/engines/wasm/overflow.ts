import { maxCode } from '../../fixed/format.js';
import type { Overflow } from '../../fixed/overflow.js';
import type { NodeOf, Range } from '../../kernel/graph.js';
import { largestMagnitude, rangeFits, roundedRange } from '../../kernel/range.js';
import { type Code, control, i32, i64, local } from './encoder.js';
import { TRAP_CELL } from './layout.js';
import { type RoundedShift, rounded, roundedQuickly } from './rounding.js';
import type { Sum } from './sum.js';
import { type Operand, type Scope, SHARED, type TaskList } from './task.js';

// Overflow detection, counting and handling. Overflow is taken to be rare, so the test is a branch that the processor
// predicts, and later samples need not wait for its result.

/** What an overflow test needs: the width of the word, what an overflow does, and the address of the site's counter. */
export interface OverflowTest {
  readonly bits: number;
  readonly overflow: Overflow;
  readonly counter: number;
}

/** A sum, with the overflow test of an accumulator that may be too narrow for it. */
export interface Accumulated {
  readonly sum: Sum;
  readonly overflowTest: OverflowTest;
}

const exceeds = (value: Code, bits: number): Code => i64.notEqual(i64.wrap(value, bits), value);

/** If `condition` holds, counts an overflow and then wraps or saturates the local `word`, or traps. */
function resolveWhen(condition: Code, word: number, { bits, overflow, counter }: OverflowTest): Code {
  const count = i64.store(8, SHARED, counter, i64.add(i64.load(8, SHARED, counter), i64.constant(1)));
  const resolutions = {
    wrap: local.set(word, i64.wrap(local.get(word), bits)),
    saturate: local.set(word, i64.xor(i64.shiftRight(local.get(word), 63), i64.constant(maxCode(bits)))),
    trap: [i32.store(SHARED, TRAP_CELL, i32.constant(counter)), control.unreachable],
  };
  return control.when(condition, count, resolutions[overflow]);
}

/** Tests the sum against its accumulator, and leaves what the accumulator then holds in the local `word`. */
function checkAccumulator({ sum, overflowTest }: Accumulated, word: number, scope: Scope): Code {
  const tooWide = exceeds(local.get(word), overflowTest.bits);
  const condition = sum.wrapped ? i32.or(sum.wrapped.emit(scope), tooWide) : tooWide;
  return [local.set(word, scope.get(sum.value)), resolveWhen(condition, word, overflowTest)];
}

const operandsOf = ({ sum }: Accumulated): Operand[] => [sum.value, ...(sum.wrapped?.operands ?? [])];

export function accumulate(list: TaskList, accumulated: Accumulated): Operand {
  return list.compute(operandsOf(accumulated), accumulated.sum.wrapped ? 8 : 3, (scope) => {
    const word = scope.temporary();
    return [checkAccumulator(accumulated, word, scope), local.get(word)];
  });
}

export function narrow(
  list: TaskList,
  node: RoundedShift,
  value: Operand,
  range: Range,
  overflowTest: OverflowTest,
): Operand {
  if (rangeFits(roundedRange(range, node.shift, node.rounding), overflowTest.bits)) {
    return node.shift === 0 ? value : list.compute([value], 2, (scope) => rounded(scope.get(value), range, node));
  }
  return list.compute([value], 5, (scope) => {
    const word = scope.temporary();
    return [
      local.set(word, rounded(scope.get(value), range, node)),
      resolveWhen(exceeds(local.get(word), overflowTest.bits), word, overflowTest),
      local.get(word),
    ];
  });
}

/**
 * Whether the overflow test of this `narrow` can stand in for the accumulator's as well. If the low 64 bits of the sum
 * pass it, their magnitude is at most `passes`. That must fit the accumulator, and must be too small to differ by 2^64
 * from any sum in the range. Those bits are then the true sum, and the accumulator has not overflowed.
 */
export function coversAccumulator(node: NodeOf<'narrow'>, { sum, overflowTest }: Accumulated): boolean {
  const passes = ((1n << BigInt(node.format.bits - 1)) + 1n) << BigInt(node.shift);
  const leavesRoom = node.format.bits + node.shift < overflowTest.bits && passes < maxCode(overflowTest.bits);
  return leavesRoom && largestMagnitude(sum.range) + passes < 1n << 64n;
}

/**
 * A `narrow` of an accumulator, with one overflow test for both (see `coversAccumulator`). Only when that test fails
 * are the two tested separately, so that each site gets its own count.
 */
export function narrowAccumulated(
  list: TaskList,
  node: NodeOf<'narrow'>,
  accumulated: Accumulated,
  range: Range,
  overflowTest: OverflowTest,
): Operand {
  return list.compute(operandsOf(accumulated), 5, (scope) => {
    const [word, accumulator] = [scope.temporary(), scope.temporary()];
    const tooWide = exceeds(local.get(word), overflowTest.bits);
    return [
      local.set(word, roundedQuickly(scope.get(accumulated.sum.value), node)),
      control.when(
        tooWide,
        checkAccumulator(accumulated, accumulator, scope),
        local.set(word, rounded(local.get(accumulator), range, node)),
        resolveWhen(tooWide, word, overflowTest),
      ),
      local.get(word),
    ];
  });
}
