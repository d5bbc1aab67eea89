import type { KernelBuilder } from '../../kernel/builder.js';
import type { Value } from '../../kernel/draft.js';
import { defineBlock } from '../block.js';
import { TRUNCATE } from '../signal/parts/formats.js';
import { cosineIn, quarterTurnBack } from '../signal/parts/oscillator.js';

/**
 * The sine and cosine of an angle in fractions of π, which may have any format and wraps at ±1. Both fit the builder's
 * format and stay short of ±1, so a product with a sample cannot overflow. A second call needs a scope of its own.
 */
export function sineAndCosine(k: KernelBuilder, angle: Value): { sin: Value; cos: Value } {
  const own = k.scope('sincos');
  const cosine = cosineIn(own);
  const turns = own.narrow('turns', own.shift(angle, -1), { bits: 31, fraction: 31 }, TRUNCATE);
  return { sin: cosine(quarterTurnBack(own, turns)), cos: cosine(turns) };
}

export const sincos = defineBlock({
  type: 'sincos',
  summary: 'sin(π·x) and cos(π·x), on the ports `sin` and `cos`. Both stay short of ±1, so it cannot overflow.',
  options: {},
  examples: [{}],
  design: () => ({
    outputPorts: ['sin', 'cos'],
    hasNoCoefficients: true,
    ideal: () => (input) =>
      new Float64Array(2 * input.length).map((_, n) => (n % 2 ? Math.cos : Math.sin)(Math.PI * input[n >> 1])),
    build: sineAndCosine,
  }),
});
