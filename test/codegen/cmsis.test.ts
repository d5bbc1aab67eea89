import { execFileSync } from 'node:child_process';
import { expect, test } from 'vitest';
import { uniformNoise } from '../../src/analysis/stimuli.js';
import { stageCountFindings } from '../../src/blocks/cmsis/stage-count.js';
import { blockFindings } from '../../src/blocks/series.js';
import { nearestCmsis } from '../../src/codegen/cmsis/nearest.js';
import { cmsisSource } from '../../src/codegen/cmsis/source.js';
import { nodeHost } from '../../src/host/node.js';
import { createPipeline, Processor, toSamples } from '../../src/index.js';
import { describeExport } from '../../src/report/export.js';
import { exportToFolder } from '../../src/workflows/export/export.js';
import { projectRoot } from '../support/cli.js';
import { scratchFolder } from '../support/scratch.js';

const scratch = scratchFolder();
const TRUNCATING = { q15: { rounding: 'floor' }, q31: { format: 'q31', rounding: 'floor', overflow: 'wrap' } };
const pipelineOf = (block, format) => createPipeline({ sampleRate: 48000, chain: [block], ...TRUNCATING[format] });
const FRAMES = 200;

const fir = (length) => ({ type: 'fir', taps: Array.from(uniformNoise(length, 0.1)) });
const cascade = (length) => ({
  type: 'sos',
  sections: Array.from({ length }, (_, i) => (i % 64 === 3 ? [0.9, 0.3, 0.1, 1, -0.25, 0.1] : [1, 0, 0, 1, 0, 0])),
});
const BLOCKS = [fir(3), fir(13), fir(32), fir(35), cascade(4), cascade(128), cascade(260)];

// Each state has the heap to itself, so that the address sanitiser sees any access past its end.
const driver = (format, input) => `#include <stdio.h>
${BLOCKS.map((_, i) => `#include "f${i}.c"`).join('\n')}
static const ${format}_t in[] = {${input}};
#define RUN(f) { \\
  f##_state *state = malloc(sizeof *state); \\
  ${format}_t out[${FRAMES}]; \\
  f##_init(state); \\
  for (size_t at = 0, n = 1; at < ${FRAMES}; at += n++) \\
    f##_process(state, in + at, out + at, at + n > ${FRAMES} ? ${FRAMES} - at : n); \\
  for (size_t at = 0; at < ${FRAMES}; at++) printf("%ld ", (long)out[at]); \\
  puts(""); \\
}
int main(void) { ${BLOCKS.map((_, i) => `RUN(f${i})`).join(' ')} }
`;

test.each([
  ['q15', '-DARM_MATH_MVEI'],
  ['q31', '-DARM_MATH_MVEI'],
  ['q15', '-UARM_MATH_MVEI'],
])("in %s with %s, calls of any length give the pipeline's bits and stay within their arrays", (format, flag) => {
  const input = toSamples(uniformNoise(FRAMES, 1), format);
  const expected = BLOCKS.map((block, i) => {
    const pipeline = pipelineOf(block, format);
    const files = cmsisSource(nearestCmsis(pipeline.stages[0]).calls, {
      name: `f${i}`,
      format,
      blockSize: 14,
      notes: [],
    });
    for (const [name, text] of Object.entries(files)) scratch.write(name, text);
    return `${new Processor(pipeline).process(input).join(' ')} \n`;
  });
  const main = scratch.write('main.c', driver(format, input));
  const flags = [flag, '-fsanitize=address', '-Wall', '-Wextra', '-Werror', '-Wno-type-limits'];
  execFileSync('gcc', [...flags, `-I${projectRoot}test/fixtures/cmsis`, main, '-o', scratch.path('main')]);
  const env = { ASAN_OPTIONS: 'detect_leaks=0' };
  expect(execFileSync(scratch.path('main'), { encoding: 'utf8', env })).toBe(expected.join(''));
});

test('the export says that Q31 functions round on Helium, and does not say it of Q15', () => {
  const exported = (format) =>
    exportToFolder(nodeHost, pipelineOf(fir(5), format), { to: 'cmsis', name: 'f' }, scratch.root);
  expect(exported('q15').cmsis.inexactOnHelium).toEqual([]);
  expect(describeExport(exported('q31'))).toMatch(/Helium[^.]*arm_fir_q31\s+rounds/);
});

test('a cmsis block with more stages than the library counts opens, but has an error', () => {
  const coefficients = Array(128).fill([16384, 0, 0, 0, 0, 0]).flat();
  const { stages } = pipelineOf({ type: 'cmsis', function: 'arm_biquad_cascade_df1_q15', coefficients, postShift: 1 });
  expect(blockFindings(stages)).toMatchObject([{ code: 'cmsis-stage-count', severity: 'error' }]);
  expect([stageCountFindings(127, 'q15'), stageCountFindings(255, 'q31')]).toEqual([[], []]);
  expect(stageCountFindings(260, 'q31')[0].message).toMatch(/would count them as 4/);
});
