import { expect, test } from 'vitest';
import { parse } from 'yaml';
import { loadPipeline } from '../../src/io/pipeline-file.js';
import { importCoefficients } from '../../src/workflows/import/import.js';
import { CMSIS_FILES, FIR_FILES, SOS, SOS_FILES, TRANSFER_FILES } from '../io/coefficients/samples.js';
import { fxsim } from '../support/cli.js';
import { scratchFolder } from '../support/scratch.js';

const scratch = scratchFolder();
const FIVE_COLUMNS = '0,125;0,25;0,125;1,5;−0,625\r\n1;2;1;1,25;−0,75\r\n';

test('prints only the pipeline on standard output', () => {
  const args = ['import', '-', '--sample-rate', '44,1 kHz', '--columns', 'B0,B1,B2,A1,A2', '--feedback', 'Added'];
  const { status, stdout, stderr } = fxsim(args, { input: Buffer.from(`\ufeff${FIVE_COLUMNS}`, 'utf16le') });
  expect([status, stderr]).toEqual([
    0,
    'Read 2 second-order sections, at 44100 Hz.\nIt is a lowpass, -3 dB at 5.14 kHz, DC gain 32.0.\n',
  ]);
  expect(parse(stdout)).toMatchObject({ sampleRate: 44_100, chain: [{ type: 'sos', sections: SOS }] });
});

test('an ambiguous file gets exit status 2, one line, and no pipeline', () => {
  const path = scratch.write('five.csv', `b0;b1;b2;a1;a2\n${FIVE_COLUMNS}`);
  const { status, stdout, stderr } = fxsim(['import', path, '--sample-rate', '8k']);
  expect([status, stdout]).toEqual([2, '']);
  expect(stderr).toMatch(/^fxsim: .*five\.csv:2: .*sign convention is ambiguous.*--feedback.*\n$/);
});

test.each(
  [SOS_FILES[0], TRANSFER_FILES[0], FIR_FILES[0], ...CMSIS_FILES].map(([name, text, options]) => ({
    name,
    text,
    options,
  })),
)('the pipeline from $name loads', async ({ text, options }) => {
  const { pipeline } = importCoefficients(scratch.write('source', text), { sampleRate: 8000, ...options });
  const { sampleRate, stages } = await loadPipeline(scratch.write('imported.yaml', pipeline));
  expect([sampleRate, stages.length]).toEqual([8000, 1]);
});

test('export --to cmsis, then import, gives back the same blocks', () => {
  const chain = [
    {
      type: 'cmsis',
      function: 'arm_biquad_cascade_df1_q15',
      coefficients: [1105, 0, 2210, 1105, 18_727, -6763],
      postShift: 1,
    },
    { type: 'cmsis', function: 'arm_fir_fast_q15', coefficients: [-32_768, 2000, 300, 40] },
    { type: 'cmsis', function: 'arm_fir_decimate_q15', coefficients: [4096, 12_288, 12_288, 1], factor: 2 },
    { type: 'cmsis', function: 'arm_fir_interpolate_q15', coefficients: [1, 2, 3, 4, 5, 16_384], factor: 3 },
  ];
  const pipeline = scratch.write('firmware.json', JSON.stringify({ sampleRate: 8000, chain }));
  expect(fxsim(['export', pipeline, '--to', 'cmsis', '--name', 'dsp', '--output', scratch.root]).status).toBe(0);
  expect(parse(importCoefficients(scratch.path('dsp.c'), { sampleRate: 8000 }).pipeline).chain).toEqual(chain);
});
