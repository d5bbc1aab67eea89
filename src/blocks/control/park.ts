import type { Value } from '../../kernel/draft.js';
import { type Block, defineBlock } from '../block.js';
import { sineAndCosine } from '../functions/sine-cosine.js';

/** Rotates the vector in the first two inputs by `direction` times the third, an angle in fractions of π. */
const rotation = (inputPorts: readonly string[], outputPorts: readonly string[], direction: 1 | -1): Block => ({
  inputPorts,
  outputPorts,
  hasNoCoefficients: true,
  ideal: () => (input) =>
    new Float64Array((2 * input.length) / 3).map((_, place) => {
      const first = 3 * (place >> 1);
      const [x, y, angle] = [input[first], input[first + 1], direction * Math.PI * input[first + 2]];
      return place % 2 === 0 ? x * Math.cos(angle) - y * Math.sin(angle) : x * Math.sin(angle) + y * Math.cos(angle);
    }),
  build(k, x, y, angle) {
    const { sin, cos } = sineAndCosine(k, angle);
    const [forward, back] = direction > 0 ? [sin, k.negate(sin)] : [k.negate(sin), sin];
    const output = (name: string, ofX: Value, ofY: Value): [string, Value] => {
      const terms = [[ofX, x] as const, [ofY, y] as const];
      return [name, k.narrow(name, k.dot(`${name}Acc`, terms))];
    };
    return Object.fromEntries([output(outputPorts[0], cos, back), output(outputPorts[1], forward, cos)]);
  },
});

const OVERFLOW = 'It can overflow only where the length of the vector reaches 1.';

export const park = defineBlock({
  type: 'park',
  summary: `The Park transform, to ports \`d\` and \`q\`: d = α·cos θ + β·sin θ, q = β·cos θ − α·sin θ, where θ is π times the third input. ${OVERFLOW}`,
  options: {},
  examples: [{ from: ['alpha', 'beta', 'angle'] }],
  design: () => rotation(['alpha', 'beta', 'angle'], ['d', 'q'], -1),
});

export const inversePark = defineBlock({
  type: 'inverse-park',
  summary: `The inverse Park transform, to ports \`alpha\` and \`beta\`: α = d·cos θ − q·sin θ, β = d·sin θ + q·cos θ. ${OVERFLOW}`,
  options: {},
  examples: [{ from: ['d', 'q', 'angle'] }],
  design: () => rotation(['d', 'q', 'angle'], ['alpha', 'beta'], 1),
});
