import { type Code, i32, i64, local, type ValueType } from './encoder.js';

// The intermediate form between a kernel and WebAssembly. One step is a list of tasks. A task is a few instructions
// that give at most one i64, and is never split between emitted functions.

/** Every function runs `steps` steps of the channel whose memory starts at `channel`, from `input` to `output`. */
export const PARAMETERS = { steps: 0, channel: 1, input: 2, output: 3 } as const;
export const PARAMETER_COUNT = Object.keys(PARAMETERS).length;
export const CHANNEL = local.get(PARAMETERS.channel);
/** The base of an address that all channels share. */
export const SHARED = i32.constant(0);

/** An address that starts at `start` in each call, and moves on by `stride` bytes each step. */
export interface StridedAddress {
  readonly start: Code;
  readonly stride: number;
}

/** What a task may ask of the emitted function that it is placed in. */
export interface Scope {
  /** The code of one of the task's operands. It is cheap, and may be repeated. */
  get(value: Operand): Code;
  /** A fresh local. */
  temporary(type?: ValueType): number;
  /** The value that a strided address has in the present step. */
  pointer(address: StridedAddress): Code;
  /** Hoists a loop-invariant vector: it is computed once a call, and kept in a local. */
  invariant(vector: Code): Code;
}

export type Emit = (scope: Scope) => Code;

/** A constant or a load: so cheap that each user repeats it. */
export interface Leaf {
  readonly kind: 'leaf';
  readonly emit: Emit;
  readonly constant?: bigint;
}

/** A loop's counter, or a value that it carries. Only tasks inside that loop can use it. */
export interface LoopVariable {
  readonly kind: 'variable';
}

interface Work {
  readonly operands: readonly Operand[];
  /** A rough count of machine instructions. */
  readonly cost: number;
}

/** A `compute` leaves an i64 on the stack, and an `effect` nothing. */
export interface Action extends Work {
  readonly kind: 'compute' | 'effect';
  readonly emit: Emit;
}

export interface StateRead extends Work {
  readonly kind: 'read';
  readonly address: number;
  readonly initial: bigint;
}

/** Sets a state to its one operand. It comes after the state's read in the list. */
export interface StateWrite extends Work {
  readonly kind: 'write';
  readonly state: StateRead;
}

/** A loop-carried value: `variable` is `initial` in the first iteration, and the previous `next` in each later one. */
export interface Carry {
  readonly variable: LoopVariable;
  readonly initial: Operand;
  readonly next: Operand;
  /** Where its last value is left, for the tasks after the loop. */
  readonly address: number;
}

/** A counted loop within a step. Its operands are all the values that its body takes from outside. */
export interface LoopTask extends Work {
  readonly kind: 'loop';
  readonly count: number;
  readonly counter: LoopVariable;
  readonly carries: readonly Carry[];
  readonly body: readonly Task[];
}

export type Task = Action | StateRead | StateWrite | LoopTask;
export type Operand = Leaf | LoopVariable | Task;

export const leaf = (emit: Emit): Leaf => ({ kind: 'leaf', emit });
export const constant = (code: bigint): Leaf => ({ kind: 'leaf', emit: () => i64.constant(code), constant: code });

/** Tasks from `first` to `last`, both included. */
export interface Span {
  readonly first: number;
  readonly last: number;
}

/** The tasks of one step, in an order that is valid to run them in. */
export class TaskList {
  /** The tasks outside any loop. Recurrences and barriers are positions in this array. */
  readonly tasks: Task[] = [];
  /**
   * Spans of tasks that share memory from one step to the next, as a feedback loop does. A step must finish the whole
   * span before the next step enters it, so the span must stay in one partition.
   */
  readonly recurrences: Span[] = [];
  /** The positions at which a new partition should start if it can. They affect speed only. */
  readonly barriers = new Set<number>();
  #open = this.tasks;

  add<T extends Task>(task: T): T {
    this.#open.push(task);
    return task;
  }

  compute(operands: readonly Operand[], cost: number, emit: Emit): Operand {
    return this.add({ kind: 'compute', operands, cost, emit });
  }

  effect(operands: readonly Operand[], emit: Emit): void {
    this.add({ kind: 'effect', operands, cost: 1, emit });
  }

  /** The tasks that `describe` adds become the body of one loop task. */
  loop(count: number, counter: LoopVariable, describe: () => readonly Carry[]): void {
    const [outer, body] = [this.#open, [] as Task[]];
    this.#open = body;
    const carries = describe();
    this.#open = outer;
    const inside = new Set<Operand>(body);
    const used = [...body.flatMap((task) => task.operands), ...carries.flatMap(({ initial, next }) => [initial, next])];
    const operands = [...new Set(used)].filter((operand) => !inside.has(operand));
    const cost = body.reduce((total, task) => total + task.cost, 4 + carries.length);
    this.add({ kind: 'loop', operands, cost, count, counter, carries, body });
  }
}
