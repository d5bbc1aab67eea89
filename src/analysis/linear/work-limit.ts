/**
 * A count of the operations that an analysis may still do. Work is never bounded by a clock, so every result repeats.
 */
export class WorkLimit {
  constructor(public left: number) {}

  /** Deducts `cost` and returns true if that much is left. Otherwise it deducts nothing. */
  afford(cost: number): boolean {
    if (cost > this.left) return false;
    this.left -= cost;
    return true;
  }

  /** Lets `work` spend up to `most` of this limit, so that one part of an analysis cannot starve the rest. */
  lend<T>(most: number, work: (allowance: WorkLimit) => T): T {
    const lent = Math.min(most, this.left);
    const allowance = new WorkLimit(lent);
    const result = work(allowance);
    this.left -= lent - allowance.left;
    return result;
  }
}
