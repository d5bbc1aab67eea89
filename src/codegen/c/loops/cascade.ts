import { canTrap, isLossy, needsOf, rewire, touched, UNCHANGED } from '../../../kernel/effects.js';
import type { Kernel, KernelNode, NodeId, Parameter, Range, State } from '../../../kernel/graph.js';
import type { LoopSpan } from '../../../kernel/nesting.js';
import { hull, isSingle, rangeBeforeOverflow, rangeFits } from '../../../kernel/range.js';
import { Rewriter } from '../../../kernel/rewriter.js';
import { isPure } from '../../../kernel/semantics.js';
import { simplify } from '../../../kernel/simplify.js';

// Loop interchange. Where a loop takes one sample through sections in series, each section can run over the whole frame
// before the next starts, and keep its states and coefficients in registers meanwhile.

/** A loop over sections, rewritten as one section's kernel and a table with a row of constants for each section. */
export interface Cascade {
  readonly count: number;
  /** It takes one sample and gives one. Each of its parameters reads a column of the table. */
  readonly section: Kernel;
  /** The table: `columns[parameter][section]` is a code. */
  readonly columns: readonly (readonly bigint[])[];
  /**
   * For each site, the range before overflow over all sections. It is worked out section by section, which is tighter
   * than working from the range of each column.
   */
  readonly exact: ReadonlyMap<number, Range>;
  /** The name of a state of the last section. */
  readonly lastName?: string;
}

/** Whether the sections share nothing but the sample, each having its own element of every array. */
function isSeries(kernel: Kernel, { id: counter, header, carries, first, end }: LoopSpan): boolean {
  const { nodes, arrays } = kernel;
  const body = nodes.slice(first, end);
  const own = new Set(body.flatMap((node) => touched(node, 'array')));
  const isInside = (id: NodeId): boolean => (id >= counter && id < end) || nodes[id].op === 'constant';
  const isPrivate = (node: KernelNode): boolean =>
    node.op === 'load' || node.op === 'store' ? node.index === counter : isPure(node) && !canTrap(kernel, node);
  return (
    carries.length === 1 &&
    carries[0].format.bits <= 32 &&
    isInside(carries[0].next) &&
    body.every((node) => isPrivate(node) && needsOf(nodes, node).every(isInside)) &&
    [...own].every((array) => arrays[array].length === header.count && !arrays[array].initial) &&
    nodes.every((node, id) => isInside(id) || !touched(node, 'array').some((array) => own.has(array)))
  );
}

/**
 * The ranges of the loop's nodes with each section's own constants in place, indexed by section and then by node,
 * counting from the loop's counter.
 */
function instancesOf(kernel: Kernel, { id: counter, header, carries: [carry], first, end }: LoopSpan) {
  const rewriter = new Rewriter(kernel);
  for (let id = 0; id < counter; id++) if (kernel.nodes[id].op === 'constant') rewriter.copy(id);
  const graph = { ...kernel, nodes: rewriter.nodes };
  return Array.from({ length: header.count }, (_, section) => {
    rewriter.ids[counter] = rewriter.integer(section);
    rewriter.ids[carry.id] = rewriter.add({ op: 'input', index: 0 }, carry.range, carry.format.fraction);
    for (let id = first; id < end; id++) rewriter.copy(id);
    return rewriter.ids.slice(counter, end).map((id) => {
      const node = rewriter.nodes[id];
      return { range: node.range, exact: isLossy(node) ? rangeBeforeOverflow(graph, node) : node.range };
    });
  });
}

export function asCascade(kernel: Kernel, loop: LoopSpan): Cascade | undefined {
  if (!isSeries(kernel, loop)) return undefined;
  const [instances, [carry]] = [instancesOf(kernel, loop), loop.carries];
  const nodes: KernelNode[] = [];
  const ids = new Map<NodeId, NodeId>();
  const [columns, parameters]: [bigint[][], Parameter[]] = [[], []];
  const exact = new Map<number, Range>();
  /** Each array of per-section states becomes one state. `next` is the node that holds its latest value. */
  const states = new Map<number, Omit<State, 'next'> & { next: NodeId }>();
  const operand = (id: NodeId): NodeId =>
    ids.get(id) ?? (ids.set(id, nodes.push(kernel.nodes[id]) - 1).get(id) as NodeId);

  function column(node: KernelNode, codes: bigint[], range: Range): KernelNode {
    const { format } = node;
    if (isSingle(range)) return { op: 'constant', code: range.min, designed: Number(range.min), format, range };
    // Equal columns are merged, so that products with equal coefficients can still share a multiply.
    let parameter = columns.findIndex((other) => other.every((code, row) => code === codes[row]));
    if (parameter < 0) {
      parameter = columns.push(codes) - 1;
      parameters.push({ name: `k${parameter}`, format, initial: { code: 0n, designed: 0 } });
    }
    return { op: 'parameter', parameter, format, range };
  }

  function stateOf(array: number) {
    const { name, format, range } = kernel.arrays[array];
    const known = states.get(array);
    if (known) return known;
    const state = {
      name,
      format,
      initial: 0n,
      next: nodes.push({ op: 'state', state: states.size, format, range }) - 1,
    };
    states.set(array, state);
    return state;
  }

  ids.set(carry.id, nodes.push({ op: 'input', index: 0, format: carry.format, range: carry.range }) - 1);
  for (let id = loop.id; id < loop.end; id++) {
    const node = kernel.nodes[id];
    const own = instances.map((instance) => instance[id - loop.id]);
    const range = hull(own.map((one) => one.range));
    if (node.op === 'load') ids.set(id, stateOf(node.array).next);
    else if (node.op === 'store') stateOf(node.array).next = operand(node.value);
    else if (!isLossy(node) && own.every((one) => isSingle(one.range)) && (rangeFits(range, 32) || isSingle(range)))
      ids.set(
        id,
        nodes.push(
          column(
            node,
            own.map((one) => one.range.min),
            range,
          ),
        ) - 1,
      );
    else if (node.op !== 'carry') {
      const copy = { ...rewire(node, { ...UNCHANGED, operand }), range };
      ids.set(id, nodes.push(copy) - 1);
      if (isLossy(node))
        exact.set(node.site, hull([...own.map((one) => one.exact), exact.get(node.site) ?? own[0].exact]));
    }
  }
  const outputs = [operand(carry.next)];
  const simplified = simplify({ ...kernel, nodes, outputs, parameters, states: [...states.values()] });
  // A column that nothing reads, such as that of the loop's counter, would only waste flash.
  const used = [...new Set(simplified.nodes.flatMap((node) => (node.op === 'parameter' ? [node.parameter] : [])))];
  const section = {
    ...simplified,
    nodes: simplified.nodes.map((node) =>
      node.op === 'parameter' ? { ...node, parameter: used.indexOf(node.parameter) } : node,
    ),
    parameters: used.map((parameter, index) => ({ ...parameters[parameter], name: `k${index}` })),
  };
  const lastName = kernel.arrays[[...states.keys()][0]]?.names?.at(-1);
  return { count: loop.header.count, section, columns: used.map((parameter) => columns[parameter]), exact, lastName };
}
