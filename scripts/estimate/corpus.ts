// The programs on which the estimate's error is observed. A seed gives the same ones on every machine.
import fc from 'fast-check';
import { STRUCTURE_NAMES } from '../../src/blocks/structures/index.js';
import type { Optimise } from '../../src/codegen/c/plan.js';
import { InputError } from '../../src/common/errors.js';
import { ROUNDINGS } from '../../src/fixed/rounding.js';
import type { Program } from '../../src/kernel/graph.js';
import { compilePipeline } from '../../src/pipeline/pipeline.js';
import { EXAMPLES, loadExample } from '../../test/codegen/c/estimate-cases.js';
import { BLOCK_EXAMPLES } from '../../test/support/block-examples.js';
import { randomProgram } from '../../test/support/random-kernel.js';

export interface Case {
  readonly label: string;
  readonly program: Program;
  readonly blockSize: number;
  readonly optimise: Optimise;
}

type Subject = Pick<Case, 'label' | 'program'>;

/** A value that is listed several times is drawn that much more often. */
const among = fc.constantFrom;
/** Even on a logarithmic scale. */
const between = (least: number, most: number): fc.Arbitrary<number> =>
  fc.nat(1000).map((step) => Math.round(least * (most / least) ** (step / 1000)));
const weighted = <T>(...choices: (readonly [number, fc.Arbitrary<T>])[]): fc.Arbitrary<T> =>
  fc.oneof(...choices.map(([weight, arbitrary]) => ({ weight, arbitrary })));

/** The examples that can stand anywhere in a chain, having one input and one output. */
const LONE_EXAMPLES: object[] = BLOCK_EXAMPLES.flatMap(({ chain }) => (chain.length === 1 ? chain : []));

const structure = among(...STRUCTURE_NAMES);

/** Leaves a control fixed, makes it tunable, or sweeps it. */
const motion = (control: string): fc.Arbitrary<object> =>
  weighted<object>(
    [4, fc.constant({})],
    [1, fc.constant({ tunable: true })],
    [1, fc.boolean().map((interpolate) => ({ sweep: { to: { [control]: 7000 }, duration: 0.02, interpolate } }))],
  );

const merged = (...parts: fc.Arbitrary<object>[]): fc.Arbitrary<object> =>
  fc.tuple(...parts).map((values) => Object.assign({}, ...values));

const cascade = merged(
  fc.record({
    type: among('iir'),
    response: among('lowpass', 'highpass'),
    order: among(1, 2, 3, 4, 5, 6, 8, 8, 12, 16),
    cutoff: between(300, 12000),
    structure,
  }),
  among<object>({}, {}, { family: 'chebyshev1', ripple: 1 }, { family: 'elliptic', ripple: 0.5, attenuation: 60 }),
  motion('cutoff'),
);

const biquad = merged(
  fc.record({ type: among('biquad'), frequency: between(100, 12000), q: among(0.7, 2, 5), structure }),
  among<object>(
    { shape: 'lowpass' },
    { shape: 'notch' },
    { shape: 'peak', gainDb: 5 },
    { shape: 'lowshelf', gainDb: -4 },
  ),
  motion('frequency'),
);

const fir = merged(
  fc.record({ type: among('fir'), length: between(3, 200) }),
  // A cutoff of 12 kHz makes a half-band filter, in which every other tap is zero.
  fc.oneof(
    fc.record({ cutoff: between(1000, 16000) }),
    among<object>({ cutoff: 12000 }, { phaseLag: 90 }, { phaseLag: 30 }),
  ),
);

const rateChange = fc.oneof(
  fc.record({ type: among('decimate', 'interpolate'), factor: among(2, 3, 4), attenuation: among(30, 50) }),
  fc.record({ type: among('cic'), down: among(4, 10, 32), order: among(2, 3, 5) }),
);

const block = weighted<object>([3, cascade], [2, biquad], [2, fir], [1, rateChange], [4, among(...LONE_EXAMPLES)]);

const arithmetic = fc.record({
  format: among('q15', 'q31'),
  rounding: among('half-up', 'half-up', ...ROUNDINGS),
  overflow: among('saturate', 'saturate', 'saturate', 'saturate', 'saturate', 'wrap', 'trap'),
  accumulator: among(64, 64, 64, 64, 40, 32),
});

/** Undefined for settings that do not go together, such as Q31 with a 32-bit accumulator. */
function compiled(spec: object): Subject | undefined {
  try {
    return { label: JSON.stringify(spec), program: compilePipeline({ sampleRate: 48000, ...spec }) };
  } catch (error) {
    if (error instanceof InputError) return undefined;
    throw error;
  }
}

const pipelines = (...blocks: fc.Arbitrary<object>[]): fc.Arbitrary<Subject> =>
  merged(arithmetic, fc.record({ chain: fc.tuple(...blocks) }))
    .map(compiled)
    .filter((subject) => subject !== undefined);

const kernels = randomProgram().map((program: Program) => ({ label: 'a random kernel', program }));

function drawn(subjects: fc.Arbitrary<Subject>, count: number, seed: number): Case[] {
  const framing = fc.record({
    blockSize: among(1, 4, 8, 16, 32, 48, 64, 64, 64, 64, 125, 256),
    optimise: among<Optimise>('speed', 'speed', 'speed', 'speed', 'speed', 'size'),
  });
  return fc
    .sample(fc.noBias(fc.tuple(subjects, framing)), { numRuns: count, seed })
    .map(([subject, frames]) => ({ ...subject, ...frames }));
}

/** Cascades, single blocks, short chains, and random kernels that stand for those that users write. */
export const randomCases = (count: number, seed: number): Case[] =>
  drawn(
    weighted([5, pipelines(cascade)], [7, pipelines(block)], [2, pipelines(block, block, block)], [1, kernels]),
    count,
    seed,
  );

/** The pipelines in `examples` as they stand, and each block's own examples with drawn arithmetic and frames. */
export async function exampleCases(seed: number): Promise<Case[]> {
  const files = await Promise.all(
    EXAMPLES.map(async (label: string): Promise<Case> => {
      const program = await loadExample(label);
      return { label, program, blockSize: program.settings.blockSize, optimise: 'speed' };
    }),
  );
  const chains: object[][] = BLOCK_EXAMPLES.map(({ chain }) => chain);
  return [
    ...files,
    ...chains.flatMap((chain, at) => drawn(pipelines(...chain.map((own) => among(own))), 1, seed + at)),
  ];
}
