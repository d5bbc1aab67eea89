import * as z from 'zod';
import { defineBlock } from '../block.js';
import { TRUNCATE } from '../signal/parts/formats.js';

const WORD_BITS = 16;

export const pdm = defineBlock({
  type: 'pdm',
  summary:
    "Unpacks a one-bit stream. Each input sample is a word of 16 bits, in Q31 the sample's upper half, and each bit " +
    'becomes +0.5 or −0.5, at 16 times the rate. Follow it with a `cic`. It is exact, and cannot overflow.',
  options: { firstBit: z.enum(['msb', 'lsb']).default('msb').describe('The end of a word that came first.') },
  examples: [{}],
  design({ firstBit }) {
    const places = Array.from({ length: WORD_BITS }, (_, i) => (firstBit === 'msb' ? WORD_BITS - 1 - i : i));
    return {
      rate: { inputs: 1, outputs: WORD_BITS },
      hasNoCoefficients: true,
      ideal: () => (input) =>
        new Float64Array(WORD_BITS * input.length).map((_, n) => {
          const word = Math.floor(input[Math.floor(n / WORD_BITS)] * 2 ** (WORD_BITS - 1));
          return ((word >> places[n % WORD_BITS]) & 1) - 0.5;
        }),
      build(k, x) {
        const word = k.narrow('word', k.shift(x, WORD_BITS - 1), { bits: WORD_BITS, fraction: 0 }, TRUNCATE);
        return places.map((place) => k.subtract(k.shift(k.and(word, k.integer(2 ** place)), -place), k.constant(0.5)));
      },
    };
  },
});
