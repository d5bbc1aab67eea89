import type { Operand, Span, Task, TaskList } from './task.js';

// Loop fission. The tasks of a step are split into partitions, and each becomes a function that runs all the steps of a
// call before the next function starts. A small loop keeps its states in registers and its code in cache, and the time
// to compile stays linear in the size of the kernel.
//
// The new order gives the same bits provided that no recurrence is split, since only there does a task need a later
// task's result from the step before. Where one must be split, or a node may trap, a call runs a single step.

/** The cost that a partition should have, in the units of a task's `cost`. */
const TARGET_COST = 110;
/** A function that costs more than this compiles too slowly, so even a recurrence is split. */
const MAX_COST = 2000;

export interface Partitioning {
  readonly partitions: readonly (readonly Task[])[];
  /** The tasks whose value a later partition uses. Each needs a spill buffer. */
  readonly spills: readonly Operand[];
  /** A call must run one step only. That keeps the kernel's order, so the list may be split anywhere. */
  readonly stepwise: boolean;
}

/** For the gap before each task, and after the last, how many of the spans reach across it. */
function countAcross(length: number, spans: Iterable<Span>): Int32Array {
  const counts = new Int32Array(length + 2);
  for (const { first, last } of spans) {
    counts[first + 1]++;
    counts[last + 1]--;
  }
  for (let gap = 1; gap <= length; gap++) counts[gap] += counts[gap - 1];
  return counts;
}

/** Each task's live range, from its own position to that of its last use. */
function liveRanges(tasks: readonly Task[]): Map<Operand, { first: number; last: number }> {
  const spans = new Map<Operand, { first: number; last: number }>();
  tasks.forEach((task, position) => {
    spans.set(task, { first: position, last: position });
    for (const operand of task.operands) {
      const span = spans.get(operand);
      if (span) span.last = position;
    }
  });
  return spans;
}

const costOf = (tasks: readonly Task[]): number => tasks.reduce((cost, task) => cost + task.cost, 0);

/**
 * Splits the list greedily. A partition ends at the first barrier, or else where the fewest values are live while its
 * cost is between half of `targetCost` and all of it. If `mayCut` allows no such place, it ends at the next that is
 * allowed.
 */
function cut(list: TaskList, live: Int32Array, targetCost: number, mayCut: (gap: number) => boolean): Task[][] {
  const { tasks, barriers } = list;
  const endOfPartition = (start: number): number => {
    let [best, cost]: [number | undefined, number] = [undefined, tasks[start].cost];
    for (let gap = start + 1; gap < tasks.length; cost += tasks[gap++].cost) {
      if (mayCut(gap) && barriers.has(gap)) return gap;
      if (mayCut(gap) && 2 * cost >= targetCost && (best === undefined || live[gap] <= live[best])) best = gap;
      // The last few tasks are not worth a partition of their own.
      const isNearEnd = tasks.length - gap <= 8 && costOf(tasks.slice(gap)) < targetCost / 4;
      if (best !== undefined && cost + tasks[gap].cost > targetCost && !isNearEnd) return best;
    }
    return tasks.length;
  };
  const partitions: Task[][] = [];
  for (let start = 0; start < tasks.length; start += partitions[partitions.length - 1].length) {
    partitions.push(tasks.slice(start, endOfPartition(start)));
  }
  return partitions;
}

export function partition(list: TaskList, keepOrder: boolean): Partitioning {
  const spans = liveRanges(list.tasks);
  const live = countAcross(list.tasks.length, spans.values());
  const recurrences = countAcross(list.tasks.length, list.recurrences);
  const betweenRecurrences = cut(list, live, TARGET_COST, (gap) => recurrences[gap] === 0);
  const stepwise = keepOrder || betweenRecurrences.some((tasks) => costOf(tasks) > MAX_COST);
  const partitions = stepwise ? cut(list, live, MAX_COST / 4, () => true) : betweenRecurrences;
  let end = 0;
  const spills = partitions.flatMap((tasks) => {
    end += tasks.length;
    return tasks.filter((task) => (spans.get(task)?.last ?? 0) >= end);
  });
  return { partitions, spills, stepwise };
}
