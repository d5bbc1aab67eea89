/** Nodes that all depend on one another, in their order of evaluation. */
export interface Component {
  readonly nodes: readonly number[];
  /** False for a lone node that does not read itself. */
  readonly cyclic: boolean;
}

/**
 * The strongly connected components among `nodes`, each after those it reads (Tarjan's algorithm, with its own stack,
 * since a graph can be deeper than JavaScript's).
 */
export function componentsOf(nodes: readonly number[], readsOf: (id: number) => readonly number[]): Component[] {
  const open = new Set(nodes);
  const order = new Map<number, number>();
  const pending: number[] = [];
  const components: Component[] = [];
  const visit = (id: number) => {
    const index = order.size;
    order.set(id, index);
    return { id, index, low: index, base: pending.push(id) - 1, reads: readsOf(id), next: 0 };
  };
  for (const root of nodes) {
    const path = order.has(root) ? [] : [visit(root)];
    while (path.length > 0) {
      const top = path[path.length - 1];
      if (top.next < top.reads.length) {
        const read = top.reads[top.next++];
        if (!open.has(read)) continue;
        const seen = order.get(read);
        if (seen === undefined) path.push(visit(read));
        else top.low = Math.min(top.low, seen);
        continue;
      }
      path.pop();
      if (top.low < top.index) {
        path[path.length - 1].low = Math.min(path[path.length - 1].low, top.low);
        continue;
      }
      const members = pending.splice(top.base).sort((a, b) => a - b);
      for (const id of members) open.delete(id);
      components.push({ nodes: members, cyclic: members.length > 1 || top.reads.includes(top.id) });
    }
  }
  return components;
}
