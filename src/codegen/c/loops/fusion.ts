import { canTrap, effectsOf, needsOf, touched } from '../../../kernel/effects.js';
import type { Kernel, NodeId, NodeOf } from '../../../kernel/graph.js';
import { type LoopSpan, nestingOf } from '../../../kernel/nesting.js';
import { Rewriter } from '../../../kernel/rewriter.js';
import { isPure } from '../../../kernel/semantics.js';
import { prune } from '../../../kernel/simplify.js';

// Loop fusion. The builder states a format conversion of a step's samples as a loop of its own, which fills a buffer.
// Moving the conversion to where the samples are made or used saves both that loop and the buffer's RAM.

/** A loop that stores, as element n of a buffer, a pure function of element n of its source. */
interface MapLoop {
  readonly loop: LoopSpan;
  readonly read: NodeId;
  readonly store: NodeOf<'store'>;
}

function asMapLoop(kernel: Kernel, loop: LoopSpan): MapLoop | undefined {
  const { nodes, arrays } = kernel;
  const [read, store] = [nodes[loop.first], nodes[loop.end - 1]];
  const isRead = read.op === 'inputAt' || (read.op === 'load' && arrays[read.array].isBuffer);
  if (!isRead || read.index !== loop.id || loop.carries.length > 0) return undefined;
  if (store.op !== 'store' || store.index !== loop.id || !arrays[store.array].isBuffer || store.value < loop.first)
    return undefined;
  const isMap = nodes
    .slice(loop.first + 1, loop.end - 1)
    .every((node) => isPure(node) && !canTrap(kernel, node) && needsOf(nodes, node).every((id) => id >= loop.first));
  return isMap ? { loop, read: loop.first, store } : undefined;
}

/**
 * Copies the kernel without the map loop. `replace` is offered every other node, and returns true if it has written a
 * replacement; it calls `apply` to copy the loop's body there.
 */
function without(
  kernel: Kernel,
  map: MapLoop,
  replace: (id: NodeId, rewriter: Rewriter, apply: () => NodeId) => boolean,
) {
  const rewriter = new Rewriter(kernel);
  const apply = (): NodeId => {
    for (let id = map.read + 1; id < map.loop.end - 1; id++) rewriter.copy(id);
    return rewriter.ids[map.store.value];
  };
  for (let id = 0; id < kernel.nodes.length; id++) {
    if (id === map.loop.id) id = map.loop.end;
    else if (!replace(id, rewriter, apply)) rewriter.copy(id);
  }
  return prune(rewriter.finish());
}

function fused(kernel: Kernel, map: MapLoop): Kernel | undefined {
  const { nodes } = kernel;
  const source = nodes[map.read];
  const readersOf = (array: number) =>
    nodes.filter((node) => effectsOf(node).reads.length > 0 && touched(node, 'array').includes(array));
  if (source.op === 'load' && readersOf(source.array).length === 1) {
    // The loop that fills the source stores the converted values instead.
    return without(kernel, map, (id, rewriter, apply) => {
      const node = nodes[id];
      if (node.op !== 'store' || node.array !== source.array) return false;
      rewriter.ids[map.read] = rewriter.ids[node.value];
      rewriter.add(
        { op: 'store', array: map.store.array, index: rewriter.ids[node.index], value: apply() },
        node.range,
        0,
      );
      return true;
    });
  }
  if (source.op !== 'inputAt' || readersOf(map.store.array).some(({ op }) => op !== 'load')) return undefined;
  // Each use of the buffer converts its input sample.
  return without(kernel, map, (id, rewriter, apply) => {
    const node = nodes[id];
    if (node.op !== 'load' || node.array !== map.store.array) return false;
    rewriter.ids[map.loop.id] = rewriter.ids[node.index];
    rewriter.copy(map.read);
    rewriter.ids[id] = apply();
    return true;
  });
}

export function fuseMapLoops(kernel: Kernel): Kernel {
  for (const loop of nestingOf(kernel).loops.values()) {
    const map = asMapLoop(kernel, loop);
    const result = map && fused(kernel, map);
    if (result) return fuseMapLoops(result);
  }
  return kernel;
}
