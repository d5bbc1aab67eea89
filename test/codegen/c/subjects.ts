import fc from 'fast-check';
import { toSamples } from '../../../src/fixed/arithmetic.js';
import { portCounts } from '../../../src/kernel/graph.js';
import { edgySignal } from '../../support/random-kernel.js';

/** Moderate noise, then the edges of the range, then a full-scale square wave that overloads most filters. */
export function testSignal(format, length, seed) {
  const [edgy] = fc.sample(edgySignal(Math.min(length, 401)), { numRuns: 1, seed });
  const shaped = Array.from({ length }, (_, i) => edgy[i % edgy.length]).map((value, i) =>
    i < length / 3 ? value / 8 : i < (2 * length) / 3 ? value : i % 22 < 11 ? 1 : -1,
  );
  return toSamples(shaped, format);
}

/** A write to every parameter at each end of its range and just past it, and one to an index that is not there. */
function setsOf({ stages }) {
  const formats = stages.flatMap(({ kernel }) => kernel.parameters.map(({ format }) => format));
  const sets = formats.flatMap(({ bits }, index) => {
    const top = 2 ** (bits - 1);
    return [-top, top - 1, Math.floor(top / (3 + index)), ...(bits < 32 ? [top, -top - 1] : [])].map((code) => [
      index,
      code,
    ]);
  });
  return [...sets, [formats.length, 0], [-1, 0]];
}

export const subjectOf = (label, program, { length = 400, seed = 1, optimise = undefined } = {}) => ({
  label,
  program,
  optimise,
  input: testSignal(program.format, length * portCounts(program).inputs, seed),
  sets: setsOf(program),
});

export const sampled = (label, programs, count, { seed = 1, ...options } = {}) =>
  fc
    .sample(programs, { numRuns: count, seed })
    .map((program, index) => subjectOf(`${label} ${index}`, program, { ...options, seed: seed + index }));

export const forSize = (subjects) =>
  subjects.map((subject) => ({ ...subject, label: `${subject.label}, size first`, optimise: 'size' }));
