import { bitsFor, fitsIn } from '../fixed/format.js';
import { resolveOverflow } from '../fixed/overflow.js';
import { divideRounded, shiftRounded } from '../fixed/rounding.js';
import {
  type Accumulation,
  type BinaryOp,
  type Kernel,
  type KernelNode,
  type NodeId,
  type NodeOf,
  narrowOf,
  type Operation,
} from './graph.js';

// The definition of every operation that needs no memory. Back ends are tested against it.

const BINARY: Record<BinaryOp, (a: bigint, b: bigint) => bigint> = {
  add: (a, b) => a + b,
  subtract: (a, b) => a - b,
  multiply: (a, b) => a * b,
  scale: (a, b) => a << b,
  min: (a, b) => (a < b ? a : b),
  max: (a, b) => (a > b ? a : b),
  and: (a, b) => a & b,
  or: (a, b) => a | b,
  xor: (a, b) => a ^ b,
  less: (a, b) => (a < b ? 1n : 0n),
  equal: (a, b) => (a === b ? 1n : 0n),
};

const PURE = [
  ...(Object.keys(BINARY) as BinaryOp[]),
  ...([
    'constant',
    'lookup',
    'pick',
    'shift',
    'select',
    'signBits',
    'dot',
    'narrow',
    'divide',
    'sqrt',
    'residue',
  ] as const),
];
const PURE_OPS = new Set<Operation['op']>(PURE);

/** A node whose value follows from its operands alone. */
export type PureNode = NodeOf<(typeof PURE)[number]>;
export const isPure = (node: KernelNode): node is PureNode => PURE_OPS.has(node.op);

/**
 * 4·√value, rounded to odd. The two extra bits say whether the root is whole, below the half-way point or above it, so
 * that they round in every mode as the true root would.
 */
export function guardedRoot(value: bigint): bigint {
  if (value <= 0n) return 0n;
  let root = BigInt(Math.floor(Math.sqrt(Number(value)))) + 1n;
  while (root * root > value) root--;
  const remainder = value - root * root;
  return 4n * root + (remainder === 0n ? 0n : remainder > root ? 3n : 1n);
}

/** What a division by zero gives before it overflows a format of `bits` bits. */
export const overZero = (numerator: bigint, bits: number): bigint => (numerator < 0n ? -1n : 1n) << BigInt(bits);

export function product(accumulation: Accumulation, coefficient: bigint, value: bigint): bigint {
  const { productShift, productRounding } = accumulation;
  return productShift === 0 ? coefficient * value : shiftRounded(coefficient * value, productShift, productRounding);
}

/** The node's exact result from its operands' codes. For a node with a site, that is before overflow is handled. */
export function evaluate(kernel: Pick<Kernel, 'nodes' | 'tables'>, node: PureNode, values: readonly bigint[]): bigint {
  switch (node.op) {
    case 'constant':
      return node.code;
    case 'lookup':
      return kernel.tables[node.table].entries[Number(values[node.index])].code;
    case 'pick':
      return kernel.nodes[node.constants[Number(values[node.index])]].range.min;
    case 'signBits':
      return BigInt(Math.max(0, node.bits - bitsFor(values[node.value])));
    case 'divide':
      return values[node.right] === 0n
        ? overZero(values[node.left], node.format.bits)
        : divideRounded(values[node.left], values[node.right], node.rounding);
    case 'sqrt':
      return shiftRounded(guardedRoot(values[node.value]), node.shift + 2, node.rounding);
    case 'shift':
      return values[node.value] << BigInt(node.bits);
    case 'select':
      return values[node.condition] !== 0n ? values[node.whenTrue] : values[node.whenFalse];
    case 'dot': {
      let sum = 0n;
      for (const term of node.terms) sum += product(node, values[term.coefficient], values[term.value]);
      return sum;
    }
    case 'narrow':
      return shiftRounded(values[node.value], node.shift, node.rounding);
    case 'residue': {
      const { value, shift, rounding } = narrowOf(kernel.nodes, node);
      return values[value] - (shiftRounded(values[value], shift, rounding) << BigInt(shift));
    }
    default:
      return BINARY[node.op](values[node.left], values[node.right]);
  }
}

/** The code that a pure node holds, once any overflow is resolved. A trap is taken as saturation. */
export function storedCode(
  kernel: Pick<Kernel, 'nodes' | 'tables'>,
  node: PureNode,
  values: readonly bigint[],
): bigint {
  const code = evaluate(kernel, node, values);
  const { bits } = node.format;
  return 'site' in node && !fitsIn(code, bits) ? resolveOverflow(code, bits, node.overflow) : code;
}

/** A value worked out from designed constants, with nothing rounded. Operations on bits have none. */
export function designedValue(
  kernel: Pick<Kernel, 'sites' | 'tables'>,
  node: PureNode,
  of: (id: NodeId) => number,
): number | undefined {
  switch (node.op) {
    case 'add':
      return of(node.left) + of(node.right);
    case 'subtract':
      return of(node.left) - of(node.right);
    case 'multiply':
      return of(node.left) * of(node.right);
    case 'shift':
      return of(node.value) * 2 ** node.bits;
    case 'lookup':
      return kernel.tables[node.table].entries[of(node.index)]?.designed;
    case 'narrow':
      return kernel.sites[node.site].deliberate ? undefined : of(node.value) / 2 ** node.shift;
    case 'dot':
      return node.terms.reduce((sum, term) => sum + of(term.coefficient) * of(term.value), 0) / 2 ** node.productShift;
    default:
      return undefined;
  }
}
