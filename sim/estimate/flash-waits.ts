import type { Target } from '../../src/pipeline/target.js';

/** A stretch of code as the flash sees it. All but `times` and `unroll` are for one run. */
export interface Fetched {
  readonly times: number;
  readonly unroll: number;
  readonly cycles: number;
  readonly bytes: number;
  /** More than `bytes` where an operation loops or calls the library. */
  readonly fetchedBytes: number;
  /** The library routines that it calls, and their sizes. */
  readonly libraries: readonly (readonly [name: string, bytes: number])[];
  /** Taken branches. */
  readonly branches: number;
  /** Reads of a table in order, of a table anywhere, and of constants beside the code. */
  readonly taps: number;
  readonly lookups: number;
  readonly literals: number;
  /** Its constants in the literal pool, whether it reads them or finds them in registers. */
  readonly poolWords: number;
  /** It is the whole body of an innermost loop, so the cache keeps it from one iteration to the next. */
  readonly isInnerLoop: boolean;
}

/** The tables of a pass. */
export interface Tables {
  readonly bytes: number;
  /** The share of lookups that are of another line than in the step before. */
  readonly freshShare: number;
}

const WORD_BYTES = 4;
/** The instructions that the M3 and M4 fetch ahead hide this share of the time of those that run. */
const HIDDEN_BY_QUEUE = 0.5;
/** A prefetch buffer hides less than all of it: it runs one line ahead, so a slow line saves nothing for a fast one. */
const HIDDEN_BY_PREFETCH = 0.8;

const total = (stretches: readonly Fetched[], each: (stretch: Fetched) => number): number =>
  stretches.reduce((sum, stretch) => sum + stretch.times * each(stretch), 0);

/** The same, with each stretch that runs at all counted once. */
const oneRunEach = (stretches: readonly Fetched[], each: (stretch: Fetched) => number): number =>
  stretches.reduce((sum, stretch) => sum + (stretch.times > 0 ? each(stretch) : 0), 0);

/** The library code that is called, with each routine counted once. */
export const libraryBytes = (stretches: readonly Fetched[]): number =>
  [...new Map(stretches.flatMap(({ libraries }) => libraries)).values()].reduce((sum, bytes) => sum + bytes, 0);

/** The code that runs. */
export const hotBytes = (stretches: readonly Fetched[]): number =>
  oneRunEach(stretches, ({ bytes, unroll }) => bytes * Math.max(1, unroll)) + libraryBytes(stretches);

/** The waits of a stretch that comes straight from the flash array. */
function uncached({ core, flash }: Target, { fetchedBytes: bytes, cycles, branches }: Fetched): number {
  const { waitStates, lineBytes, prefetch } = flash;
  const lines = bytes / lineBytes;
  const hidden = prefetch
    ? HIDDEN_BY_PREFETCH * cycles - lines
    : core.startsWith('cortex-m0')
      ? 0
      : HIDDEN_BY_QUEUE * Math.max(0, cycles - bytes / 4);
  return Math.max(0, lines * waitStates - hidden) + branches * waitStates * (prefetch ? 1.5 : 1);
}

/** The waits for instructions. */
function codeWaits(target: Target, stretches: readonly Fetched[], coldShare: number): number {
  const { waitStates, lineBytes, cacheLines } = target.flash;
  const cache = cacheLines * lineBytes;
  const hot = hotBytes(stretches);
  if (hot <= cache) return (hot / lineBytes + 1) * waitStates * coldShare;
  const rounds = Math.max(1, ...stretches.map(({ times, isInnerLoop }) => (isInnerLoop ? 0 : times)));
  const streamed = (stretch: Fetched): number =>
    uncached(target, stretch) *
    (stretch.isInnerLoop && stretch.bytes + libraryBytes([stretch]) < cache ? Math.min(1, rounds / stretch.times) : 1);
  return total(stretches, streamed);
}

/** The reads of taps, tables and constants that go to the flash array. */
function dataMisses({ flash }: Target, stretches: readonly Fetched[], tables: Tables, coldShare: number): number {
  const { lineBytes, dataCacheLines } = flash;
  const [taps, lookups, literals] = (['taps', 'lookups', 'literals'] as const).map((key) =>
    total(stretches, (stretch) => stretch[key]),
  );
  // A constant that stays in a register is still read once, before its loop.
  const hoisted = oneRunEach(stretches, ({ poolWords, literals }) => Math.max(0, poolWords - literals));
  if (dataCacheLines === 0) return taps + lookups + literals + hoisted;

  const [tableLines, tapLines] = [tables.bytes / lineBytes, (taps * WORD_BYTES) / lineBytes];
  const poolLines = (oneRunEach(stretches, ({ poolWords }) => poolWords) * WORD_BYTES) / lineBytes;
  const lookupLines = oneRunEach(stretches, (stretch) => stretch.lookups);
  const freshLines = lookups * tables.freshShare;
  if (tableLines + poolLines <= dataCacheLines) {
    const touched = Math.min(tableLines * coldShare, (tapLines + lookupLines) * coldShare + freshLines);
    return touched + (poolLines + 1) * coldShare;
  }
  // The tables do not fit, but the lines that one step reads may, and the next step finds most of its own among them.
  if (taps === 0 && lookupLines + poolLines <= dataCacheLines) return lookupLines + poolLines + freshLines;
  return tapLines + lookups + ((literals + hoisted) * WORD_BYTES) / lineBytes;
}

/**
 * The cycles that one call of a pass waits for flash. Caches start a frame empty, so `coldShare` is 1 over the calls
 * in a frame if everything fits them, and otherwise 1.
 */
export function flashWaits(target: Target, stretches: readonly Fetched[], tables: Tables, coldShare: number): number {
  const { waitStates, lineBytes, cacheLines, prefetch } = target.flash;
  if (waitStates === 0) return 0;
  // A read that meets a prefetch under way waits for that too.
  const read = waitStates * (prefetch && hotBytes(stretches) > cacheLines * lineBytes ? 1.5 : 1);
  return codeWaits(target, stretches, coldShare) + dataMisses(target, stretches, tables, coldShare) * read;
}
