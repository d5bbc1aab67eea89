import type { Operand, Span, Task, TaskList } from './task.js';

// A step is cut into pieces, each a function that runs all the steps of a call before the next piece starts. Small
// pieces keep their states in registers and their code in cache, and the time to compile stays linear.

/** The cost that a piece aims at. */
const PIECE_COST = 110;
/** Past this, a function compiles too slowly, so even a feedback loop is cut. */
const MAX_PIECE_COST = 2000;

export interface Schedule {
  readonly pieces: readonly (readonly Task[])[];
  /** The tasks whose value a later piece uses. */
  readonly wires: readonly Operand[];
  /** A call must run one step only, which keeps the order of the kernel and allows a cut anywhere. */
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

function lifetimes(tasks: readonly Task[]): Map<Operand, { first: number; last: number }> {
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

/** Ends each piece where the fewest values are alive, between half the aim and the aim, or else as soon as it can. */
function cut(list: TaskList, alive: Int32Array, aim: number, mayCut: (gap: number) => boolean): Task[][] {
  const { tasks, barriers } = list;
  const endOfPiece = (start: number): number => {
    let [best, cost]: [number | undefined, number] = [undefined, tasks[start].cost];
    for (let gap = start + 1; gap < tasks.length; cost += tasks[gap++].cost) {
      if (mayCut(gap) && barriers.has(gap)) return gap;
      if (mayCut(gap) && 2 * cost >= aim && (best === undefined || alive[gap] <= alive[best])) best = gap;
      // The last few tasks are not worth a piece of their own.
      const isNearEnd = tasks.length - gap <= 8 && costOf(tasks.slice(gap)) < aim / 4;
      if (best !== undefined && cost + tasks[gap].cost > aim && !isNearEnd) return best;
    }
    return tasks.length;
  };
  const pieces: Task[][] = [];
  for (let start = 0; start < tasks.length; start += pieces[pieces.length - 1].length) {
    pieces.push(tasks.slice(start, endOfPiece(start)));
  }
  return pieces;
}

export function schedule(list: TaskList, keepOrder: boolean): Schedule {
  const spans = lifetimes(list.tasks);
  const alive = countAcross(list.tasks.length, spans.values());
  const recurrences = countAcross(list.tasks.length, list.recurrences);
  const betweenRecurrences = cut(list, alive, PIECE_COST, (gap) => recurrences[gap] === 0);
  const stepwise = keepOrder || betweenRecurrences.some((piece) => costOf(piece) > MAX_PIECE_COST);
  const pieces = stepwise ? cut(list, alive, MAX_PIECE_COST / 4, () => true) : betweenRecurrences;
  let end = 0;
  const wires = pieces.flatMap((piece) => {
    end += piece.length;
    return piece.filter((task) => (spans.get(task)?.last ?? 0) >= end);
  });
  return { pieces, wires, stepwise };
}
