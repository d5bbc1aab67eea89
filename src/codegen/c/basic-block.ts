import type { Statement } from './arithmetic/body.js';
import type { Op } from './arithmetic/expression.js';

/** Statements that always run together, with the counts that the estimate needs to price them. */
export interface BasicBlock {
  readonly statements: readonly Statement[];
  /** The registers that pointers and loop counters occupy meanwhile. */
  readonly pointers: number;
  /**
   * The unroll factor, if it is the body of a loop that can keep values in registers between iterations; otherwise 0.
   */
  readonly unroll: number;
  /** How many copies of it the code holds, which decides its flash. */
  readonly copies: number;
  /** How many times it runs, which decides its cycles. */
  readonly times: number;
}

/** A basic block for work that has no statements of its own, such as a loop's test or a call. */
export const overhead = (ops: readonly Op[], times: number, copies = 1): BasicBlock => ({
  ...once([{ code: '', reads: [], ops }], 0),
  copies,
  times,
});

export const once = (statements: readonly Statement[], pointers: number): BasicBlock => ({
  statements,
  pointers,
  unroll: 0,
  copies: 1,
  times: 1,
});

export const repeated = (basicBlocks: readonly BasicBlock[], times: number): BasicBlock[] =>
  basicBlocks.map((basicBlock) => ({ ...basicBlock, times: basicBlock.times * times }));
