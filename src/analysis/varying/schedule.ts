import { memoriesOf } from '../../kernel/effects.js';
import type { Kernel, NodeId } from '../../kernel/graph.js';
import { rangeFits } from '../../kernel/range.js';
import { liveNodes, prune } from '../../kernel/simplify.js';
import { Extension, engineFor, untrapped } from '../linear/probe.js';

/**
 * The codes of some nodes in every step. The input does not reach these nodes, so their values are known for all time.
 */
export interface Schedule {
  /** After `lead` steps, the next `period` repeat without end. */
  readonly lead: number;
  readonly period: number;
  /** Fills `codes` with the nodes' values in any step. */
  read(step: number, codes: Float64Array): void;
}

/** The engine runs this many steps at a time, or fewer if that would give more than so many words. */
const [CHUNK_STEPS, CHUNK_WORDS] = [4096, 1 << 17];

/**
 * Runs the states that `nodes` depend on until they stop changing, or come back to where they began. There is no
 * schedule if neither happens within `mostSteps`, or if the nodes depend on anything but states, constants and tables.
 */
export function scheduleOf(kernel: Kernel, nodes: readonly NodeId[], mostSteps: number): Schedule | undefined {
  const slice = [...liveNodes({ ...kernel, outputs: nodes })];
  const isClosed = (id: NodeId): boolean =>
    kernel.nodes[id].op !== 'loop' &&
    memoriesOf(kernel.nodes[id]).every(({ kind }) => kind === 'state' || kind === 'table');
  if (!slice.every(isClosed)) return undefined;
  const extension = new Extension({ ...kernel, inputs: 1 });
  // The engine gives out 32 bits at a time, so a wider value takes two columns, the high word first.
  const wordsOf = (id: NodeId): NodeId[] =>
    rangeFits(kernel.nodes[id].range, 32) ? [id] : [32, 0].map((shift) => extension.narrow(id, shift, 32, 'wrap'));
  const counters = slice.filter((id) => kernel.nodes[id].op === 'state').flatMap(wordsOf);
  const words = nodes.map(wordsOf);
  const width = counters.length + words.flat().length;
  const engine = engineFor(prune(extension.kernel([...counters, ...words.flat()])));
  const chunk = Math.min(CHUNK_STEPS, Math.ceil(CHUNK_WORDS / width));
  const chunks: Int32Array[] = [];
  const word = (step: number, column: number): number =>
    chunks[Math.floor(step / chunk)][(step % chunk) * width + column];
  const isSame = (a: number, b: number): boolean => counters.every((_, column) => word(a, column) === word(b, column));
  for (let step = 0; step <= mostSteps; step++) {
    if (step % chunk === 0) {
      const rows = untrapped(() => engine.process(new Int32Array(chunk)));
      if (!rows) return undefined;
      chunks.push(Int32Array.from(rows));
    }
    const lead = step === 0 ? undefined : isSame(step, step - 1) ? step - 1 : isSame(step, 0) ? 0 : undefined;
    if (lead === undefined) continue;
    const period = step - lead;
    const read: Schedule['read'] = (at, codes) => {
      const row = at < lead ? at : lead + ((at - lead) % period);
      for (let node = 0, column = counters.length; node < words.length; node++) {
        codes[node] =
          words[node].length === 1 ? word(row, column++) : word(row, column++) * 2 ** 32 + (word(row, column++) >>> 0);
      }
    };
    return { lead, period, read };
  }
  return undefined;
}
