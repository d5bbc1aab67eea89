import * as z from 'zod';
import { OptionError } from '../../common/errors.js';
import { LIMITS } from '../../common/limits.js';
import { firResponse, sosResponse } from '../../design/response.js';
import { firFilter, sosFilter } from '../../design/run.js';
import type { Section } from '../../design/section.js';
import { fullScale, sampleQFormat } from '../../fixed/arithmetic.js';
import { type Block, type BlockContext, type Coefficients, defineBlock } from '../block.js';
import { nestedBlock } from '../fields.js';
import type { BlockFinding } from '../findings.js';
import { idealRateChange } from '../signal/parts/polyphase.js';
import { CMSIS_FUNCTIONS, CMSIS_NAMES, type CmsisCall, type CmsisFunction, cmsisArithmetic } from './functions.js';
import { biquadKernel, firKernel } from './kernels.js';
import { decodeBiquads, decodeTaps, encodeTaps } from './layout.js';
import { portingMistakes } from './mistakes.js';
import { biquadRemedies, firRemedies } from './remedies.js';
import { routineBlock } from './routine-block.js';
import { isRoutine, ROUTINE_NAMES, ROUTINES, routineOptions } from './routines.js';
import { mostStages, stageCountFindings } from './stage-count.js';

export const cmsis = defineBlock({
  type: 'cmsis',
  summary:
    'A CMSIS-DSP function, bit for bit, with its integers exactly as they stand in your firmware: a filter, an FFT, ' +
    'a magnitude, an RMS, a PID or an LMS filter. The function fixes the arithmetic. docs/cmsis.md has the details.',
  options: {
    function: z.enum([...CMSIS_NAMES, ...ROUTINE_NAMES]).describe('The function that the firmware calls.'),
    coefficients: z
      .array(z.int())
      .min(1)
      .max(LIMITS.taps)
      .optional()
      .describe('For a biquad cascade or an FIR: the array given to its init function.'),
    postShift: z
      .int()
      .min(0)
      .max(30)
      .optional()
      .describe('For a biquad cascade or an LMS filter: as given to its init function.'),
    factor: z.int().min(1).max(255).optional().describe('For a decimator or an interpolator: M or L.'),
    intended: z
      .union([z.array(nestedBlock).min(1), nestedBlock])
      .optional()
      .describe('The block or blocks that the array was meant to be. It is then judged against them.'),
    ...routineOptions,
  },
  examples: [
    { function: 'arm_biquad_cascade_df1_q15', coefficients: [1105, 0, 2210, 1105, 18727, -6763], postShift: 1 },
    {
      function: 'arm_biquad_cas_df1_32x64_q31',
      coefficients: [72429549, 144859098, 72429549, 1227265970, -443242341],
      postShift: 1,
    },
    { function: 'arm_fir_fast_q31', coefficients: [268435456, 805306368, 536870912, 134217728] },
    { function: 'arm_fir_decimate_q15', factor: 2, coefficients: [4096, 12288, 12288, 4096] },
    { function: 'arm_fir_interpolate_q31', factor: 2, coefficients: [536870912, 1610612736, 1610612736, 536870912] },
    { function: 'arm_rfft_q31', size: 32 },
    { function: 'arm_cfft_q15', size: 16 },
    { function: 'arm_cmplx_mag_q15' },
    { function: 'arm_rms_q31', size: 3 },
    { function: 'arm_pid_q31', kp: 536870912, ki: 2147484, kd: 107374182 },
    { function: 'arm_lms_q31', taps: 4, mu: 214748365, from: ['reference', 'desired'] },
  ],
  arithmetic: ({ function: name }) => cmsisArithmetic(isRoutine(name) ? ROUTINES[name] : CMSIS_FUNCTIONS[name]),
  design(given, context) {
    const { function: name, coefficients } = given;
    if (isRoutine(name)) return routineBlock(name, given, context);
    const stray = Object.entries(given).find(([key, value]) => key in routineOptions && value !== undefined)?.[0];
    if (stray) throw new OptionError([stray], `${name} takes no ${stray}.`, 'Remove it.');
    if (!coefficients)
      throw new OptionError(
        [],
        `${name} needs coefficients.`,
        'Add the array that the firmware passes to the init function.',
      );
    const options = { ...given, function: name, coefficients };
    const fn: CmsisFunction = CMSIS_FUNCTIONS[options.function];
    checkCall(options, fn);
    const intended = options.intended === undefined ? undefined : intendedCoefficients(options.intended, fn, context);
    return fn.kind === 'biquad'
      ? biquadBlock(
          options,
          fn,
          intended?.flatMap((part) => ('sos' in part ? part.sos : [])),
        )
      : firBlock(
          options,
          fn,
          intended?.flatMap((part) => ('taps' in part ? part.taps : [])),
        );
  },
});

function checkCall(call: CmsisCall, { kind, format }: CmsisFunction): void {
  const { coefficients, postShift = 0, factor = 1 } = call;
  const takes = { postShift: kind === 'biquad', factor: kind === 'decimate' || kind === 'interpolate' };
  for (const key of ['postShift', 'factor'] as const) {
    if (takes[key] && call[key] === undefined)
      throw new OptionError(
        [],
        `${call.function} needs ${key}.`,
        'Add the value that the firmware passes to the init function.',
      );
    if (!takes[key] && (key === 'factor' ? factor !== 1 : postShift !== 0))
      throw new OptionError([key], `${call.function} takes no ${key}.`, 'Remove it.');
  }
  const top = fullScale(format);
  const misfit = coefficients.findIndex((code) => code < -top || code >= top);
  if (misfit >= 0) {
    const code = coefficients[misfit];
    const remedy =
      code > 0 && code < 2 * top
        ? `If the firmware has this bit pattern, write ${code - 2 * top}.`
        : 'Check the function name.';
    throw new OptionError(['coefficients', misfit], `${code} does not fit ${format}_t.`, remedy);
  }
  if (postShift > sampleQFormat(format).fraction)
    throw new OptionError(['postShift'], `A ${format} function cannot shift by ${postShift}.`, 'It is usually 1.');
  const { length } = coefficients;
  const refuse = (problem: string, remedy: string): never => {
    throw new OptionError(['coefficients'], `The array has ${length} codes, ${problem}.`, remedy);
  };
  if (kind === 'biquad' && length % 5 !== 0 && length % 6 !== 0)
    refuse('which are not whole stages', `Give b0, ${format === 'q15' ? '0, ' : ''}b1, b2, a1, a2 for each.`);
  if (kind === 'biquad' && length > 6 * 255)
    refuse(`and the function takes at most ${mostStages(format)} stages`, 'Split it into several blocks.');
  if (kind === 'interpolate' && length % factor !== 0)
    refuse(`which is no multiple of the factor ${factor}`, 'Pad it with zeros, as the init function demands.');
}

function intendedCoefficients(intended: unknown, fn: CmsisFunction, context: BlockContext): Coefficients[] {
  const parts = context.designChain([intended].flat(), ['intended']);
  const key = fn.kind === 'biquad' ? 'sos' : 'taps';
  return parts.map(({ block: { coefficients } }) => {
    if (coefficients && key in coefficients && (key === 'sos' || parts.length === 1)) return coefficients;
    const remedy =
      key === 'sos'
        ? 'Give blocks made of sections, such as iir, biquad or sos.'
        : 'Give one block made of taps, such as fir.';
    throw new OptionError(['intended'], 'The function cannot compute this kind of design.', remedy);
  });
}

function biquadBlock(
  { coefficients: codes, postShift = 0 }: CmsisCall,
  fn: CmsisFunction,
  intended?: Section[],
): Block {
  const sections = decodeBiquads(codes, fn.format, postShift);
  const { bits, fraction } = sampleQFormat(fn.format);
  const stored = { bits, fraction: fraction - postShift };
  const sos = intended ?? sections;
  const asCodes = sections.map((section) => section.map((c) => c * 2 ** stored.fraction) as unknown as Section);
  return {
    coefficients: { sos, structure: 'df1', postShift, quantised: sections, codes: asCodes },
    ideal: () => sosFilter(sos),
    response: (frequency) => sosResponse(sos, frequency),
    remedies: biquadRemedies(sos, fn),
    isLibraryCall: true,
    findings: () => [
      ...stageCountFindings(sections.length, fn.format),
      ...portingMistakes({ codes, format: fn.format, postShift, intended }),
    ],
    build: biquadKernel(sections, stored, fn),
  };
}

function firBlock(call: CmsisCall, fn: CmsisFunction, intended?: number[]): Block {
  const { coefficients: codes, factor = 1 } = call;
  const quantised = decodeTaps(codes, fn.format);
  const taps = intended ?? quantised;
  const change = { down: fn.kind === 'decimate' ? factor : 1, up: fn.kind === 'interpolate' ? factor : 1 };
  return {
    rate: { inputs: change.down, outputs: change.up },
    coefficients: { taps, postShift: 0, quantised, codes: codes.toReversed() },
    ideal: () => (factor === 1 ? firFilter(taps) : idealRateChange(taps, change)),
    response: factor === 1 ? (frequency) => firResponse(taps, frequency) : undefined,
    findings: () => firMistakes(call, fn, intended),
    remedies: firRemedies(taps, fn),
    isLibraryCall: true,
    build: firKernel(quantised, change, fn),
  };
}

function firMistakes(
  { coefficients: codes, function: name }: CmsisCall,
  fn: CmsisFunction,
  intended?: number[],
): BlockFinding[] {
  const findings: BlockFinding[] = [];
  if (fn.kind === 'fir' && fn.format === 'q15' && (codes.length % 2 === 1 || codes.length < 4)) {
    findings.push({
      code: 'cmsis-tap-count',
      severity: 'warning',
      message: `${name} is specified for an even number of taps, 4 or more, and the array has ${codes.length}.`,
      // Zeros at the start of the array change no output.
      changes: [{ coefficients: [...new Array(Math.max(4 - codes.length, 1)).fill(0), ...codes] }],
    });
  }
  const wanted = intended?.length === codes.length ? encodeTaps(intended, fn.format) : [];
  const misses = (candidate: readonly number[]): number =>
    wanted.reduce((sum, code, i) => sum + Math.abs(code - candidate[i]), 0);
  if (misses(codes) > 4 * misses(codes.toReversed()) + codes.length) {
    findings.push({
      code: 'cmsis-taps-not-reversed',
      severity: 'error',
      message: 'The array has the first tap first, and CMSIS-DSP takes the last tap first.',
      changes: [{ coefficients: wanted }],
      fault: 'coefficients',
    });
  }
  return findings;
}
