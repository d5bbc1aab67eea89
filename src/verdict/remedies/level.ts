import { loudestOf } from '../../analysis/levels.js';
import type { Survey } from '../../analysis/survey.js';
import { chainParts } from '../../blocks/series.js';
import { amplitudeDb, formatDb, significant } from '../../common/units.js';
import type { Edit } from '../../pipeline/edits.js';
import { isSource, type Pipeline } from '../../pipeline/pipeline.js';
import type { Approach, Remedy } from '../finding.js';
import { listed, toDigits } from '../words.js';

// Remedies that turn the signal down.

/** A gain block rounds too, so where the exact cut just misses, these many dB more are tried. */
const EXTRA_CUTS_DB = [0, 0.5, 3];

/** The level of each input when the loudest is at `level`. */
const levelsAt = ({ levels }: Survey, level: number): number[] =>
  levels.map((own) => level * (own / loudestOf(levels)));

/** Such as "0.5 of full scale", or "0.5 of full scale at left and 0.25 at right". */
export function describeLevel(survey: Survey, level: number, written: (value: number) => string = significant): string {
  const { pipeline, levels } = survey;
  if (new Set(levels).size === 1) return `${written(level)} of full scale`;
  const each = levelsAt(survey, level).map((own) => toDigits(own, 3, Math.floor));
  return listed(each.map((own, port) => `${own}${port === 0 ? ' of full scale' : ''} at ${pipeline.inputs[port]}`));
}

/** The remedy that gives each input a level of its own. */
export const statingLevels = ({ inputs }: Pipeline, levels: readonly number[]): Remedy => ({
  text: `keep ${listed(levels.map((level, port) => `"${inputs[port]}" at or below ${level}`))} of full scale, and give each that \`level\` in \`inputs\``,
  edits: levels.map((level, port) => ({ path: ['inputs', port], value: { name: inputs[port], level } })),
});

export const hasOwnLevels = ({ settings }: Pipeline): boolean =>
  settings.inputs?.some((input) => typeof input === 'object' && input.level !== undefined) ?? false;

function statingLevel(survey: Survey, level: number): Remedy {
  const values = levelsAt(survey, level).map((own) => toDigits(own, 2, Math.floor));
  if (hasOwnLevels(survey.pipeline) || new Set(values).size > 1) return statingLevels(survey.pipeline, values);
  const [value] = values;
  return {
    text: `keep the input at or below ${value} of full scale, and say so with inputLevel: ${value}`,
    edits: [{ path: ['inputLevel'], value }],
  };
}

/** The edits that put a gain block on each named input, and have everything read that in the input's place. */
function behindInputs(
  { inputs, settings }: Pipeline,
  chain: readonly object[],
  gains: readonly { name: string }[],
): Edit[] {
  const moved = (signal: string): string => gains[inputs.indexOf(signal)]?.name ?? signal;
  const rest = chain.map((spec, index) => {
    const { from = index === 0 ? inputs[0] : undefined } = spec as { from?: string | string[] };
    return from === undefined ? spec : { ...spec, from: [from].flat().map(moved) };
  });
  const outputs = settings.outputs?.some((name) => inputs.includes(name)) ? settings.outputs.map(moved) : undefined;
  return [
    { path: ['chain'], value: [...gains.map((gain, port) => ({ ...gain, from: [inputs[port]] })), ...rest] },
    ...(outputs ? [{ path: ['outputs'], value: outputs }] : []),
  ];
}

function cutting(pipeline: Pipeline, cutDb: number): Remedy {
  const { settings, inputs } = pipeline;
  const parts = chainParts(pipeline.stages);
  const index = isSource(pipeline) ? parts.findLastIndex(({ block }) => block.source) + 1 : 0;
  const gainDb = -Math.ceil(10 * cutDb + 0.05) / 10;
  const taken = new Set([...inputs, ...parts.map(({ name }) => name)]);
  // Blocks are numbered by type, so one more would rename the others unless their names are written down.
  const named = settings.chain.map((spec, i) =>
    parts[i].type === 'gain' ? { ...(spec as object), name: parts[i].name } : (spec as object),
  );
  // In the next block's format the cut loses no bits on the way into it.
  const { format } = (parts[index] ?? parts[index - 1]).arithmetic;
  const gains = inputs.map(() => {
    let name = 'headroom';
    for (let count = 2; taken.has(name); count++) name = `headroom${count}`;
    taken.add(name);
    return { type: 'gain', name, gainDb, ...(format !== pipeline.format && { format, accumulator: 64 }) };
  });
  const place = settings.inputs ? 'on each input' : index === 0 ? 'first' : `after "${parts[index - 1].name}"`;
  return {
    text: `put a gain block of ${formatDb(gainDb)}${'format' in gains[0] ? ` in ${format}` : ''} ${place}`,
    edits: settings.inputs
      ? behindInputs(pipeline, named, gains)
      : [{ path: ['chain'], value: named.toSpliced(index, 0, gains[0]) }],
  };
}

/**
 * A lower stated level, and a cut in the chain itself, that take the loudest input from `from` to each of `levels` in
 * turn. The stated level cannot go below that of the user's own signal.
 */
export function turningDown(survey: Survey, from: number, levels: () => readonly number[]): Approach[] {
  const { pipeline, signal } = survey;
  const lower = (): number[] => levels().filter((level) => level > 1e-6 * from && level < from);
  const cuts = (): Remedy[] =>
    lower().flatMap((level) => EXTRA_CUTS_DB.map((extra) => cutting(pipeline, amplitudeDb(from / level) + extra)));
  if (isSource(pipeline)) return [cuts];
  const coversSignal = (level: number): boolean =>
    levelsAt(survey, level).every((own, port) => own >= (signal?.peaks[port] ?? 0));
  return [() => lower().flatMap((level) => (coversSignal(level) ? statingLevel(survey, level) : [])), cuts];
}
