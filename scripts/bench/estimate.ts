// The no-compiler estimate against the compiled C on the simulated core.

import { compilePipeline, type Pipeline } from '../../src/pipeline/pipeline.js';
import { table } from '../../src/report/output.js';
import { BARE_CORES, compareOn, EXAMPLES, loadExample } from '../../test/codegen/c/estimate-cases.js';
import { BLOCK_EXAMPLES } from '../../test/support/block-examples.js';
import { percent, spread } from './spread.js';

const KEYS = ['cyclesPerSample', 'worstFrameCycles', 'flashBytes', 'stackBytes'];
const PARTS = ['stm32f407', 'stm32f103', 'nrf52840', 'samd21', 'rp2040'];

async function summary(
  label: string,
  pipelines: readonly Pipeline[],
  profiles: readonly string[],
  options = {},
): Promise<string[]> {
  const results: Awaited<ReturnType<typeof compareOn>>[] = [];
  for (const pipeline of pipelines)
    for (const profile of profiles) results.push(await compareOn(pipeline, profile, options));
  const near = results.filter(({ error }) => Math.abs(error(KEYS[0])) <= 0.15);
  return [
    label,
    `${near.length} of ${results.length}`,
    ...KEYS.map((key) => spread(results.map(({ error }) => error(key)))),
  ];
}

export async function run(): Promise<void> {
  const examples: Pipeline[] = await Promise.all(EXAMPLES.map(loadExample));
  const rows = [['cycles a sample: estimated, measured', ...BARE_CORES.flatMap((core) => [core, '', ''])]];
  for (const [index, pipeline] of examples.entries()) {
    const results = await Promise.all(BARE_CORES.map((core) => compareOn(pipeline, core)));
    const cells = results.flatMap(({ estimated, measured, error }) => [
      estimated.cyclesPerSample.toFixed(1),
      measured.cyclesPerSample.toFixed(1),
      percent(error(KEYS[0])),
    ]);
    rows.push([EXAMPLES[index], ...cells]);
  }
  console.log(table(rows, 'lrrrrrrrrr'));

  const blocks = BLOCK_EXAMPLES.map(({ chain }) => compilePipeline({ sampleRate: 48000, chain }));
  const summaries = [
    ['error: lowest / median / highest', 'cycles within 15%', 'cycles', 'worst frame', 'flash', 'stack'],
    await summary('examples', examples, BARE_CORES),
    await summary('examples, frames of 1', examples, BARE_CORES, { blockSize: 1 }),
    await summary('examples, frames of 8', examples, BARE_CORES, { blockSize: 8 }),
    await summary('examples, size first', examples, BARE_CORES, { optimise: 'size' }),
    await summary('examples, slow multiplier', examples, ['cortex-m0'], { multiplier: 'slow' }),
  ];
  for (const part of PARTS) summaries.push(await summary(`examples, ${part}`, examples, [part]));
  for (const core of BARE_CORES) summaries.push(await summary(`every block's examples, ${core}`, blocks, [core]));
  console.log(`\n${table(summaries, 'lrrrrr')}`);
}
