import { greatest, patternSearch } from './maximise.js';
import { gridOf, moved, type Point, type Tunable } from './space.js';

// The order in which jumps are tried. A jump is one call of `set` on one block. The search treats it as one point,
// whose coordinates are the setting before, the jumping block's own axes after, and the logarithm of the time since.

/** The chain has settled at `from`, one block is set so as to take it to `to`, and it is observed `steps` later. */
export interface Jump {
  readonly from: Point;
  readonly to: Point;
  /** 0 where nothing was changed, and the chain is just at `from`. */
  readonly steps: number;
}

export interface JumpTrials {
  /** The blocks that can jump, and the worst setting when nothing jumps. */
  readonly blocks: readonly Tunable[];
  readonly base: Point;
  /** The steps for which the chain rings. */
  readonly ringing: number;
  /** Each block's worst jump for a node that was searched earlier, as a first guess. */
  readonly known: ReadonlyMap<Tunable, Jump>;
  /** Evaluates a jump, records the outcome, and returns the node's worst case through it. */
  readonly attempt: (jump: Jump) => number;
  /** The share of the work limit that has been used. */
  readonly spent: () => number;
}

/** The times after a jump that are tried, as exponents of `ringing`. A transient rises and falls many times. */
const TIMES = [0, 0.2, 0.4, 0.6, 0.8];
const TIMES_BETWEEN = [0.1, 0.27, 0.33, 0.45, 0.5, 0.55, 0.67, 0.73];
const [PAIRS_PURSUED, BLOCKS_PURSUED, NEAREST_BLOCKS] = [3, 3, 2];
/**
 * Shares of the work limit: for jumps between the corners of each block's range, for varying the other blocks, and for
 * the final pattern search. The second may run over the limit.
 */
const [FOR_ENDS, FOR_OTHER_BLOCKS, FOR_REFINING] = [0.65, 2, 0.2];

interface Tried {
  readonly block: Tunable;
  readonly point: Point;
  readonly jump: Jump;
  readonly size: number;
}

const worstOf = (tries: readonly Tried[]): Tried => greatest(tries, ({ size }) => size);
const worstFirst = (a: Tried, b: Tried): number => b.size - a.size;

/** Attempts the jumps that are likeliest to be the worst, and gives the worst of each block. */
export function tryJumps({ blocks, base, ringing, known, attempt, spent }: JumpTrials): Map<Tunable, Jump> {
  function tryAt(block: Tunable, point: Point): Tried {
    const from = point.slice(0, base.length);
    const to = moved(from, block.axes, point.slice(base.length));
    const jump = { from, to, steps: Math.round(ringing ** (point.at(-1) ?? 0)) };
    return { block, point, jump, size: attempt(jump) };
  }
  const pointOf = ({ axes }: Tunable, { from, to, steps }: Jump): Point => [
    ...from,
    ...axes.map((axis) => to[axis]),
    Math.log(steps) / Math.log(ringing),
  ];
  const atWorstTime = (block: Tunable, point: Point, times = TIMES): Tried =>
    worstOf(times.map((time) => tryAt(block, point.with(-1, time))));

  /**
   * Tries jumps between the corners of a block's range. The longest come first, and are tried whatever the work limit.
   */
  function betweenEnds(block: Tunable, index: number): Tried[] {
    const corners = gridOf(block.axes.map(() => 2));
    const pairs = corners
      .flatMap((from) => corners.map((to) => ({ from, to, length: from.filter((end, i) => end !== to[i]).length })))
      .filter(({ length }) => length > 0)
      .sort((a, b) => Number(b.from[0] !== b.to[0]) - Number(a.from[0] !== a.to[0]) || b.length - a.length);
    const mayGoOn = (): boolean => spent() < (FOR_ENDS * (index + 1)) / blocks.length;
    // With two or more other blocks, changing one at a time may show nothing, so they are also tried all at either end.
    const rests = blocks.length > 2 ? [base, base.map(() => 0), base.map(() => 1)] : [base];
    const guess = known.get(block);
    const guessed = guess ? [tryAt(block, pointOf(block, guess))] : [];
    // In a long chain the work runs out early, and then only the blocks nearest the node are searched afresh.
    if (guess && index < blocks.length - NEAREST_BLOCKS && !mayGoOn()) return guessed;
    const restsFor = (count: number): readonly Point[] => {
      if (count >= corners.length) return mayGoOn() ? [base] : [];
      return spent() < FOR_OTHER_BLOCKS ? rests : [base];
    };
    return pairs
      .flatMap(({ from, to }, count) =>
        restsFor(count).map((rest) => atWorstTime(block, [...moved(rest, block.axes, from), ...to, 0])),
      )
      .concat(guessed)
      .sort(worstFirst);
  }

  /**
   * Varies the other blocks' settings. A transient's spectrum differs from the worst steady signal's, and so do the
   * settings that pass it best.
   */
  function withOthersVaried(first: Tried, rank: number): Tried {
    return blocks.reduce((worst, other) => {
      if (other === first.block || spent() > FOR_OTHER_BLOCKS) return worst;
      const times = rank === 0 ? [...TIMES, ...TIMES_BETWEEN] : worst.point.slice(-1);
      const grid = gridOf(other.axes.map((_, i) => (i === 0 ? 3 : 2)));
      return worstOf([
        worst,
        ...grid.map((own) => atWorstTime(first.block, moved(worst.point, other.axes, own), times)),
      ]);
    }, first);
  }

  const byBlock = blocks.map(betweenEnds).sort(([a], [b]) => worstFirst(a, b));
  const leaders = byBlock
    .slice(0, BLOCKS_PURSUED)
    .map((tried) => worstOf(tried.slice(0, PAIRS_PURSUED).map(withOthersVaried)))
    .map((worst) => worstOf([worst, atWorstTime(worst.block, worst.point, TIMES_BETWEEN)]))
    .sort(worstFirst);
  for (const { block, point } of leaders.slice(0, 2)) {
    const axes = [...[...point.keys()].slice(base.length).reverse(), ...blocks.flatMap((own) => own.axes)];
    const limit = Math.max(1, spent() + FOR_REFINING);
    patternSearch(
      (at) => tryAt(block, at).size,
      point,
      axes,
      () => spent() < limit,
    );
  }
  return new Map([...byBlock.map(([worst]) => worst), ...leaders].map(({ block, jump }) => [block, jump]));
}
