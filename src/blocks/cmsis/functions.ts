import type { Arithmetic, SampleFormat } from '../../fixed/arithmetic.js';

export interface CmsisFunction {
  readonly kind: 'biquad' | 'fir' | 'decimate' | 'interpolate';
  readonly format: SampleFormat;
  /** `fast` sums in 32 bits, and in Q31 rounds each product first. `wide` keeps the output's history in 64 bits. */
  readonly variant?: 'fast' | 'wide';
}

export const CMSIS_FUNCTIONS = {
  arm_biquad_cascade_df1_q15: { kind: 'biquad', format: 'q15' },
  arm_biquad_cascade_df1_fast_q15: { kind: 'biquad', format: 'q15', variant: 'fast' },
  arm_biquad_cascade_df1_q31: { kind: 'biquad', format: 'q31' },
  arm_biquad_cascade_df1_fast_q31: { kind: 'biquad', format: 'q31', variant: 'fast' },
  arm_biquad_cas_df1_32x64_q31: { kind: 'biquad', format: 'q31', variant: 'wide' },
  arm_fir_q15: { kind: 'fir', format: 'q15' },
  arm_fir_fast_q15: { kind: 'fir', format: 'q15', variant: 'fast' },
  arm_fir_q31: { kind: 'fir', format: 'q31' },
  arm_fir_fast_q31: { kind: 'fir', format: 'q31', variant: 'fast' },
  arm_fir_decimate_q15: { kind: 'decimate', format: 'q15' },
  arm_fir_decimate_q31: { kind: 'decimate', format: 'q31' },
  arm_fir_interpolate_q15: { kind: 'interpolate', format: 'q15' },
  arm_fir_interpolate_q31: { kind: 'interpolate', format: 'q31' },
} as const satisfies Record<string, CmsisFunction>;

export type CmsisName = keyof typeof CMSIS_FUNCTIONS;
export const CMSIS_NAMES = Object.keys(CMSIS_FUNCTIONS) as [CmsisName, ...CmsisName[]];

/** One call as firmware sets it up: the options of a `cmsis` block. */
export interface CmsisCall {
  readonly function: CmsisName;
  readonly coefficients: readonly number[];
  readonly postShift?: number;
  readonly factor?: number;
}

/** Every function truncates its result. The Q15 ones saturate it, and the Q31 ones let it wrap. */
export const cmsisArithmetic = ({ format, variant }: Omit<CmsisFunction, 'kind'>): Arithmetic => ({
  format,
  rounding: 'floor',
  overflow: format === 'q15' ? 'saturate' : 'wrap',
  accumulator: variant === 'fast' ? 32 : 64,
});
