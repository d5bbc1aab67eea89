import { LIMITS } from '../../common/limits.js';
import type { Line } from '../../kernel/graph.js';
import { type Code, control, i32, i64, local, type Width } from './encoder.js';
import type { Layout } from './layout.js';
import { CHANNEL, type Emit, leaf, type Operand, PARAMETERS, type StridedAddress, type TaskList } from './task.js';

/** A vector load may reach this far past the latest sample. */
const OVERREACH_BYTES = 16;

interface LineUse {
  readonly pushesPerStep: number;
  readonly maxSteps: number;
  readonly isConvolved: boolean;
}

/**
 * The bytes that a sample takes in the line. V8 spends an instruction on sign-extending each 32-bit load, which matters
 * only in a convolution, so a convolved line of moderate length holds its samples in 64 bits.
 */
function widthOf({ format, length }: Line, { isConvolved }: LineUse): Width {
  if (format.bits <= 16) return 2;
  return isConvolved && length <= 2 * LIMITS.taps ? 8 : 4;
}

/**
 * A delay line as a window that slides along a longer buffer, and is copied back to the start between calls. No access
 * wraps round, a run of taps is contiguous, and a call overwrites nothing that it could still read.
 */
export class SlidingLine {
  readonly width: Width;
  readonly windowStart: StridedAddress;
  readonly #length: number;
  readonly #buffer: number;
  /** The address of an i32: how many bytes the window has slid. */
  readonly #position: number;
  readonly #slack: number;
  /** The pushes lowered so far in this step. A loop that is still being lowered counts for its first iteration only. */
  #pushed = 0;
  /** For each enclosing loop that pushes to this line, its counter and the pushes in one iteration. */
  #loops: readonly { readonly counter: Operand; readonly pushes: number }[] = [];
  /**
   * The position in the task list of the step's first read. A push after it may feed back, which makes a recurrence.
   */
  #firstRead?: number;
  /** Whether there has been a push since the last vector load. */
  #hasNewPush = false;

  constructor(
    readonly list: TaskList,
    layout: Layout,
    line: Line,
    use: LineUse,
  ) {
    const { pushesPerStep, maxSteps } = use;
    this.width = widthOf(line, use);
    this.#length = line.length;
    // The window is copied back once it has slid past the slack. Slack in proportion to the length keeps that copying
    // to a few bytes a sample.
    this.#slack = Math.max(line.length >> 2, 64) * this.width;
    this.#position = layout.channel.reserve(4);
    const stride = pushesPerStep * this.width;
    this.#buffer = layout.channel.reserve(line.length * this.width + this.#slack + maxSteps * stride + OVERREACH_BYTES);
    this.windowStart = { start: i32.add(CHANNEL, i32.load(CHANNEL, this.#position)), stride };
  }

  push(value: Operand): void {
    if (this.#firstRead !== undefined)
      this.list.recurrences.push({ first: this.#firstRead, last: this.list.tasks.length });
    this.#pushed++;
    this.#hasNewPush = true;
    const [base, offset] = [this.base(), this.#offset(0)];
    this.list.effect([value], (scope) => i64.store(this.width, base(scope), offset, scope.get(value)));
  }

  tap(delay: number): Operand {
    const [base, offset] = [this.base(), this.offsetToRead(delay)];
    return leaf((scope) => i64.load(this.width, base(scope), offset));
  }

  movingTap(delay: Operand): Operand {
    const [base, latest] = [this.base(), i32.constant(this.offsetToRead(0))];
    return this.list.compute([delay], 3, (scope) => {
      const back = i32.multiply(i32.fromI64(scope.get(delay)), i32.constant(this.width));
      return i64.load(this.width, i32.subtract(i32.add(base(scope), latest), back), 0);
    });
  }

  /** The address that offsets count from, at this point in the step. */
  base(): Emit {
    const loops = this.#loops;
    return (scope) =>
      loops.reduce(
        (address, { counter, pushes }) =>
          i32.add(address, i32.multiply(i32.fromI64(scope.get(counter)), i32.constant(pushes * this.width))),
        scope.pointer(this.windowStart),
      );
  }

  /** Starts a loop of `count` iterations, each of which pushes `pushes` samples. Call the result to end the loop. */
  enterLoop(counter: Operand, count: number, pushes: number): () => void {
    const outer = this.#loops;
    if (pushes > 0) this.#loops = [...outer, { counter, pushes }];
    return () => {
      this.#loops = outer;
      this.#pushed += (count - 1) * pushes;
    };
  }

  /** The offset from `base` of a vector whose oldest sample has this delay. */
  vectorOffset(delay: number): number {
    // A vector load of samples that were only just stored one at a time defeats the processor's store forwarding, and
    // stalls. It is faster in a later partition, which runs after all of the call's pushes.
    if (this.#hasNewPush) this.list.barriers.add(this.list.tasks.length);
    this.#hasNewPush = false;
    return this.offsetToRead(delay);
  }

  /** Moves the window on after a call. `scratch` is an i32 local. */
  slide(scratch: number): Code {
    const moved = i32.multiply(local.get(PARAMETERS.steps), i32.constant(this.windowStart.stride));
    const start = i32.add(CHANNEL, i32.constant(this.#buffer));
    return [
      local.set(scratch, i32.add(i32.load(CHANNEL, this.#position), moved)),
      control.when(
        i32.above(local.get(scratch), i32.constant(this.#slack)),
        control.copy(start, i32.add(start, local.get(scratch)), i32.constant(this.#length * this.width)),
        local.set(scratch, i32.constant(0)),
      ),
      i32.store(CHANNEL, this.#position, local.get(scratch)),
    ];
  }

  offsetToRead(delay: number): number {
    this.#firstRead ??= this.list.tasks.length;
    return this.#offset(delay);
  }

  #offset(delay: number): number {
    return this.#buffer + (this.#length + this.#pushed - 1 - delay) * this.width;
  }
}
