import fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import { OverflowError } from '../../src/common/errors.js';
import { toSamples } from '../../src/fixed/arithmetic.js';
import { maxCode, minCode } from '../../src/fixed/format.js';
import { portCounts } from '../../src/kernel/graph.js';
import { edgySignal, randomProgram } from '../support/random-kernel.js';
import { burstyNoise, expectSameAsReference, useOptimisingCompiler } from './wasm-support.js';

const numRuns = Number(process.env.FXSIM_RUNS ?? 150);
const channelCounts = fc.constantFrom(1, 1, 2, 3);
const splits = fc.array(fc.nat(20), { maxLength: 6 });

function processInParts(engine, record, signal, frameCounts) {
  let start = 0;
  for (const frames of [...frameCounts, signal.length]) {
    record(engine.process(signal.subarray(start, start + frames * engine.channels)));
    start += frames * engine.channels;
  }
}

describe('the WebAssembly engine equals the reference engine on random programs', () => {
  it('in codes and counts, on any channels and any split into calls', () => {
    fc.assert(
      fc.property(randomProgram(), edgySignal(120), channelCounts, splits, (program, signal, channels, frameCounts) => {
        const codes = toSamples(signal, program.format);
        expectSameAsReference(
          program,
          (engine, record) => processInParts(engine, record, codes, frameCounts),
          channels,
        );
      }),
      { numRuns },
    );
  });

  it('with several input and output ports', () => {
    fc.assert(
      fc.property(
        randomProgram({ ports: true, trap: true }),
        edgySignal(90),
        splits,
        (program, signal, frameCounts) => {
          const [codes, { inputs }] = [toSamples(signal, program.format), portCounts(program)];
          const parts = frameCounts.map((frames) => frames * inputs);
          expectSameAsReference(program, (engine, record) => processInParts(engine, record, codes, parts));
        },
      ),
      { numRuns },
    );
  });

  describe('once optimised', () => {
    useOptimisingCompiler();

    it('over signals long enough to slide every delay line', () => {
      fc.assert(
        fc.property(randomProgram(), fc.integer(), (program, seed) => {
          expectSameAsReference(program, burstyNoise(program.format, 600, seed));
        }),
        { numRuns: Math.ceil(numRuns / 3) },
      );
    });
  });

  it('in the first trap, and in the counts up to it', () => {
    let traps = 0;
    fc.assert(
      fc.property(
        randomProgram({ trap: true }),
        edgySignal(60),
        channelCounts,
        splits,
        (program, signal, channels, parts) => {
          const codes = toSamples(signal, program.format);
          const use = (engine, record) => processInParts(engine, record, codes, parts);
          if (expectSameAsReference(program, use, channels).trap) traps++;
        },
      ),
      { numRuns },
    );
    expect(traps).toBeGreaterThan(numRuns / 5);
  });

  it('when parameters change between calls, and after a reset from any point', () => {
    fc.assert(
      fc.property(randomProgram({ trap: true }), edgySignal(42), channelCounts, (program, signal, channels) => {
        const codes = toSamples(signal, program.format);
        const setAll = (engine, codeFor) =>
          program.stages.forEach(({ kernel }, stage) => {
            kernel.parameters.forEach(({ format }, parameter) => {
              engine.setParameter({ stage, parameter, code: codeFor(format.bits) });
            });
          });
        const use = (engine, record) => {
          try {
            for (const codeFor of [minCode, maxCode]) {
              setAll(engine, codeFor);
              record(engine.process(codes.subarray(0, 7 * channels)));
            }
          } catch (error) {
            if (!(error instanceof OverflowError)) throw error;
          }
          record(engine.overflowCounts());
          engine.reset();
          record(engine.process(codes));
        };
        expectSameAsReference(program, use, channels);
      }),
      { numRuns },
    );
  });

  it('one sample at a time, mixed with whole calls', () => {
    fc.assert(
      fc.property(randomProgram({ trap: true, multirate: false }), edgySignal(90), (program, signal) => {
        const codes = toSamples(signal, program.format);
        expectSameAsReference(program, (engine, record) => {
          for (const code of codes) record([engine.step(code)]);
          record(engine.process(codes));
          record([engine.step(codes[0])]);
        });
      }),
      { numRuns },
    );
  });
});
