import { needsOf } from '../../kernel/effects.js';
import { type Kernel, type KernelNode, type NodeId, type NodeOf, narrowOf } from '../../kernel/graph.js';
import { rangeBeforeOverflow, rangeFits } from '../../kernel/range.js';
import { type PureNode, storedCode } from '../../kernel/semantics.js';
import { formula, shifted } from './formulas.js';

const BITWISE = { and: '&', or: '|', xor: '^' };
const isBitwise = (node: KernelNode): node is NodeOf<keyof typeof BITWISE> => node.op in BITWISE;

/** Leaves room in float64's 53 bits for the sum that a wrap takes. */
const NUMBER_BITS = 52;

const POWERS_OF_TWO = Float64Array.from({ length: 64 }, (_, bits) => 2 ** bits);

/** What the statements of `ExactCodes` need as they run. */
export function exactMemory(kernel: Kernel) {
  const codes = kernel.nodes.map(() => 0n);
  return {
    codes,
    exactStates: kernel.states.map(({ initial }) => initial),
    exactArrays: kernel.arrays.map(({ initial, length, range }) =>
      rangeFits(range, NUMBER_BITS) ? undefined : initial ? BigInt64Array.from(initial) : new BigInt64Array(length),
    ),
    pickedCodes: kernel.nodes.map((node) =>
      node.op === 'pick' ? node.constants.map((id) => Number(kernel.nodes[id].range.min)) : undefined,
    ),
    powersOfTwo: POWERS_OF_TWO,
    define: (id: NodeId): bigint => storedCode(kernel, kernel.nodes[id] as PureNode, codes),
  };
}

/**
 * Writes statements for the integer codes that a float64 model must have exactly: counters, phases and positions. Node
 * n's is in `en`, as a number where that holds it, and otherwise as a BigInt, which is many times slower.
 */
export class ExactCodes {
  #known = new Set<NodeId>();

  constructor(
    readonly kernel: Kernel,
    /** By node, whether it carries the signal. The code of one that does is its float64 value, `vn`, rounded. */
    readonly carries: readonly boolean[],
    readonly body: string[],
  ) {}

  number(id: NodeId): string {
    return this.#isSmall(id) ? this.#name(id) : `Number(${this.#name(id)})`;
  }

  /** The statement that gives a state its next code. */
  update(id: NodeId, state: number): string {
    const { next } = this.kernel.states[state];
    return `${this.#isSmall(id) ? 'states' : 'exactStates'}[${state}] = ${this.codeFor(id, next)};`;
  }

  /** The code of `source`, in the type that holds the code of `holder`. */
  codeFor(holder: NodeId, source: NodeId): string {
    return this.#isSmall(holder) ? this.number(source) : this.#bigint(source);
  }

  /** The assignment to an element of an array that holds no signal. */
  store({ array, index, value }: NodeOf<'store'>): string {
    const isSmall = rangeFits(this.kernel.arrays[array].range, NUMBER_BITS);
    return `${this.#element(array, index)} = ${isSmall ? this.number(value) : this.#bigint(value)}`;
  }

  /** Notes that the caller has declared a node's `en`. */
  declared(id: NodeId): void {
    this.#known.add(id);
  }

  /** What `write` declares goes out of scope when it returns. */
  inBlock(write: () => void): void {
    const outside = this.#known;
    this.#known = new Set(outside);
    write();
    this.#known = outside;
  }

  #element(array: number, index: NodeId): string {
    const isSmall = rangeFits(this.kernel.arrays[array].range, NUMBER_BITS);
    return `${isSmall ? `array${array}` : `exactArrays[${array}]`}[${this.number(index)}]`;
  }

  #bigint(id: NodeId): string {
    const node = this.kernel.nodes[id];
    if (node.op === 'constant') return `(${node.code}n)`;
    return this.#isSmall(id) ? `BigInt(${this.#name(id)})` : this.#name(id);
  }

  #isSmall(id: NodeId): boolean {
    return rangeFits(this.kernel.nodes[id].range, NUMBER_BITS);
  }

  #name(id: NodeId): string {
    if (!this.#known.has(id)) {
      this.#known.add(id);
      const { text, isNumber } = this.#source(id);
      const value = isNumber === this.#isSmall(id) ? text : `${isNumber ? 'BigInt' : 'Number'}(${text})`;
      this.body.push(`const e${id} = ${value};`);
    }
    return `e${id}`;
  }

  #source(id: NodeId): { text: string; isNumber: boolean } {
    const { nodes, parameters } = this.kernel;
    const node = nodes[id];
    const isNumber = this.#isSmall(id);
    if (node.op === 'constant' || node.op === 'parameter') {
      const { code } = node.op === 'constant' ? node : parameters[node.parameter].initial;
      return { text: `${code}${isNumber ? '' : 'n'}`, isNumber };
    }
    if (this.carries[id]) {
      const code = `(Number.isFinite(v${id}) ? Math.round(v${id}) : 0)`;
      // Only a position must stay in range. A wrap or a mask of an oversized signal still means what it did.
      const text = node.format.fraction === 0 ? clamped(code, node.range.min, node.range.max) : code;
      return { text, isNumber: true };
    }
    if (node.op === 'state') return { text: `${isNumber ? 'states' : 'exactStates'}[${node.state}]`, isNumber };
    if (node.op === 'load') return { text: this.#element(node.array, node.index), isNumber };
    if (node.op === 'result') return { text: this.#name(node.carry), isNumber };
    if (node.op === 'pick') return { text: `pickedCodes[${id}][${this.number(node.index)}]`, isNumber };
    const operands = needsOf(nodes, node);
    const quick = isNumber && operands.every((operand) => this.#isSmall(operand)) ? this.#inNumbers(node) : undefined;
    return { text: quick ?? this.#inBigints(node, id, operands), isNumber: quick !== undefined };
  }

  #inNumbers(node: KernelNode): string | undefined {
    const { nodes } = this.kernel;
    const quotient = ({ value, shift, rounding }: NodeOf<'narrow'>): string =>
      shifted(this.number(value), shift, rounding);
    if (node.op === 'narrow') {
      const half = 2 ** (node.format.bits - 1);
      if (node.format.bits > NUMBER_BITS) return quotient(node);
      if (node.overflow !== 'wrap') return clamped(quotient(node), -half, half - 1);
      return `(sum = ${quotient(node)}) - ${2 * half} * Math.floor((sum + ${half}) * ${0.5 / half})`;
    }
    if (node.op === 'residue') {
      const narrow = narrowOf(nodes, node);
      return `${this.number(narrow.value)} - ${quotient(narrow)} * ${2 ** narrow.shift}`;
    }
    if (node.op === 'scale') return `${this.number(node.left)} * powersOfTwo[${this.number(node.right)}]`;
    if (node.op === 'signBits' && rangeFits(nodes[node.value].range, 32)) {
      const value = this.number(node.value);
      return `Math.max(0, Math.clz32(${value} ^ (${value} >> 31)) + ${node.bits - 33})`;
    }
    if (isBitwise(node) && [node.left, node.right].every((id) => rangeFits(nodes[id].range, 32)))
      return `${this.number(node.left)} ${BITWISE[node.op]} ${this.number(node.right)}`;
    return formula(node, (id) => this.number(id));
  }

  #inBigints(node: KernelNode, id: NodeId, operands: readonly NodeId[]): string {
    if (node.op === 'narrow' && (node.shift === 0 || node.rounding === 'floor' || node.rounding === 'half-up')) {
      const half = node.rounding === 'half-up' ? (1n << BigInt(node.shift)) >> 1n : 0n;
      const quotient = `(${this.#bigint(node.value)} + ${half}n) >> ${node.shift}n`;
      if (node.overflow === 'wrap' || rangeFits(rangeBeforeOverflow(this.kernel, node), node.format.bits))
        return `BigInt.asIntN(${node.format.bits}, ${quotient})`;
    }
    if (node.op === 'residue' && narrowOf(this.kernel.nodes, node).rounding === 'floor') {
      const { value, shift } = narrowOf(this.kernel.nodes, node);
      return `BigInt.asUintN(${shift}, ${this.#bigint(value)})`;
    }
    if (isBitwise(node)) return `${this.#bigint(node.left)} ${BITWISE[node.op]} ${this.#bigint(node.right)}`;
    const loads = (): string[] => operands.map((operand) => `codes[${operand}] = ${this.#bigint(operand)}`);
    return formula(node, (operand) => this.#bigint(operand), 'n') ?? `(${[...loads(), `define(${id})`].join(', ')})`;
  }
}

const clamped = (value: string, least: bigint | number, most: bigint | number): string =>
  `Math.max(${least}, Math.min(${most}, ${value}))`;
