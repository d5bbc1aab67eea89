import * as z from 'zod';
import { OptionError } from '../../common/errors.js';
import type { KernelBuilder } from '../../kernel/builder.js';
import type { Value } from '../../kernel/draft.js';
import { defineBlock } from '../block.js';

/** Batcher's odd-even merge sort, which has no branches. Comparisons whose results go unused are dropped later. */
function sorted(k: KernelBuilder, given: readonly Value[]): Value[] {
  const values = [...given];
  for (let run = 1; run < values.length; run *= 2)
    for (let gap = run; gap >= 1; gap /= 2)
      for (let start = gap % run; start + gap < values.length; start += 2 * gap)
        for (let low = start; low < start + gap && low + gap < values.length; low++) {
          const high = low + gap;
          if (Math.floor(low / (2 * run)) !== Math.floor(high / (2 * run))) continue;
          [values[low], values[high]] = [k.min(values[low], values[high]), k.max(values[low], values[high])];
        }
  return values;
}

export const median = defineBlock({
  type: 'median',
  summary:
    'The middle value of the latest `length` samples. It removes spikes of up to (length − 1)/2 samples, and delays ' +
    'an edge by as many. It is exact, and cannot overflow.',
  options: { length: z.int().min(3).max(31).describe('How many samples are compared. An odd number.') },
  examples: [{ length: 5 }],
  design({ length }) {
    if (length % 2 === 0)
      throw new OptionError(['length'], `${length} samples have no middle one.`, `Use ${length - 1} or ${length + 1}.`);
    const middle = (length - 1) / 2;
    return {
      hasNoCoefficients: true,
      ideal() {
        const window = new Float64Array(length);
        return (input) =>
          input.map((x) => {
            window.copyWithin(1, 0)[0] = x;
            return window.toSorted()[middle];
          });
      },
      build(k, x) {
        const line = k.line('window', length);
        k.push(line, x);
        const window = Array.from({ length }, (_, delay) => k.tap(line, delay));
        return sorted(k, window)[middle];
      },
    };
  },
});
