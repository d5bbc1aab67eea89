import { LIMITS } from '../../common/limits.js';
import type { Line } from '../../kernel/graph.js';
import { type Code, control, i32, i64, local, type Width } from './encoder.js';
import type { Layout } from './layout.js';
import { CHANNEL, type Emit, leaf, type Operand, PARAMETERS, type Stream, type TaskList } from './task.js';

/** A vector load may reach this far past the latest sample. */
const OVERREACH_BYTES = 16;

interface LineUse {
  readonly pushesPerStep: number;
  readonly maxSteps: number;
  readonly isConvolved: boolean;
}

/** V8 spends an instruction on widening each narrow load, which only a convolution does often enough to matter. */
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
  readonly stream: Stream;
  readonly #length: number;
  readonly #buffer: number;
  /** The address of an i32: how many bytes the window has slid. */
  readonly #slid: number;
  readonly #slack: number;
  /** The pushes so far in this step, as they stand in the first iteration of each open loop. */
  #pushed = 0;
  /** For each open loop that pushes, its counter and the pushes in one iteration. */
  #loops: readonly { readonly counter: Operand; readonly pushes: number }[] = [];
  #firstRead?: number;
  #isFresh = false;

  constructor(
    readonly list: TaskList,
    layout: Layout,
    line: Line,
    use: LineUse,
  ) {
    const { pushesPerStep, maxSteps } = use;
    this.width = widthOf(line, use);
    this.#length = line.length;
    // Slack in proportion to the length keeps the copying to a few bytes a sample.
    this.#slack = Math.max(line.length >> 2, 64) * this.width;
    this.#slid = layout.channel.reserve(4);
    const stride = pushesPerStep * this.width;
    this.#buffer = layout.channel.reserve(line.length * this.width + this.#slack + maxSteps * stride + OVERREACH_BYTES);
    this.stream = { start: i32.add(CHANNEL, i32.load(CHANNEL, this.#slid)), stride };
  }

  push(value: Operand): void {
    if (this.#firstRead !== undefined)
      this.list.recurrences.push({ first: this.#firstRead, last: this.list.tasks.length });
    this.#pushed++;
    this.#isFresh = true;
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
        scope.cursor(this.stream),
      );
  }

  /** Starts a loop that pushes so many samples in each iteration. The function that it gives ends that loop. */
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
    // A wide load stalls on a narrow store that is still in flight.
    if (this.#isFresh) this.list.barriers.add(this.list.tasks.length);
    this.#isFresh = false;
    return this.offsetToRead(delay);
  }

  /** Moves the window on after a call. `scratch` is an i32 local. */
  slide(scratch: number): Code {
    const moved = i32.multiply(local.get(PARAMETERS.steps), i32.constant(this.stream.stride));
    const start = i32.add(CHANNEL, i32.constant(this.#buffer));
    return [
      local.set(scratch, i32.add(i32.load(CHANNEL, this.#slid), moved)),
      control.when(
        i32.above(local.get(scratch), i32.constant(this.#slack)),
        control.copy(start, i32.add(start, local.get(scratch)), i32.constant(this.#length * this.width)),
        local.set(scratch, i32.constant(0)),
      ),
      i32.store(CHANNEL, this.#slid, local.get(scratch)),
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
