import type { Block, BlockContext } from '../blocks/block.js';
import { OptionError } from '../common/errors.js';
import { LIMITS } from '../common/limits.js';
import { grouped } from '../common/units.js';
import type { Kernel } from '../kernel/graph.js';
import { isRecord, spelling } from './normalise.js';

// Limits on a pipeline as a whole. Each block can keep within its own limits while their sum exhausts the memory, or
// takes hours to analyse.

type Path = readonly (string | number)[];

/** A pipeline that will be analysed has lower limits than one that will only be run or exported. */
export type Purpose = 'running' | 'analysis';

const ANALYSIS_REMEDY =
  'Check it in smaller parts, or set the environment variable FXSIM_ANY_SIZE=1 and wait. ' +
  '`run` and `export` take it as it is.';

const MEASURES = {
  sections: { unit: 'sections', analysis: LIMITS.analysedSections, running: Infinity },
  taps: { unit: 'taps', analysis: LIMITS.analysedTaps, running: Infinity },
  stored: { unit: 'samples in delay lines and tables', analysis: LIMITS.analysedSamples, running: Infinity },
  nodes: { unit: 'kernel nodes', analysis: LIMITS.analysedNodes, running: LIMITS.pipelineNodes },
} as const;

/** Adds up blocks as they are made, so that the refusal comes with the first block past a limit. */
export class SizeTally {
  private readonly totals = { sections: 0, taps: 0, stored: 0, nodes: 0 };

  constructor(private readonly purpose: Purpose) {}

  /** Building a kernel costs more than designing its block, so the coefficients are counted first. */
  addDesign({ coefficients }: Block): void {
    if (coefficients && 'sos' in coefficients) this.add('sections', coefficients.sos.length);
    else if (coefficients) this.add('taps', coefficients.taps.length);
  }

  addStage<Stage extends { readonly written: Kernel }>(stage: Stage): Stage {
    const { nodes, lines, arrays, tables } = stage.written;
    this.add('nodes', nodes.length);
    for (const { length } of [...lines, ...arrays, ...tables.map(({ entries }) => entries)]) this.add('stored', length);
    return stage;
  }

  private add(measure: keyof typeof MEASURES, count: number): void {
    const { unit, [this.purpose]: limit } = MEASURES[measure];
    this.totals[measure] += count;
    if (this.totals[measure] <= limit) return;
    const problem = `By here the pipeline has more than ${grouped(limit)} ${unit}`;
    throw this.purpose === 'analysis'
      ? new OptionError([], `${problem}, which is too many to analyse in a few minutes.`, ANALYSIS_REMEDY)
      : new OptionError([], `${problem}.`, 'Remove some blocks, or use tables and convolve in place of many nodes.');
  }
}

/** A key's value in a block that has not been validated yet. */
const optionOf = (spec: Record<string, unknown>, key: string): unknown =>
  Object.entries(spec).find(([typed]) => spelling(typed, [key]))?.[1];

/** As many as it takes to find too many blocks. */
const firstItems = (list: unknown): unknown[] => (Array.isArray(list) ? list.slice(0, LIMITS.blocks + 1) : []);

/** The blocks of a chain as the user wrote it, each followed by those nested in it. */
function* blocksIn(chain: unknown, path: Path, depth = 0): Generator<[Record<string, unknown>, Path]> {
  if (depth > LIMITS.nesting) return;
  for (const [index, spec] of firstItems(chain).entries()) {
    if (!isRecord(spec)) continue;
    yield [spec, [...path, index]];
    for (const [number, branch] of firstItems(optionOf(spec, 'branches')).entries()) {
      yield* blocksIn(branch, [...path, index, 'branches', number], depth + 1);
    }
  }
}

/**
 * Refuses too many blocks or table entries before any block is validated. With aliases or WAV files, a short text
 * can name gigabytes of tables.
 */
export function refuseOversizedChain(chain: readonly unknown[], readTable: BlockContext['readTable']): void {
  const blocks: [Record<string, unknown>, Path][] = [];
  for (const block of blocksIn(chain, ['chain'])) {
    if (blocks.push(block) > LIMITS.blocks) throw tooManyBlocks(block[1]);
    const branches = optionOf(block[0], 'branches');
    if (Array.isArray(branches) && branches.length > LIMITS.kernelNodes) {
      const problem = `Each branch takes a node, and a kernel has at most ${grouped(LIMITS.kernelNodes)}.`;
      throw new OptionError([...block[1], 'branches'], problem, 'Use a gain in place of the empty branches.');
    }
  }
  const withTables = blocks.filter(([spec]) => optionOf(spec, 'table') ?? optionOf(spec, 'file'));
  if (withTables.length * LIMITS.tableEntries <= LIMITS.pipelineTableEntries) return;
  const fileLengths = new Map<string, number>();
  let entries = 0;
  for (const [spec, path] of withTables) {
    const [table, file, loop] = ['table', 'file', 'loop'].map((key) => optionOf(spec, key));
    if (typeof file === 'string' && !fileLengths.has(file)) fileLengths.set(file, readTable(file).samples.length);
    const length = fileLengths.get(file as string) ?? (table as ArrayLike<unknown> | undefined)?.length ?? 0;
    // A kernel stores nothing beyond the end of a loop.
    entries += Array.isArray(loop) && loop[1] < length ? Number(loop[1]) : length;
    if (entries <= LIMITS.pipelineTableEntries) continue;
    const problem = `By here the pipeline's tables have more than ${grouped(LIMITS.pipelineTableEntries)} entries.`;
    throw new OptionError(path, problem, 'Use fewer or shorter tables.');
  }
}

export const tooManyBlocks = (path: Path): OptionError =>
  new OptionError(path, `The pipeline has more than ${LIMITS.blocks} blocks.`, 'Merge or remove some.');
