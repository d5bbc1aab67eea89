import fc from 'fast-check';
import { STRUCTURE_NAMES } from '../../src/blocks/structures/index.js';
import { InputError } from '../../src/common/errors.js';
import { createEngine } from '../../src/engines/create.js';
import { Stepper } from '../../src/engines/stepper.js';
import { createSamples, fullScale } from '../../src/fixed/arithmetic.js';
import { ROUNDINGS } from '../../src/fixed/rounding.js';
import { placeIn } from '../../src/kernel/graph.js';
import { compilePipeline } from '../../src/pipeline/pipeline.js';

export const chainOf = (chain, settings = {}) => compilePipeline({ sampleRate: 48000, chain, ...settings });
export const kernelOf = (build, settings = {}) => chainOf([{ type: 'kernel', build }], settings);
export const resonator = (b0, radius, angle) => [b0, 0, 0, 1, -2 * radius * Math.cos(angle), radius * radius];

/** y = narrow(gain·x + Σ feedback[delay]·y[n − delay]), on a delay line. */
export const recursion =
  (gain, feedback, format = 'q8.24') =>
  (k, x) => {
    const line = k.line('past', Math.max(...Object.keys(feedback).map(Number)));
    const terms = Object.entries(feedback).map(([delay, a]) => [k.constant(a, format), k.tap(line, Number(delay) - 1)]);
    const y = k.narrow('y', k.dot('acc', [[k.constant(gain, format), x], ...terms]));
    k.push(line, y);
    return y;
  };

const between = (min, max) =>
  fc.noBias(fc.integer({ min: 0, max: 10_000 })).map((n) => min + ((max - min) * n) / 10_000);

const arithmetic = {
  format: fc.constantFrom('q15', 'q15', 'q31'),
  rounding: fc.constantFrom(...ROUNDINGS),
  overflow: fc.constantFrom('saturate', 'wrap'),
};

const section = fc
  .tuple(between(-0.6, 0.6), between(-0.6, 0.6), between(-0.6, 0.6), between(-0.97, 0.97), between(-0.9, 0.96))
  .map(([b0, b1, b2, k1, k2]) => [b0, b1, b2, 1, k1 * (1 + k2), k2]);

/** A linear kernel of no known structure: states, a line, error feedback, rounded products, an offset. */
const tangle = fc.noBias(fc.array(fc.nat(9999), { minLength: 80, maxLength: 80 })).map((draws) => (k, x) => {
  let next = 0;
  const below = (n) => draws[next++ % draws.length] % n;
  const weight = (most) => k.constant((below(2001) / 1000 - 1) * most, 'q2.14');
  const states = Array.from({ length: 1 + below(3) }, (_, i) => k.state(`z${i}`, undefined, below(6) ? 0 : 0.1));
  const line = k.line('line', 9);
  const pool = [x, ...states, k.tap(line, below(9))];
  const mix = (name) => {
    const terms = Array.from({ length: 1 + below(3) }, () => [weight(0.7), pool[below(pool.length)]]);
    const options = below(4) ? {} : { productShift: 12, productRounding: ROUNDINGS[below(5)] };
    const sum = k.dot(
      `${name}Acc`,
      [[weight(0.6), x], ...terms, ...(below(8) ? [] : [[weight(0.1), weight(1)]])],
      options,
    );
    if (below(4)) return k.narrow(name, sum);
    const lost = k.state(`${name}Lost`, { bits: 24, fraction: sum.format.fraction });
    const result = k.narrow(
      name,
      k.dot(`${name}Fed`, [k.narrow(`${name}Sum`, sum, { ...sum.format, bits: 60 }), lost]),
    );
    k.update(lost, k.residue(result));
    return result;
  };
  for (const [i, state] of states.entries()) k.update(state, pool[pool.push(mix(`n${i}`)) - 1]);
  k.push(line, mix('pushed'));
  pool.push(k.narrow('run', k.convolve('runAcc', line, [0.3, -0.2, 0.4], { delay: below(5) })));
  return mix('y');
});

const simpleBlock = fc.oneof(
  fc.record({
    type: fc.constant('sos'),
    sections: fc.array(section, { minLength: 1, maxLength: 2 }),
    structure: fc.constantFrom(...STRUCTURE_NAMES),
    ...arithmetic,
  }),
  fc.record({ type: fc.constant('kernel'), build: tangle, ...arithmetic }),
  fc.record({
    type: fc.constant('fir'),
    taps: fc.array(between(-0.8, 0.8), { minLength: 1, maxLength: 6 }),
    ...arithmetic,
  }),
  fc.record({ type: fc.constant('gain'), gain: between(-3, 3), ...arithmetic }),
);

const block = fc.oneof(
  { weight: 5, arbitrary: simpleBlock },
  {
    weight: 1,
    arbitrary: fc.tuple(simpleBlock, simpleBlock).map(([a, b]) => ({ type: 'parallel', branches: [[a], [b]] })),
  },
);

/** Chains of linear blocks in any structure and arithmetic. A few are unstable. */
export const linearChain = fc
  .tuple(fc.array(block, { minLength: 1, maxLength: 3 }), arithmetic.format)
  .map(([chain, format]) => {
    try {
      return chainOf(chain, { format });
    } catch (error) {
      if (error instanceof InputError) return undefined;
      throw error;
    }
  })
  .filter((pipeline) => pipeline !== undefined);

export const level = fc.constantFrom(1, 1, 0.7, 0.4, 0.2, 0.05);

/** Codes for shares of `peak`, which is a share of full scale. */
export function codesAt(format, peak, shares) {
  const most = Math.floor(peak * fullScale(format));
  const samples = createSamples(format, shares.length);
  return samples.map((_, n) => Math.min(Math.trunc(shares[n] * most), fullScale(format) - 1));
}

/** Runs from reset. `overflowed` holds "block/node" for each site that did. */
export function run(program, input, engine = createEngine(program)) {
  engine.reset();
  const output = engine.process(input).slice();
  const counts = engine.overflowCounts();
  const overflowed = program.stages
    .flatMap((own, stage) =>
      own.kernel.sites.flatMap(({ name }, site) => (counts[stage][site] > 0 ? placeIn(own, name) : [])),
    )
    .map(({ block, node }) => `${block}/${node}`);
  return { output, overflowed };
}

/** By "block/node", the site's codes on the reference stepper, for a chain that keeps the rate. */
export function trace({ stages }, input) {
  const steppers = stages.map(({ kernel }) => new Stepper(kernel));
  const traces = new Map();
  for (const sample of input) {
    steppers.reduce((code, stepper, stage) => {
      const [output] = stepper.step([code]);
      for (const [id, node] of stepper.kernel.nodes.entries()) {
        if (!('site' in node)) continue;
        const name = `${stages[stage].name}/${stepper.kernel.sites[node.site].name}`;
        (traces.get(name) ?? traces.set(name, []).get(name)).push(stepper.values[id]);
      }
      return output;
    }, BigInt(sample));
  }
  return traces;
}
