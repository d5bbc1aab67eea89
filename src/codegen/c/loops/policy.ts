import { canTrap } from '../../../kernel/effects.js';
import type { Kernel, ProgramStage } from '../../../kernel/graph.js';
import { type LoopSpan, nestingOf } from '../../../kernel/nesting.js';
import { simplify } from '../../../kernel/simplify.js';
import { unroll } from '../../../kernel/unroll.js';
import type { Optimise } from '../translation-unit.js';
import { fuseMapLoops } from './fusion.js';

// Which loops the C keeps. Unrolled code is faster, since its states stay in registers and its constants are literals,
// and a loop is smaller.

const POLICIES = {
  speed: { fewestSections: 9, mostBlockNodes: 400, mostUserNodes: 48 },
  size: { fewestSections: 2, mostBlockNodes: 12, mostUserNodes: 0 },
};
/** For speed, a short inner loop takes this many iterations at a time, so that they share the test at its end. */
const [ITERATIONS_AT_A_TIME, MOST_REPEATED_NODES] = [4, 24];

/** The number of nodes that the loop would have if it were fully unrolled. */
function sizeOf(kernel: Kernel, { first, end, outer }: LoopSpan): number {
  const { loopOf } = nestingOf(kernel);
  let size = 0;
  for (let id = first; id < end; id++) size += (loopOf[id]?.runs ?? 1) / (outer?.runs ?? 1);
  return size;
}

/**
 * A stage's kernel with the loops that the C keeps, and the others unrolled. With `keepsCascades` false, every section
 * of a cascade is unrolled.
 */
export function withChosenLoops({ kernel, rolled }: ProgramStage, optimise: Optimise, keepsCascades = true): Kernel {
  const stated = rolled ?? kernel;
  if (nestingOf(stated).loops.size === 0) return kernel;
  const { fewestSections, mostBlockNodes, mostUserNodes } = POLICIES[optimise];
  const keptIn = (own: Kernel) => (loop: LoopSpan) => {
    const { count, siteStride, isUnrollable } = loop.header;
    if (siteStride === undefined)
      return count > 1 && sizeOf(own, loop) > (isUnrollable ? mostBlockNodes : mostUserNodes);
    // A trap must name its section, so sections that can trap do not share code.
    const traps = (): boolean => own.nodes.slice(loop.first, loop.end).some((node) => canTrap(own, node));
    return keepsCascades && count >= fewestSections && !traps();
  };
  const isUnrolledAlready = nestingOf(kernel).loops.size === 0;
  if (isUnrolledAlready && (isPolyphase(kernel) || ![...nestingOf(stated).loops.values()].some(keptIn(stated))))
    return kernel;
  const fused = fuseMapLoops(simplify(stated));
  const isKept = keptIn(fused);
  const kept = new Set([...nestingOf(fused).loops.values()].filter(isKept));
  return simplify(unroll(fused, (loop) => !kept.has(loop)));
}

export const isPolyphase = ({ lines }: Kernel): boolean => lines.some((line) => line.isPolyphase);

/** The unroll factor of a loop that is kept. */
export function iterationsAtATime(kernel: Kernel, loop: LoopSpan, optimise: Optimise): number {
  const body = kernel.nodes.slice(loop.first, loop.end).filter(({ op }) => op !== 'constant');
  const isHeavy = body.some(({ op }) => ['loop', 'convolve', 'inner', 'divide', 'sqrt', 'pick'].includes(op));
  const isShort = !isHeavy && body.length <= MOST_REPEATED_NODES && loop.header.count >= 2 * ITERATIONS_AT_A_TIME;
  return optimise === 'speed' && isShort ? ITERATIONS_AT_A_TIME : 1;
}
