import * as z from 'zod';
import { OptionError } from '../common/errors.js';
import { type Block, defineBlock, type Part } from './block.js';
import { nestedBlock } from './fields.js';
import { buildSeries, outputPortsOf, rateOf } from './series.js';

export const sumOf = (branches: readonly (readonly Part[])[]): Block => ({
  branches,
  source: branches.every((branch) => branch.some(({ block }) => block.source)),
  build: (k, x) =>
    k.narrow(
      'sum',
      branches.map((branch) => buildSeries(k, branch, x)).reduce((a, b) => k.add(a, b)),
    ),
});

export const parallel = defineBlock({
  type: 'parallel',
  summary: 'Feeds each branch the same input, adds their outputs exactly, and narrows the sum once.',
  options: {
    branches: z.array(z.array(nestedBlock)).min(1).describe('Lists of blocks. An empty list passes the input on.'),
  },
  examples: [
    {
      branches: [
        [{ type: 'gain', gain: 0.5 }],
        [
          { type: 'delay', samples: 3 },
          { type: 'fir', taps: [0.2, 0.2], format: 'q31' },
        ],
      ],
    },
  ],
  design(options, context) {
    const branches = options.branches.map((specs, index) => context.designChain(specs, ['branches', index]));
    branches.forEach((branch, index) => {
      const wide = branch.findIndex(({ block }) => outputPortsOf(block).length > 1);
      if (wide >= 0) {
        const remedy = 'Move this block out of the parallel, and join the signals with `from` and a mix.';
        throw new OptionError(['branches', index, wide], 'A block in a branch cannot have several outputs.', remedy);
      }
      const at = branch.findIndex(({ block }) => rateOf(block).inputs !== 1 || rateOf(block).outputs !== 1);
      if (at < 0) return;
      throw new OptionError(
        ['branches', index, at],
        'A branch cannot change the sample rate.',
        'Move this block out of the parallel.',
      );
    });
    return sumOf(branches);
  },
});
