import { describe, expect, it } from 'vitest';
import { measureProgram } from '../../../sim/measure/measure.js';
import { generateC } from '../../../src/codegen/c/index.js';
import { compilePipeline } from '../../../src/pipeline/pipeline.js';
import { shippedProfile } from '../../../src/pipeline/shipped-profiles.js';
import { targetAt } from '../../../src/pipeline/target.js';
import { fftPipeline, lmsPipeline } from '../../support/user-kernels.js';
import { departuresOn, inFolder } from './harness.js';
import { forSize, subjectOf } from './subjects.js';
import { agcPipeline, GRAPHS } from './user-pipelines.js';

describe("users' kernels and graphs", () => {
  const specs = {
    FFT: fftPipeline(64),
    LMS: lmsPipeline(32),
    'LMS of an odd length': lmsPipeline(37),
    'AGC in Q15': agcPipeline('q15'),
    'AGC in Q31': agcPipeline('q31'),
    ...GRAPHS,
  };
  const subjects = Object.entries(specs).map(([label, spec]) =>
    subjectOf(label, compilePipeline(spec), { length: 250 }),
  );
  const all = [...subjects, ...forSize(subjects)];

  it.each(['host', 'cortex-m0plus', 'cortex-m4'])(
    "give the engine's bits on %s, for speed and for size",
    async (place) => {
      expect(await departuresOn(place, all)).toEqual([]);
    },
  );
});

describe('a kernel with loops', () => {
  const lms = compilePipeline(lmsPipeline(128));

  it('exports a 1,024-point FFT in under 600 lines, apart from its tables', () => {
    const { files } = generateC(compilePipeline(fftPipeline(1024)), { name: 'fft' });
    const lines = Object.values(files).flatMap((text) => text.split('\n'));
    const isTableRow = (line) => /^[-\d, ]+,$/.test(line);
    expect(lines.filter((line) => !isTableRow(line)).length).toBeLessThan(600);
  });

  it.each(['cortex-m0plus', 'cortex-m4'])('fits a 128-tap LMS filter in 2 KB of flash on %s', async (core) => {
    const { flashBytes } = await measureProgram(lms, targetAt(shippedProfile(core)), { blockSize: 4 });
    expect(flashBytes).toBeLessThan(2048);
  });

  it('takes an inner product of Q15 data with dual multiply-accumulates on the Cortex-M4', () => {
    const assembly = inFolder(generateC(lms, { name: 'lms' }).files, (run) =>
      run('arm-none-eabi-gcc', ['-mthumb', '-mcpu=cortex-m4', '-O2', '-S', '-o', '-', 'lms.c']).toString(),
    );
    const [sum] = assembly.match(/^lms_\w+_sum:.*?\.size/ms);
    expect(sum).toMatch(/\bsmlal?d\b/);
    expect(sum).not.toMatch(/\b(mla|smlal|smlal?bb)\b/);
  });
});
