import {
  CMSIS_FUNCTIONS,
  CMSIS_NAMES,
  type CmsisCall,
  type CmsisFunction,
  cmsisArithmetic,
} from '../../blocks/cmsis/functions.js';
import { encodeBiquads, encodeTaps, stageLength } from '../../blocks/cmsis/layout.js';
import { isRoutine } from '../../blocks/cmsis/routines.js';
import { mostStages } from '../../blocks/cmsis/stage-count.js';
import { coefficientFormat } from '../../blocks/coefficient-format.js';
import { isDirectForm } from '../../blocks/structures/index.js';
import { OptionError } from '../../common/errors.js';
import type { Stage } from '../../pipeline/pipeline.js';

/** The CMSIS-DSP calls that come nearest to a block. With no `differences` they give the same bits. */
export interface CmsisMatch {
  readonly calls: readonly CmsisCall[];
  readonly differences: readonly string[];
}

function functionFor(wanted: CmsisFunction): CmsisCall['function'] {
  const alike = CMSIS_NAMES.filter(
    (name) => CMSIS_FUNCTIONS[name].kind === wanted.kind && CMSIS_FUNCTIONS[name].format === wanted.format,
  );
  return alike.find((name) => (CMSIS_FUNCTIONS[name] as CmsisFunction).variant === wanted.variant) ?? alike[0];
}

/** The Q15 FIR's init function refuses an odd number of taps, and its loop needs four. */
const firLength = (length: number, { kind, format }: CmsisFunction): number =>
  kind === 'fir' && format === 'q15' ? Math.max(4, length + (length % 2)) : length;

/** A `cmsis` block's call, as long as the library can run it. */
function ownCall(stage: Stage): CmsisCall {
  const { function: name, coefficients, postShift, factor } = stage.options as unknown as CmsisCall;
  if (isRoutine(name)) {
    const problem = `This export writes calls to the library's filters only, and ${String(name)} is none.`;
    throw new OptionError(stage.path, problem, 'Call it yourself, or export the same bits with --to c.');
  }
  const padding = stage.block.findings?.().find(({ code }) => code === 'cmsis-padding');
  if (padding) {
    const right = padding.changes?.[0]?.coefficients;
    const remedy = Array.isArray(right) ? `Use coefficients: [${right.join(', ')}].` : 'Correct the array.';
    throw new OptionError([...stage.path, 'coefficients'], padding.message, remedy);
  }
  const zeros = new Array<number>(firLength(coefficients.length, CMSIS_FUNCTIONS[name]) - coefficients.length).fill(0);
  return { function: name, coefficients: [...zeros, ...coefficients], postShift, factor };
}

/** A call with more stages than the library can count becomes several in a row, which give the same bits. */
function inCountableStages(call: CmsisCall): CmsisCall[] {
  const fn: CmsisFunction = CMSIS_FUNCTIONS[call.function];
  if (fn.kind !== 'biquad') return [call];
  const size = mostStages(fn.format) * stageLength(fn.format);
  return Array.from({ length: Math.ceil(call.coefficients.length / size) }, (_, i) => ({
    ...call,
    coefficients: call.coefficients.slice(i * size, (i + 1) * size),
  }));
}

export function nearestCmsis(stage: Stage): CmsisMatch {
  const { calls, differences } = nearestCalls(stage);
  return { calls: calls.flatMap(inCountableStages), differences };
}

function nearestCalls(stage: Stage): CmsisMatch {
  if (stage.type === 'cmsis') {
    return { calls: [ownCall(stage)], differences: [] };
  }
  const { coefficients } = stage.block;
  const [down, up] = [stage.kernel.inputs, stage.kernel.outputs.length];
  const changes = stage.block.stillAt !== undefined;
  if (!coefficients || changes || (up > 1 && down > 1) || Math.max(up, down) > 255) {
    throw new OptionError(
      stage.path,
      `No CMSIS-DSP function computes block "${stage.name}".`,
      'Export it with --to c.',
    );
  }
  const { format, accumulator } = stage.arithmetic;
  const fast = format === 'q15' && accumulator === 32 ? 'fast' : undefined;
  const biquad = (
    sos: Parameters<typeof encodeBiquads>[0],
    variant: CmsisFunction['variant'],
    postShift: number,
  ): CmsisCall => ({
    function: functionFor({ kind: 'biquad', format, variant }),
    ...encodeBiquads(sos, format, postShift),
  });
  const differences: string[] = [];
  const calls: CmsisCall[] = [];
  if ('sos' in coefficients) {
    const isLowNoise = !isDirectForm(coefficients.structure);
    calls.push(
      biquad(
        coefficients.sos,
        format === 'q31' && isLowNoise ? 'wide' : fast,
        coefficients.structure === 'svf' ? 0 : coefficients.postShift,
      ),
    );
    if (coefficients.structure !== 'df1')
      differences.push(`it is ${coefficients.structure}, and CMSIS-DSP has only Direct Form I`);
    else if (calls[0].postShift !== coefficients.postShift)
      differences.push('a negated coefficient needs a larger postShift');
  } else if (coefficients.taps.length === 1 && up === down) {
    calls.push(biquad([[coefficients.taps[0], 0, 0, 1, 0, 0]], fast, coefficients.postShift));
  } else {
    const { postShift } = coefficientFormat(coefficients.taps, format);
    const kind = down > 1 ? 'decimate' : up > 1 ? 'interpolate' : 'fir';
    const { length } = coefficients.taps;
    const padded = firLength(Math.ceil(length / up) * up, { kind, format });
    const taps = Array.from({ length: padded }, (_, i) => (coefficients.taps[i] ?? 0) / 2 ** postShift);
    calls.push({
      function: functionFor({ kind, format, variant: fast }),
      coefficients: encodeTaps(taps, format),
      factor: kind === 'fir' ? undefined : up * down,
    });
    if (postShift > 0) calls.push(biquad([[2 ** postShift, 0, 0, 1, 0, 0]], undefined, 0));
    if (coefficients.postShift > 0) differences.push('its taps have a postShift, which the FIR functions lack');
    if (stage.type === 'moving-average' && !Number.isInteger(Math.log2(length)))
      differences.push('it scales an exact sum, where an FIR rounds each tap');
  }
  const theirs = cmsisArithmetic(CMSIS_FUNCTIONS[calls[0].function]);
  for (const key of ['rounding', 'overflow', 'accumulator'] as const) {
    if (stage.arithmetic[key] !== theirs[key])
      differences.push(`its ${key} is ${stage.arithmetic[key]}, and that of ${calls[0].function} is ${theirs[key]}`);
  }
  if (stage.kernel.parameters.length > 0) differences.push('it is tunable, and the array holds its first setting');
  return { calls, differences };
}
