import { isLossy, operandsOf, type Rewiring, rewire, UNCHANGED } from './effects.js';
import type { Coefficient, Kernel, KernelNode, NodeId, NodeOf, Operation, Range } from './graph.js';
import { exactly, isSingle, pureRange, rangeAfterOverflow, rangeBits, staticRanges, within } from './range.js';
import { designedValue, isPure, type PureNode, storedCode } from './semantics.js';

/**
 * Copies a kernel node by node, for a pass that replaces some nodes on the way. Where a replacement has a tighter range
 * than the original, the nodes after it get tighter ranges too, and those that become constant are folded.
 */
export class Rewriter {
  readonly nodes: KernelNode[] = [];
  /** By node of the source, what now stands for it. */
  readonly ids: NodeId[] = [];
  readonly #graph: Kernel;
  readonly #rewiring: Rewiring;
  /** By new node, its code, if it has only one. */
  readonly #codes: bigint[] = [];
  /** By input sample, its node, so that an analysis sees one signal however often it is read. */
  readonly #inputs = new Map<number, NodeId>();
  /** The carries of the loops that are being copied, which wait for their `next`. */
  readonly #openCarries: NodeId[][] = [];

  constructor(readonly source: Kernel) {
    this.#graph = { ...source, nodes: this.nodes };
    this.#rewiring = { ...UNCHANGED, operand: (id) => this.ids[id] };
  }

  add(operation: Operation, range: Range, fraction: number, bits = rangeBits(range)): NodeId {
    return this.#push(Object.assign({}, operation, { format: { bits, fraction }, range }));
  }

  constant(coefficient: Coefficient, fraction = 0, bits?: number): NodeId {
    const { code, designed } = coefficient;
    return this.add({ op: 'constant', code, designed }, exactly(code), fraction, bits);
  }

  integer(value: number): NodeId {
    return this.constant({ code: BigInt(value), designed: value });
  }

  /** Copies a node of the source, with its site moved on by `siteOffset`. */
  copy(id: NodeId, siteOffset = 0): void {
    const old = this.source.nodes[id];
    const node = rewire(old, siteOffset ? { ...this.#rewiring, site: (site) => site + siteOffset } : this.#rewiring);
    this.ids[id] = this.#place(old, node);
  }

  /** The kernel, once every node has been copied or replaced. `changes` refer to the new nodes. */
  finish(changes: Partial<Kernel> = {}): Kernel {
    return { ...this.#graph, outputs: this.source.outputs.map((id) => this.ids[id]), states: this.states, ...changes };
  }

  get states(): Kernel['states'] {
    return this.source.states.map((state) => ({ ...state, next: this.ids[state.next] }));
  }

  #push(node: KernelNode): NodeId {
    if (node.op === 'input' && this.#openCarries.length === 0) this.#inputs.set(node.index, this.nodes.length);
    this.#codes.push(node.range.min);
    return this.nodes.push(node) - 1;
  }

  #place(old: KernelNode, node: KernelNode): NodeId {
    if (node.op === 'loop') this.#openCarries.push([]);
    if (node.op === 'carry') this.#openCarries.at(-1)?.push(this.nodes.length);
    for (const id of (node.op === 'end' && this.#openCarries.pop()) || []) {
      const carry = this.nodes[id] as NodeOf<'carry'>;
      this.nodes[id] = { ...carry, next: this.ids[carry.next] };
    }
    if (node.op === 'inputAt' && isSingle(this.nodes[node.index].range)) {
      const index = node.first + node.stride * Number(this.#codes[node.index]);
      const { format, range } = node;
      return this.#inputs.get(index) ?? this.#push({ op: 'input', index, format, range });
    }
    if (!isPure(node)) return this.#push(node);
    const hasChanged = operandsOf(old).some((id) => {
      const [before, now] = [this.source.nodes[id], this.nodes[this.ids[id]]];
      const isFolded = now.op === 'constant' && before.op !== 'constant';
      return isFolded || now.range.min !== before.range.min || now.range.max !== before.range.max;
    });
    return hasChanged ? this.#refine(node) : this.#push(node);
  }

  #refine(node: PureNode): NodeId {
    const { nodes } = this;
    const isKnown = (id: NodeId): boolean => isSingle(nodes[id].range);
    if (node.op === 'pick' && isKnown(node.index)) return node.constants[Number(this.#codes[node.index])];
    if (node.op === 'select' && isKnown(node.condition))
      return this.#codes[node.condition] !== 0n ? node.whenTrue : node.whenFalse;
    // A residue is worked out from its narrow's operand, which must therefore stay.
    const operands = node.op === 'residue' ? operandsOf(nodes[node.of]) : operandsOf(node);
    const code = operands.every(isKnown) ? storedCode(this.#graph, node, this.#codes) : undefined;
    const { bits, fraction } = node.format;
    const hasFixedWidth = isLossy(node) || node.op === 'lookup' || node.op === 'pick';
    const designed = code !== undefined && !isLossy(node) ? this.#designed(node, code) : undefined;
    if (code !== undefined && designed !== undefined)
      return this.constant({ code, designed }, fraction, hasFixedWidth ? bits : undefined);
    const range = code === undefined ? within(this.#storedRange(node), node.range) : exactly(code);
    return this.#push({ ...node, range, format: hasFixedWidth ? node.format : { bits: rangeBits(range), fraction } });
  }

  #storedRange(node: PureNode): Range {
    const exact = pureRange(this.#graph, node, staticRanges(this.#graph));
    return isLossy(node) ? rangeAfterOverflow(exact, node.format.bits, node.overflow === 'wrap') : exact;
  }

  /** What the design asks of a node that has the constant code `code`, unless that depends on a rounding. */
  #designed(node: PureNode, code: bigint): number | undefined {
    const values = new Map<NodeId, number>();
    for (const id of operandsOf(node)) {
      const operand = this.nodes[id];
      const isExact = isLossy(operand) && this.source.sites[operand.site].deliberate && isSingle(operand.range);
      if (operand.op !== 'constant' && !isExact) return undefined;
      values.set(id, operand.op === 'constant' ? operand.designed : Number(operand.range.min));
    }
    return designedValue(this.source, node, (id) => values.get(id) ?? 0) ?? Number(code);
  }
}
