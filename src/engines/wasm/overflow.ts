import { maxCode } from '../../fixed/format.js';
import type { Overflow } from '../../fixed/overflow.js';
import type { NodeOf, Range } from '../../kernel/graph.js';
import { largestMagnitude, rangeFits, roundedRange } from '../../kernel/range.js';
import { type Code, control, i32, i64, local } from './encoder.js';
import { TRAP_CELL } from './layout.js';
import { type RoundedShift, rounded, roundedQuickly } from './rounding.js';
import type { Sum } from './sum.js';
import { type Operand, type Scope, SHARED, type TaskList } from './task.js';

// Overflow is taken to be rare: it is a branch that the processor predicts, so no later sample waits for the test.

/** A word that can overflow, with the address of its counter. */
export interface Guard {
  readonly bits: number;
  readonly overflow: Overflow;
  readonly counter: number;
}

/** A sum in an accumulator that it may not fit. */
export interface Accumulated {
  readonly sum: Sum;
  readonly guard: Guard;
}

const exceeds = (value: Code, bits: number): Code => i64.notEqual(i64.wrap(value, bits), value);

/** If `condition`, counts an overflow and puts what is stored instead into the local `word`. */
function resolveWhen(condition: Code, word: number, { bits, overflow, counter }: Guard): Code {
  const count = i64.store(8, SHARED, counter, i64.add(i64.load(8, SHARED, counter), i64.constant(1)));
  const resolutions = {
    wrap: local.set(word, i64.wrap(local.get(word), bits)),
    saturate: local.set(word, i64.xor(i64.shiftRight(local.get(word), 63), i64.constant(maxCode(bits)))),
    trap: [i32.store(SHARED, TRAP_CELL, i32.constant(counter)), control.unreachable],
  };
  return control.when(condition, count, resolutions[overflow]);
}

/** Puts the accumulator's code into the local `word`. */
function checkAccumulator({ sum, guard }: Accumulated, word: number, scope: Scope): Code {
  const tooWide = exceeds(local.get(word), guard.bits);
  const condition = sum.wrapped ? i32.or(sum.wrapped.emit(scope), tooWide) : tooWide;
  return [local.set(word, scope.get(sum.value)), resolveWhen(condition, word, guard)];
}

const operandsOf = ({ sum }: Accumulated): Operand[] => [sum.value, ...(sum.wrapped?.operands ?? [])];

export function accumulate(list: TaskList, accumulated: Accumulated): Operand {
  return list.compute(operandsOf(accumulated), accumulated.sum.wrapped ? 8 : 3, (scope) => {
    const word = scope.temporary();
    return [checkAccumulator(accumulated, word, scope), local.get(word)];
  });
}

export function narrow(list: TaskList, node: RoundedShift, value: Operand, range: Range, guard: Guard): Operand {
  if (rangeFits(roundedRange(range, node.shift, node.rounding), guard.bits)) {
    return node.shift === 0 ? value : list.compute([value], 2, (scope) => rounded(scope.get(value), range, node));
  }
  return list.compute([value], 5, (scope) => {
    const word = scope.temporary();
    return [
      local.set(word, rounded(scope.get(value), range, node)),
      resolveWhen(exceeds(local.get(word), guard.bits), word, guard),
      local.get(word),
    ];
  });
}

/**
 * Whether a sum whose low 64 bits pass this `narrow` cannot have overflowed its accumulator: they are then too small
 * to exceed the accumulator, and too small to lie a whole 2^64 from any sum in the range.
 */
export function coversAccumulator(node: NodeOf<'narrow'>, { sum, guard }: Accumulated): boolean {
  const passes = ((1n << BigInt(node.format.bits - 1)) + 1n) << BigInt(node.shift);
  const leavesRoom = node.format.bits + node.shift < guard.bits && passes < maxCode(guard.bits);
  return leavesRoom && largestMagnitude(sum.range) + passes < 1n << 64n;
}

/** A `narrow` that vouches for its accumulator. One test covers both, and only its cold side tells them apart. */
export function narrowAccumulated(
  list: TaskList,
  node: NodeOf<'narrow'>,
  accumulated: Accumulated,
  range: Range,
  guard: Guard,
): Operand {
  return list.compute(operandsOf(accumulated), 5, (scope) => {
    const [word, accumulator] = [scope.temporary(), scope.temporary()];
    const tooWide = exceeds(local.get(word), guard.bits);
    return [
      local.set(word, roundedQuickly(scope.get(accumulated.sum.value), node)),
      control.when(
        tooWide,
        checkAccumulator(accumulated, accumulator, scope),
        local.set(word, rounded(local.get(accumulator), range, node)),
        resolveWhen(tooWide, word, guard),
      ),
      local.get(word),
    ];
  });
}
