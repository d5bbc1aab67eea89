import fc from 'fast-check';
import { expect, test } from 'vitest';
import { Stepper } from '../../src/engines/stepper.js';
import { toSamples } from '../../src/fixed/arithmetic.js';
import { fitsIn } from '../../src/fixed/format.js';
import { rangeBeforeOverflow } from '../../src/kernel/range.js';
import { edgySignal, randomProgram } from '../support/random-kernel.js';

test('no value of a random kernel leaves its range or its format, and the generator reaches every operation', () => {
  const seen = new Set();
  fc.assert(
    fc.property(randomProgram(), edgySignal(60), ({ stages: [{ kernel }] }, signal) => {
      const within = (code, { min, max }) => code >= min && code <= max;
      const stepper = new Stepper(kernel, (node, exact) => {
        expect(within(exact, rangeBeforeOverflow(kernel, node))).toBe(true);
      });
      const codes = Array.from(toSamples(signal, kernel.inputFormat), BigInt);
      for (let n = 0; n < codes.length; n += kernel.inputs) {
        stepper.step(codes.slice(n, n + kernel.inputs));
        const strays = kernel.nodes.filter(
          (node, id) => !within(stepper.values[id], node.range) || !fitsIn(stepper.values[id], node.format.bits),
        );
        expect(strays).toEqual([]);
      }
      for (const node of kernel.nodes) seen.add(node.op);
    }),
    { numRuns: 300 },
  );
  const all =
    'add and carry constant contents convolve divide dot end equal inner input inputAt less load lookup loop max min ' +
    'multiply narrow or parameter pick push residue result scale select shift signBits sqrt state store subtract tap xor';
  expect([...seen].sort().join(' ')).toBe(all);
});
