/** Work is bounded by counting operations, never by a clock, so that every result repeats. */
export class WorkLimit {
  constructor(public left: number) {}

  /** Takes `cost` if that much is left. */
  afford(cost: number): boolean {
    if (cost > this.left) return false;
    this.left -= cost;
    return true;
  }

  /** Lets `work` spend up to `most`, so that one piece of work cannot starve the rest. */
  lend<T>(most: number, work: (allowance: WorkLimit) => T): T {
    const lent = Math.min(most, this.left);
    const allowance = new WorkLimit(lent);
    const result = work(allowance);
    this.left -= lent - allowance.left;
    return result;
  }
}
