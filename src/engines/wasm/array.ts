import type { KernelArray } from '../../kernel/graph.js';
import { type Code, i32, i64, type Width } from './encoder.js';
import type { Layout } from './layout.js';
import { CHANNEL, type Operand, type TaskList } from './task.js';

/** A kernel's array in a channel's memory. */
export class ChannelArray {
  readonly width: Width;
  /** In bytes from the start of the channel's memory. */
  readonly address: number;
  #firstUse?: number;

  constructor(
    private readonly list: TaskList,
    layout: Layout,
    { format, length, initial }: KernelArray,
  ) {
    this.width = format.bits <= 16 ? 2 : format.bits <= 32 ? 4 : 8;
    this.address = layout.channel.reserve(length * this.width);
    if (!initial) return;
    const Words = this.width === 4 ? Int32Array : Int16Array;
    const data = this.width === 8 ? BigInt64Array.from(initial) : Words.from(initial.map(Number));
    layout.arrays.push({ address: this.address, data });
  }

  load(index: Operand): Operand {
    this.noteUse();
    return this.list.compute([index], 3, (scope) => i64.load(this.width, this.at(scope.get(index)), this.address));
  }

  store(index: Operand, value: Operand): void {
    this.noteUse();
    this.list.effect([index, value], (scope) =>
      i64.store(this.width, this.at(scope.get(index)), this.address, scope.get(value)),
    );
  }

  /** The address of element `index` without the constant `address`, which a load or store adds as its offset. */
  at(index: Code): Code {
    return i32.add(CHANNEL, i32.fromI64(i64.shiftLeft(index, Math.log2(this.width))));
  }

  /**
   * Records that the next task uses the array. Every step overwrites the same elements, so all tasks from the array's
   * first use to this one must be in one partition.
   */
  noteUse(): void {
    const last = this.list.tasks.length;
    this.#firstUse ??= last;
    this.list.recurrences.push({ first: this.#firstUse, last });
  }
}
