import fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import { idealModel } from '../../src/analysis/ideal.js';
import { overflowBounds } from '../../src/analysis/overflow/index.js';
import { stabilityOf } from '../../src/analysis/stability.js';
import { fullScale, toSamples } from '../../src/fixed/arithmetic.js';
import { createPipeline, Processor } from '../../src/index.js';
import { run } from '../analysis/linear-support.js';
import { fxsim } from '../support/cli.js';
import { randomGraph, simulateGraph } from '../support/random-graph.js';
import { scratchFolder } from '../support/scratch.js';

const scratch = scratchFolder();
const numRuns = Number(process.env.FXSIM_RUNS ?? 40);
const wobble = (length, peak) => Array.from({ length }, (_, n) => peak * Math.sin(n * n));
const distance = (a, b) => Math.max(...b.map((due, i) => Math.abs(a[i] - due)));
const outputOf = (spec, input, engine = 'wasm') => [
  ...new Processor(createPipeline({ sampleRate: 8000, ...spec }), { engine }).process(input),
];

describe('a random graph', () => {
  it('computes what its wires say, in its ideal model and on both engines', () => {
    fc.assert(
      fc.property(randomGraph, (spec) => {
        const input = wobble(60 * spec.inputs.length, 0.02);
        const [pipeline, expected] = [createPipeline(spec), simulateGraph(spec, input)];
        fc.pre(Math.max(...expected.map(Math.abs)) < 0.2);
        expect(distance(idealModel(pipeline.stages)(Float64Array.from(input)), expected)).toBeLessThan(1e-12);
        const [codes, reference] = ['wasm', 'reference'].map((engine) =>
          outputOf(spec, toSamples(input, spec.format), engine),
        );
        expect(codes).toEqual(reference);
        expect(
          distance(
            codes.map((code) => code / fullScale(spec.format)),
            expected,
          ),
        ).toBeLessThan(0.002);
      }),
      { numRuns },
    );
  });

  it('keeps its proofs on the worst input for each block, with each input at its own level', () => {
    const seen = { proved: 0, overflows: 0, undecided: 0 };
    const level = fc.constantFrom(1, 0.7, 0.4, 0.1);
    fc.assert(
      fc.property(randomGraph, fc.tuple(level, level, level), (spec, all) => {
        const [pipeline, ports, frames] = [createPipeline(spec), spec.inputs.length, 150];
        const levels = all.slice(0, ports);
        const bounds = overflowBounds(pipeline, levels, { effort: 0.05 });
        const fitted = (shares) => toSamples(shares, spec.format).map((code) => code - Math.sign(code));
        const worstFor = ({ name }) => {
          const responses = levels.map((_, port) =>
            simulateGraph({ ...spec, outputs: [name] }, new Array(frames * ports).fill(0).with(port, 1)).reverse(),
          );
          return responses[0].flatMap((_, n) => levels.map((peak, port) => peak * Math.sign(responses[port][n])));
        };
        const inputs = spec.chain
          .map(worstFor)
          .flatMap((shares) => [shares, shares.map((share) => -share)].map(fitted));
        const overflowed = inputs.flatMap((input) => run(pipeline, input).overflowed);
        for (const { block, node, verdict, witness } of bounds) {
          seen[verdict]++;
          if (verdict === 'proved') expect(overflowed).not.toContain(`${block}/${node}`);
          if (!witness) continue;
          expect(run(pipeline, witness).overflowed).toContain(`${block}/${node}`);
          expect(witness.every((code, i) => Math.abs(code) <= levels[i % ports] * fullScale(spec.format))).toBe(true);
        }
      }),
      { numRuns },
    );
    expect(Math.min(seen.proved / 4, seen.overflows)).toBeGreaterThan(seen.undecided);
  });
});

describe('a graph', () => {
  it('reads a later block as it was one sample earlier', () => {
    const chain = [
      { name: 'sum', type: 'mix', from: ['x', 'half'] },
      { name: 'half', type: 'gain', gain: 0.5 },
    ];
    expect(outputOf({ inputs: ['x'], chain, outputs: ['sum', 'half'] }, [64, 0, 0])).toEqual([64, 32, 32, 16, 16, 8]);
  });

  it.each([
    [0.9, 'stable'],
    [1.1, 'unstable'],
  ])('is judged closed: a loop gain of %d is %s', (gain, verdict) => {
    const chain = [
      { name: 'sum', type: 'mix', from: ['x', 'late'], gains: [0.05, gain] },
      { name: 'late', type: 'delay', samples: 3 },
    ];
    const { stages } = createPipeline({ sampleRate: 8000, inputs: ['x'], chain });
    expect(stabilityOf(stages[0])).toMatchObject({ verdict, poleRadius: expect.closeTo(gain ** (1 / 4), 4) });
  });

  it('gives a branch that changes the rate the bits that it has alone', () => {
    const branch = [
      { type: 'decimate', factor: 3 },
      { type: 'biquad', shape: 'lowpass', frequency: 500, format: 'q31' },
      { name: 'up', type: 'interpolate', factor: 3 },
    ];
    const input = toSamples(wobble(300, 0.4), 'q15');
    const alone = outputOf({ chain: branch }, input);
    expect(outputOf({ inputs: ['x'], chain: branch, outputs: ['x', 'up'] }, input)).toEqual(
      alone.flatMap((y, n) => [input[n], y]),
    );
  });
});

describe('a slip in the wiring gets exit 2 and its place', () => {
  const gain = (name, from) => `  - { name: ${name}, type: gain, gain: 0.5, from: ${from} }\n`;

  it.each([
    [
      'an unknown name',
      `inputs: [left]\nchain:\n${gain('g', 'lfet')}`,
      /:4:\d+: chain\[0\].from: No input or block is named "lfet"\..*"left"/s,
    ],
    ['an unknown port', `inputs: [a]\nchain:\n${gain('g', 'a')}outputs: [g.error]`, /Block "g" has no port "error"/],
    [
      'an unused input',
      `inputs: [a, b]\nchain:\n${gain('g', 'a')}`,
      /inputs\[1\]: Nothing from the input "b" reaches an output/,
    ],
    ['an unused block', `inputs: [a]\nchain:\n${gain('g', 'a')}${gain('h', 'a')}`, /Nothing from block "g" reaches/],
    ['two names for one input', `inputs: [a, b]\nchain:\n${gain('g', '[a, b]')}`, /takes 1 input, and `from` names 2/],
    ['an input listed twice', `inputs: [a, a]\nchain:\n${gain('g', 'a')}`, /"a" is listed twice/],
    ['a block named as an input', `inputs: [a]\nchain:\n${gain('a', 'a')}`, /"a"/],
    [
      'rates that differ at a join',
      'inputs: [a]\nchain:\n  - { name: slow, type: decimate, factor: 2 }\n  - { type: mix, from: [a, slow] }',
      /"slow" comes at 4 kHz, and "a" at 8 kHz/,
    ],
    [
      'a rate change in a loop',
      'inputs: [a]\nchain:\n  - { type: mix, from: [a, up] }\n  - { type: decimate, factor: 2 }\n  - { name: up, type: interpolate, factor: 2 }',
      /inside a feedback loop/,
    ],
  ])('%s', (_, text, message) => {
    const { status, stderr } = fxsim(['design', scratch.write('slip.yaml', `sampleRate: 8000\n${text}\n`)]);
    expect({ status, stderr }).toEqual({ status: 2, stderr: expect.stringMatching(message) });
  });
});
