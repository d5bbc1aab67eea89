import fc from 'fast-check';
import { expect, test } from 'vitest';
import { flattened } from '../../src/analysis/flatten/index.js';
import { ReferenceEngine } from '../../src/engines/reference.js';
import { toSamples } from '../../src/fixed/arithmetic.js';
import { unroll } from '../../src/kernel/unroll.js';
import { edgySignal, randomProgram } from '../support/random-kernel.js';

function outcome(program, signal) {
  const engine = new ReferenceEngine(program, 1);
  return { output: [...engine.process(toSamples(signal, program.format))], counts: engine.overflowCounts() };
}

test.each([
  ['unrolling every loop', (kernel) => unroll(kernel)],
  ['unrolling the inner loops', (kernel) => unroll(kernel, ({ outer }) => outer !== undefined)],
  ['unrolling the outer loops', (kernel) => unroll(kernel, ({ outer }) => outer === undefined)],
  ['flattening for analysis', flattened],
])('%s changes no code and no count of overflows', (_, change) => {
  fc.assert(
    fc.property(randomProgram({ ports: true }), edgySignal(90), (program, signal) => {
      const stages = program.stages.map((stage) => ({ ...stage, kernel: change(stage.kernel) }));
      expect(outcome({ ...program, stages }, signal)).toEqual(outcome(program, signal));
    }),
    { numRuns: Number(process.env.FXSIM_RUNS ?? 60) },
  );
});
