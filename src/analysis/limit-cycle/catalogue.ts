import type { Samples } from '../../fixed/arithmetic.js';
import { portCounts } from '../../kernel/graph.js';
import { type Drive, render } from '../linear/drives.js';
import { type Flow, placeAt } from '../linear/flow.js';
import { peakOf } from '../vectors.js';
import type { SignalLoop } from './loops.js';
import type { Oscillation, Tail } from './observer.js';

import type { CyclePoint } from './state-space.js';

const [MIN_EXCERPT, MAX_EXCERPT] = [32, 256];

export interface LimitCycle {
  readonly block: string;
  readonly node: string;
  /** `granular` is kept going by rounding alone; in an `overflow` cycle the loop overflows again and again. */
  readonly kind: 'granular' | 'overflow';
  /**
   * In steps of its block: 1 is a constant. Undefined if it outlasted the loop's own ringing without being seen to
   * repeat. Such chatter may go on for ever, or stop by chance.
   */
  readonly period: number | undefined;
  /** The largest magnitude at the node, in the node's codes. */
  readonly amplitude: number;
  /** The largest magnitude at the output of the chain, in its codes: 0 if the cycle never shows there. */
  readonly outputAmplitude: number;
  readonly outputMean: number;
  /** A few periods, in codes: at the output, or at the node if the output is silent. */
  readonly excerpt: number[];
  /**
   * An input for one channel, within the level and followed by silence, that takes the chain from reset into this
   * cycle. If it is missing, the cycle exists among the loop's states, but no input that was tried leads to it.
   */
  readonly witness?: Samples;
}

/**
 * Whether the cycle is a constant at the output as well as at its node. A node that sticks can still keep a later loop,
 * and so the output, oscillating.
 */
export const isOffset = ({ period, outputAmplitude, outputMean }: LimitCycle): boolean =>
  period === 1 && Math.abs(outputMean) === outputAmplitude;

interface Entry {
  readonly loop: SignalLoop;
  readonly cycle: LimitCycle;
  readonly input?: Drive;
}

function describe(flow: Flow, { loop, overflows, period, codes }: Oscillation, output: Int32Array): LimitCycle {
  const outputAmplitude = peakOf(output);
  const periods = Math.floor(codes.length / (period ?? 1)) * (period ?? 1);
  const whole = output.subarray(-Math.round((output.length * periods) / codes.length));
  const length = Math.max(MIN_EXCERPT, Math.min(MAX_EXCERPT, 3 * (period ?? MAX_EXCERPT)));
  const shown = outputAmplitude > 0 ? output : codes;
  // A comb's cycle can be one pulse in a long silence, so the excerpt ends just after the last sample that is not zero.
  const end = Math.min(shown.length, Math.max(length, shown.findLastIndex((code) => code !== 0) + MIN_EXCERPT / 2));
  return {
    ...placeAt(flow, loop.principal.id, loop.principal.name),
    kind: overflows ? 'overflow' : 'granular',
    period,
    amplitude: peakOf(codes),
    outputAmplitude,
    outputMean: whole.reduce((sum, code) => sum + code, 0) / whole.length,
    excerpt: [...shown.subarray(Math.max(0, end - length), end)],
  };
}

const bySize = (a: LimitCycle, b: LimitCycle): number =>
  b.outputAmplitude - a.outputAmplitude || b.amplitude - a.amplitude;

/**
 * Keeps the largest cycle of each sort in each loop: granular or overflow, constant or not, with a witness or without.
 */
export class Catalogue {
  #entries: Entry[] = [];

  constructor(readonly flow: Flow) {}

  record({ active, output, silence }: Tail, drive?: Drive): void {
    // What shows at the output belongs to the first loop that overflows, or else to the last that runs by itself.
    const culprit = active.find(({ overflows }) => overflows) ?? active.at(-1);
    const ports = portCounts(this.flow.program).inputs;
    const input = drive && {
      length: drive.length + ports * Math.ceil(silence / ports),
      codeAt: (n: number) => (n < drive.length ? drive.codeAt(n) : 0),
    };
    for (const oscillation of culprit && peakOf(output) > 0 ? [culprit] : active) {
      const entry = { loop: oscillation.loop, cycle: describe(this.flow, oscillation, output), input };
      // Error feedback can hold a fraction of a code for ever, which moves nothing.
      if (entry.cycle.amplitude === 0 && entry.cycle.outputAmplitude === 0) continue;
      if (this.#entries.some((other) => covers(other, entry))) continue;
      this.#entries = [...this.#entries.filter((other) => !covers(entry, other)), entry];
    }
  }

  /** Whether an input is known that leaves the loop in a cycle of this sort and size, which shows at the output. */
  hasReached(loop: SignalLoop, { size, isConstant }: CyclePoint): boolean {
    return this.#entries.some(
      ({ cycle, ...entry }) =>
        entry.loop === loop &&
        entry.input &&
        (cycle.period === 1) === isConstant &&
        cycle.amplitude >= size &&
        cycle.outputAmplitude > 0,
    );
  }

  /** The largest at the output first. */
  cycles(): LimitCycle[] {
    const { format } = this.flow.program;
    return this.#entries
      .map(({ cycle, input }) => ({ ...cycle, ...(input && { witness: render(format, input, 0, input.length) }) }))
      .sort(bySize);
  }
}

/** Whether `entry` makes `other` redundant: it is of the same sort, no smaller, and has a witness if `other` has. */
function covers(entry: Entry, other: Entry): boolean {
  const [a, b] = [entry.cycle, other.cycle];
  const isAlike = entry.loop === other.loop && a.kind === b.kind && (a.period === 1) === (b.period === 1);
  return isAlike && bySize(a, b) <= 0 && (!!entry.input || !other.input);
}
