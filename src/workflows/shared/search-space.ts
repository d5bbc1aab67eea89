import type { Part } from '../../blocks/block.js';
import type { Choice } from '../../blocks/remedies.js';
import { allParts } from '../../blocks/series.js';
import { SAMPLE_FORMATS } from '../../fixed/arithmetic.js';
import { ROUNDINGS } from '../../fixed/rounding.js';
import type { Pipeline } from '../../pipeline/pipeline.js';

// The choices that `compare` and `tune` make for a block. They change its bits, never its design.

/** The blocks whose arithmetic is a choice. A library function has only its own. */
export const openParts = ({ stages }: Pipeline): Part[] => allParts(stages).filter((part) => !part.hasFixedArithmetic);

export const hasStructure = ({ block }: Part): boolean => block.choices?.structures !== undefined;

/** A stated postShift suits one format and scaling only, so it goes, unless it is the room that `set` needs. */
export const freedPostShift = ({ options, block }: Part): Choice =>
  'postShift' in options && !block.controls ? { postShift: undefined } : {};

/** Format and structure, which decide most of the cost. */
export function families(part: Part): Choice[] {
  const structures = part.block.choices?.structures?.map((structure) => ({ structure })) ?? [{}];
  return SAMPLE_FORMATS.flatMap((format) =>
    structures.map((structure) => ({ ...structure, format, ...freedPostShift(part) })),
  );
}

export const arrangements = ({ block }: Part): readonly Choice[] => block.choices?.arrangements ?? [{}];

/** The rounding and accumulator with the least error, and those with the fewest cycles. */
export const CAREFUL: Choice = { rounding: 'half-up', accumulator: 64 };
export const cheapest = (family: Choice): Choice => ({
  rounding: 'floor',
  accumulator: family.format === 'q15' ? 32 : 64,
});

/** Every rounding and accumulator, the careful ones first. 40 bits cost what 64 do, and Q31 products need 64. */
export function finishes(family: Choice): Choice[] {
  const roundings = new Set(['half-up', ...ROUNDINGS]);
  return (family.format === 'q15' ? [64, 32] : [64]).flatMap((accumulator) =>
    [...roundings].map((rounding) => ({ rounding, accumulator })),
  );
}
