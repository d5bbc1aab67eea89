import fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import { DoubleBuffer } from '../../../sim/scheduler/double-buffer.js';
import { ReferenceEngine } from '../../../src/engines/reference.js';
import { DEFAULT_ARITHMETIC, toSamples } from '../../../src/fixed/arithmetic.js';
import { buildKernel } from '../../../src/kernel/build.js';
import { shippedProfile } from '../../../src/pipeline/shipped-profiles.js';
import { targetAt } from '../../../src/pipeline/target.js';
import { edgySignal, randomProgram } from '../../support/random-kernel.js';

// 100 cycles a sample, and 24 to enter and leave the handler.
const target = targetAt(shippedProfile('cortex-m4'), 100_000);
const workload = (blockSize, chainCycles, system = {}) => ({
  target,
  system,
  sampleRate: 1000,
  blockSize,
  chainCycles,
});
const WIRE = { format: 'q15', stages: [{ name: 'wire', kernel: buildKernel(DEFAULT_ARITHMETIC, (_, x) => x) }] };

/** Plays 1, 2, 3, … in frames of four samples, which are due every 400 cycles. */
function play(cyclesOfRuns, { system, channels = 1, frames = 5 } = {}) {
  const seen = [];
  const buffer = new DoubleBuffer(WIRE, workload(4, 0, system), channels, (input) => {
    seen.push(input[0]);
    return { output: input.slice(), cycles: (cyclesOfRuns[seen.length - 1] ?? 100) - 24 };
  });
  const input = Int16Array.from({ length: 4 * frames * channels }, (_, i) => i + 1);
  const heard = [...buffer.process(input), ...buffer.drain()];
  return { heard, seen, missed: buffer.missedFrames, first: buffer.firstMissedFrame, input: [...input] };
}

describe('DMA double buffering', () => {
  it('plays a frame that ends exactly at its deadline', () => {
    const { heard, input, missed } = play([400, 400, 400, 400, 400]);
    expect([heard, missed]).toEqual([input, 0]);
  });

  it('plays the stale half until a late frame ends', () => {
    const { heard, missed, first } = play([100, 100, 600]);
    expect(heard).toEqual([1, 2, 3, 4, 5, 6, 7, 8, 1, 2, 11, 12, 13, 14, 15, 16, 17, 18, 19, 20]);
    expect([missed, first]).toEqual([1, 2]);
  });

  it('tears all channels at the same instant', () => {
    const { heard } = play([100, 100, 401], { channels: 2, frames: 3 });
    expect(heard.slice(16)).toEqual([1, 2, 19, 20, 21, 22, 23, 24]);
  });

  it('loses the frames that come while a task holds the core', () => {
    const system = { tasks: [{ name: 'radio', period: 10, cycles: 900 - 24, priority: 0 }] };
    const { heard, seen, missed } = play([], { system });
    expect(seen).toEqual([9, 13, 17]);
    expect(heard).toEqual([0, 0, 0, 0, 0, 0, 0, 0, 9, 10, 11, 12, 13, 14, 15, 16, 17, 18, 19, 20]);
    expect(missed).toBe(2);
  });

  it("gives the engine's bits when on time, and its length when late, however the input is split", () => {
    fc.assert(
      fc.property(
        randomProgram(),
        edgySignal(40),
        fc.integer({ min: 1, max: 9 }),
        fc.nat(40),
        (program, values, blockSize, cut) => {
          const signal = toSamples(values, program.format);
          const heardAt = (cycles) => {
            const engine = new ReferenceEngine(program, 1);
            const handler = (input) => ({ output: engine.process(input) });
            const buffer = new DoubleBuffer(program, workload(blockSize, cycles), 1, handler);
            return [
              ...buffer.process(signal.subarray(0, cut)),
              ...buffer.process(signal.subarray(cut)),
              ...buffer.drain(),
            ];
          };
          const expected = [...new ReferenceEngine(program, 1).process(signal)];
          expect(heardAt(50)).toEqual(expected);
          expect(heardAt(270 * blockSize)).toHaveLength(expected.length);
        },
      ),
      { numRuns: 60 },
    );
  });
});
