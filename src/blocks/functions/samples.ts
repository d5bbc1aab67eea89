import { fullScale } from '../../fixed/arithmetic.js';
import type { KernelBuilder } from '../../kernel/builder.js';
import type { Value } from '../../kernel/draft.js';
import type { IdealModel } from '../block.js';

/** Holds a value to the largest sample. A result of exactly 1 is then one step short, and is no overflow. */
export const belowOne = (k: KernelBuilder, value: Value): Value =>
  k.min(value, k.constant(1 - 1 / fullScale(k.arithmetic.format)));

/** The ideal model of a function of two inputs. */
export const ofPairs =
  (f: (a: number, b: number) => number): IdealModel =>
  (input) =>
    new Float64Array(input.length / 2).map((_, n) => f(input[2 * n], input[2 * n + 1]));
