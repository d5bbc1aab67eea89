import { readFileSync } from 'node:fs';
import { measureProgram } from '../../../sim/measure/measure.js';
import { compilePipeline } from '../../../src/pipeline/pipeline.js';
import { shippedProfile } from '../../../src/pipeline/shipped-profiles.js';
import { targetAt } from '../../../src/pipeline/target.js';

/**
 * cmsis-cycles.jsonl: four biquads, or 64 taps, in blocks of 64, with the cycles a sample of CMSIS-DSP 1.17.1 built by
 * arm-none-eabi-gcc 12.2 on two cores: the best of -O2 and -O3, unrolled or not. The counts come from Arm's instruction
 * timing tables at zero wait states, not from silicon; on two published Cortex-M4 hardware measurements that method
 * read 2% and 6% low.
 */
export const WORKLOADS = readFileSync(new URL('cmsis-cycles.jsonl', import.meta.url), 'utf8')
  .trim()
  .split('\n')
  .map((line) => JSON.parse(line));

/** The exported C on a bare core, with its bits held against the engine, on the stimulus that costs it most. */
export function measureWorkload({ format, block, blockSize }, core, optimise = 'speed') {
  const pipeline = compilePipeline({ sampleRate: 48000, format, chain: [block] });
  return measureProgram(pipeline, targetAt(shippedProfile(core)), { blockSize, optimise });
}

export const geometricMean = (values) =>
  Math.exp(values.reduce((sum, value) => sum + Math.log(value), 0) / values.length);
