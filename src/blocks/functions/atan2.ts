import * as z from 'zod';
import { fullScale, sampleQFormat } from '../../fixed/arithmetic.js';
import type { KernelBuilder } from '../../kernel/builder.js';
import type { Value } from '../../kernel/draft.js';
import { defineBlock } from '../block.js';
import { NEAREST } from '../signal/parts/formats.js';
import { curve } from './curve.js';
import { belowOne, ofPairs } from './samples.js';

/** Finds the angle in the first octant, from the smaller side over the larger, and reflects it into its own. */
function angleOf(k: KernelBuilder, y: Value, x: Value): Value {
  const { fraction } = sampleQFormat(k.arithmetic.format);
  const [zero, across, up] = [k.integer(0), k.abs(x), k.abs(y)];
  // At the origin this divides 0 by one step.
  const larger = k.max(k.max(across, up), k.constant(2 ** -fraction));
  const tangent = k.divide(
    'tangent',
    k.min(across, up),
    larger,
    { bits: 32, fraction: Math.min(fraction, 30) },
    NEAREST,
  );
  const eighths = curve(k.scope('atan'), (u) => (4 * Math.atan(u)) / Math.PI, tangent);
  const inOctant = k.shift(eighths, -2);
  const inQuadrant = k.select(k.less(across, up), k.subtract(k.constant(0.5), inOctant), inOctant);
  const inHalf = k.select(k.less(x, zero), k.subtract(k.integer(1), inQuadrant), inQuadrant);
  return k.select(k.less(y, zero), k.negate(inHalf), inHalf);
}

export const atan2 = defineBlock({
  type: 'atan2',
  summary:
    'The angle of the point (x, y) as a fraction of π. `from` names y and then x, as in C. The origin gives 0, and ' +
    '+π gives the largest sample, so it cannot overflow.',
  options: {
    threshold: z
      .number()
      .min(0)
      .max(0.5)
      .default(0)
      .describe('It gives 0 while |x| and |y| are both under this. After filters, set it above their noise.'),
  },
  examples: [{ from: ['y', 'x'] }],
  design: ({ threshold }) => ({
    inputPorts: ['y', 'x'],
    hasNoCoefficients: true,
    // Adding 0 turns −0, which fixed point does not have, into 0.
    ideal: () =>
      ofPairs((y, x) => (Math.max(Math.abs(x), Math.abs(y)) < threshold ? 0 : Math.atan2(y + 0, x + 0) / Math.PI)),
    build(k, y, x) {
      const angle = belowOne(k, angleOf(k, y, x));
      if (threshold === 0) return k.narrow('y', angle);
      const scale = fullScale(k.arithmetic.format);
      const isFaint = k.less(k.max(k.abs(x), k.abs(y)), k.constant(Math.ceil(threshold * scale) / scale));
      return k.narrow('y', k.select(isFaint, k.integer(0), angle));
    },
  }),
});
