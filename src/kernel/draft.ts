import { InputError } from '../common/errors.js';
import { LIMITS } from '../common/limits.js';
import { formatName, MAX_BITS, type QFormat } from '../fixed/format.js';
import type {
  Coefficient,
  KernelArray,
  KernelNode,
  Line,
  LoopHeader,
  NodeId,
  Operation,
  Parameter,
  Range,
  Site,
  State,
  Table,
} from './graph.js';
import { exactly, rangeBits, rangeFits } from './range.js';

/** A number inside a kernel under construction. It has no value yet: only a format. */
export interface Value {
  readonly format: QFormat;
}

/** A delay line inside a kernel under construction. */
export interface DelayLine {
  readonly format: QFormat;
  readonly length: number;
}

/** A table inside a kernel under construction. */
export interface LookupTable {
  readonly format: QFormat;
  readonly size: number;
}

/** An array inside a kernel under construction. */
export interface WritableArray {
  readonly format: QFormat;
  readonly length: number;
}

type Handle = Value | DelayLine | LookupTable | WritableArray;
type HandleKind = 'value' | 'delay line' | 'table' | 'array';

/** A loop whose body is being described. */
export interface OpenLoop extends LoopHeader {
  readonly id: NodeId;
  readonly counter: Value;
  /** Its iterations are successive steps of a block that runs faster than the kernel, so they share their states. */
  readonly isTime?: boolean;
}

/** The growing graph behind a builder and all its scopes. It keeps the graph's invariants. */
export class Draft {
  readonly nodes: KernelNode[] = [];
  readonly sites: Site[] = [];
  readonly parameters: Parameter[] = [];
  readonly states: (Omit<State, 'next'> & { next?: NodeId })[] = [];
  readonly lines: Line[] = [];
  readonly arrays: KernelArray[] = [];
  readonly tables: Table[] = [];
  /** The outermost first. */
  readonly loops: OpenLoop[] = [];
  /** By node, the `loop` node of the innermost loop that it was made in. */
  readonly #loopOf: (NodeId | undefined)[] = [];
  readonly #handles = new Map<Handle, { readonly kind: HandleKind; readonly index: number }>();
  readonly #siteIndices = new Map<string, number>();
  readonly #names = new Set<string>();

  /** Adds a node. Without `bits` its format is the narrowest that holds its range. */
  emit(operation: Operation, range: Range, fraction: number, bits = rangeBits(range)): Value {
    if (bits > MAX_BITS) {
      throw new InputError(
        `The exact result of "${operation.op}" needs ${bits} bits, and the limit is ${MAX_BITS}.`,
        'Narrow an operand first, or sum products with dot, which has a wrapping accumulator.',
      );
    }
    if (this.nodes.length >= LIMITS.kernelNodes) {
      throw new InputError(`The kernel has more than ${LIMITS.kernelNodes} nodes.`, 'Use a loop, a table or convolve.');
    }
    const format = { bits, fraction };
    this.#loopOf.push(this.loops.at(-1)?.id);
    // A spread would give nearly every node a hidden class of its own in V8, and double the memory.
    return this.handle('value', { format }, this.nodes.push(Object.assign({}, operation, { format, range })) - 1);
  }

  constant(coefficient: Coefficient, fraction: number, bits?: number): Value {
    return this.emit({ op: 'constant', ...coefficient }, exactly(coefficient.code), fraction, bits);
  }

  integer(value: number | bigint): Value {
    if (typeof value !== 'bigint' && !Number.isSafeInteger(value)) {
      throw new InputError(`${value} is not a whole number.`, 'Use constant() for a fraction.');
    }
    return this.constant({ code: BigInt(value), designed: Number(value) }, 0);
  }

  /** Remembers which node or memory a handle stands for. */
  handle<T extends Handle>(kind: HandleKind, handle: T, index: number): T {
    this.#handles.set(handle, { kind, index });
    return handle;
  }

  kindOf(handle: unknown): HandleKind | undefined {
    return this.#handles.get(handle as Handle)?.kind;
  }

  indexOf(handle: Handle, kind: HandleKind = 'value'): number {
    const known = this.#handles.get(handle);
    if (known?.kind !== kind) {
      throw new InputError(
        `${typeof handle === 'object' ? 'An operand' : String(handle)} is not ${kind === 'array' ? 'an' : 'a'} ${kind} of this kernel.`,
        'Use what the builder returned; a plain number becomes a value through constant() or integer().',
      );
    }
    const loop = kind === 'value' ? this.#loopOf[known.index] : undefined;
    if (loop === undefined || this.loops.some(({ id }) => id === loop)) return known.index;
    throw new InputError(
      'A value that was made inside a loop is used after it.',
      'Return it from the loop as a carried value, or store it in an array.',
    );
  }

  /** Whether a node was made in the loop that is being described, and not in one round that. */
  isInPresentLoop(id: NodeId): boolean {
    return this.#loopOf[id] === this.loops.at(-1)?.id;
  }

  node(value: Value): KernelNode {
    return this.nodes[this.indexOf(value)];
  }

  /** The same number with more fraction bits. */
  align(value: Value, fraction: number): Value {
    const bits = fraction - this.node(value).format.fraction;
    return bits === 0 ? value : this.shift(value, bits, fraction);
  }

  shift(value: Value, bits: number, fraction: number): Value {
    const node = this.node(value);
    const by = BigInt(bits);
    if (node.op === 'constant') {
      return this.constant({ code: node.code << by, designed: node.designed * 2 ** bits }, fraction);
    }
    const range = { min: node.range.min << by, max: node.range.max << by };
    return this.emit({ op: 'shift', value: this.indexOf(value), bits }, range, fraction);
  }

  /** The node that holds `value` in `format`. It refuses where that could lose a bit. */
  store(value: Value, format: QFormat, destination: string): NodeId {
    const aligned =
      this.node(value).format.fraction <= format.fraction ? this.align(value, format.fraction) : undefined;
    if (aligned && rangeFits(this.node(aligned).range, format.bits)) return this.indexOf(aligned);
    throw new InputError(
      `A ${formatName(value.format)} value does not fit ${destination}, which is ${formatName(format)}.`,
      'Pass it through narrow(), so that the loss has a name, a rounding and an overflow mode.',
    );
  }

  /** The node of a whole number that provably lies in 0 … size − 1. */
  position(given: Value | number, size: number, within: string): NodeId {
    const value = typeof given === 'number' ? this.integer(given) : given;
    const { format, range } = this.node(value);
    if (format.fraction === 0 && range.min >= 0n && range.max < BigInt(size)) return this.indexOf(value);
    throw new InputError(
      `A position in ${within} must be a whole number from 0 to ${size - 1}; this one is ` +
        (format.fraction === 0 ? `only known to lie from ${range.min} to ${range.max}.` : `${formatName(format)}.`),
      'Narrow it to a format with no fraction bits, and bound it with and(), min() or max().',
    );
  }

  /** The site of that name. Nodes of one name, kind and format share a counter. */
  site(site: Site): number {
    const index = this.#siteIndices.get(site.name);
    if (index === undefined) {
      this.#siteIndices.set(site.name, this.sites.length);
      return this.sites.push(site) - 1;
    }
    const { kind, format, deliberate } = this.sites[index];
    if (kind === site.kind && formatName(format) === formatName(site.format) && deliberate === site.deliberate) {
      return index;
    }
    const name = `${site.name} (conversion)`;
    if (site.isConversion) return this.site({ ...site, name });
    if (this.sites[index].isConversion) {
      this.sites[index] = { ...this.sites[index], name };
      this.#siteIndices.set(name, index).delete(site.name);
      return this.site(site);
    }
    throw new InputError(`Two different nodes are named "${site.name}".`, 'Give each its own name.');
  }

  claimName(name: string): string {
    if (this.#names.has(name)) throw new InputError(`The name "${name}" is used twice.`, 'Give each its own name.');
    this.#names.add(name);
    return name;
  }
}
