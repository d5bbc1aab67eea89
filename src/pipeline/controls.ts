import type { Controls } from '../blocks/block.js';
import { allParts } from '../blocks/series.js';
import { InputError } from '../common/errors.js';
import { suggest } from '../common/suggest.js';
import { fitsIn, formatName } from '../fixed/format.js';
import { toCode, toReal } from '../fixed/rounding.js';
import type { Parameter, ParameterWrite } from '../kernel/graph.js';
import { spelling } from './normalise.js';
import type { Pipeline } from './pipeline.js';

export type ControlValues = Readonly<Record<string, number>>;

export interface ControlChange {
  /** Every control of the block, after the change. Pass it back as `current` next time. */
  readonly values: ControlValues;
  /** Every parameter that those controls fix. They must take effect together, between two samples. */
  readonly writes: readonly ParameterWrite[];
}

/** The parameter codes that give a block new control values. What is refused changes nothing. */
export function changeControls(
  pipeline: Pipeline,
  block: string,
  changes: ControlValues,
  current?: ControlValues,
): ControlChange {
  const stage = pipeline.stages.findIndex((candidate) => allParts([candidate]).some(({ name }) => name === block));
  if (stage < 0) {
    const names = allParts(pipeline.stages).map(({ name }) => name);
    throw new InputError(`The pipeline has no block named "${block}".`, suggest(block, names));
  }
  const { kernel, members } = pipeline.stages[stage];
  const family = allParts([pipeline.stages[stage]]);
  const lineage = family.filter((part) => allParts([part]).some(({ name }) => name === block));
  const prefix = lineage
    // Names in a kernel start with those of the blocks round them, except for the stage's own.
    .slice(members ? 0 : 1)
    .map(({ name }) => `${name}.`)
    .join('');
  const controls = lineage[lineage.length - 1].block.controls ?? directControls(kernel.parameters, prefix);
  const known = Object.keys(controls.initial);
  if (known.length === 0) {
    throw new InputError(
      `Block "${block}" has nothing that can be set while it runs.`,
      'Give it `tunable: true` if its type has that option.',
    );
  }
  const values = { ...controls.initial, ...current };
  for (const [typed, value] of Object.entries(changes)) {
    const key = spelling(typed, known);
    if (key === undefined) throw new InputError(`Block "${block}" has no control "${typed}".`, suggest(typed, known));
    if (!Number.isFinite(value))
      throw new InputError(`${value} is not a value for ${block}.${key}.`, 'Give a finite number.');
    values[key] = value;
  }
  const writes = Object.entries(controls.encode(values)).map(([name, code]) => {
    const parameter = kernel.parameters.findIndex((candidate) => candidate.name === prefix + name);
    const { format } = kernel.parameters[parameter];
    if (fitsIn(code, format.bits)) return { stage, parameter, code };
    throw new InputError(
      `The change would take "${name}" of block "${block}" to ${toReal(code, format.fraction)}, outside ${formatName(format)}.`,
      'Choose a smaller value, or build the block with more integer bits (a larger postShift).',
    );
  });
  return { values, writes };
}

/** A block that names no controls, such as a user's kernel, has its parameters set directly. */
function directControls(parameters: readonly Parameter[], prefix: string): Controls {
  const own = parameters
    .filter(({ name }) => name.startsWith(prefix))
    .map((parameter) => ({ ...parameter, name: parameter.name.slice(prefix.length) }));
  return {
    initial: Object.fromEntries(own.map(({ name, format, initial }) => [name, toReal(initial.code, format.fraction)])),
    encode: (values) =>
      Object.fromEntries(own.map(({ name, format }) => [name, toCode(values[name], format.fraction)])),
  };
}
