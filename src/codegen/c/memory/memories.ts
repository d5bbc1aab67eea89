import { formatName, type QFormat } from '../../../fixed/format.js';
import { touched } from '../../../kernel/effects.js';
import type { Kernel, KernelNode, NodeId, NodeOf, Slice } from '../../../kernel/graph.js';
import { nestingOf } from '../../../kernel/nesting.js';
import { fullRange, rangeBits, spanning } from '../../../kernel/range.js';
import type { Body } from '../arithmetic/body.js';
import { codeOf, type Expression, element, literal, named, opsOf, typeFor } from '../arithmetic/expression.js';
import { type Sum, sumOf, wordRange } from '../arithmetic/products.js';
import type { Partition } from '../loops/fission.js';
import { Convolver, OVERREAD, type SumFunction } from '../sums/convolution.js';
import { innerProductFunction, type Vector } from '../sums/inner.js';
import { Namespace } from '../text/names.js';
import { comment, initialised, list, typeOf } from '../text/syntax.js';
import { type Member, type SampleWord, scalarMember, type TranslationUnit } from '../translation-unit.js';
import { EmittedArray } from './array.js';
import { Ring, wordFor } from './ring.js';

/**
 * A delay line of up to this many samples is kept in variables instead of a ring, if it is read only at constant
 * delays.
 */
const MOST_IN_VARIABLES = 6;
/** A convolution with no more taps than this is not worth a call. */
const MOST_INLINE_TAPS = 3;
const MOST_UNROLLED_CONVOLUTIONS = 4;

export function isShortLine(kernel: Kernel, line: number): boolean {
  const { nodes, lines } = kernel;
  const isFixed = (node: KernelNode, id: NodeId): boolean => {
    if (node.op === 'push') return nestingOf(kernel).loopOf[id] === undefined;
    return node.op === 'convolve' || (node.op === 'tap' && nodes[node.delay].op === 'constant');
  };
  return (
    lines[line].length <= MOST_IN_VARIABLES &&
    nodes.every((node, id) => !touched(node, 'line').includes(line) || isFixed(node, id))
  );
}

const isInline = (node: NodeOf<'convolve'>): boolean =>
  node.taps.filter(({ code }) => code !== 0n).length <= MOST_INLINE_TAPS;

interface Lookup {
  readonly name: string;
  readonly word: SampleWord;
  readonly codes: readonly bigint[];
}

const entryOf = ({ name, word }: Lookup, index: Expression): Expression =>
  element(`${name}[${index.text}]`, fullRange(word), word, [...index.ops, 'lookup']);

/** Declares and accesses a step's storage: its state variables, delay lines, arrays and tables. */
export class Memories {
  /** The members of the structure `s`. */
  readonly variables: Member[] = [];
  readonly initial: { readonly name: string; readonly code: bigint }[] = [];
  readonly sumFunctions: SumFunction[] = [];
  private readonly kernel: Kernel;
  readonly #names: Namespace;
  readonly #arrays = new Map<number, EmittedArray>();
  readonly #lines = new Map<number, Ring | { contents: Expression[] }>();
  readonly #tables: Lookup[] = [];
  readonly #kernelTables = new Map<number, Lookup>();
  readonly #convolvers: Convolver[] = [];
  readonly #updates: { readonly target: Expression; readonly value: () => Expression }[] = [];

  /**
   * `hint` starts the names of what is declared. `local` strips from a kernel's name the scope that `hint` already
   * gives.
   */
  constructor(
    private readonly unit: TranslationUnit,
    private readonly body: Body,
    private readonly partition: Partition,
    private readonly nodes: readonly KernelNode[],
    private readonly hint: string,
    private readonly local: (name: string) => string,
  ) {
    this.kernel = partition.kernel;
    this.#names = Namespace.inside(unit.prefix, []);
  }

  get tableBytes(): number {
    const lookups = this.#tables.map(({ codes, word }) => (codes.length * word) / 8);
    return [...lookups, ...[...this.#convolvers, ...this.#arrays.values()].map(({ tableBytes }) => tableBytes)].reduce(
      (sum, bytes) => sum + bytes,
      0,
    );
  }

  /** Declares a state variable, and returns the C that names it. */
  variable(hint: string, wide: boolean, note: string, initial = 0n): string {
    const name = this.#names.claim(this.local(hint));
    this.variables.push(scalarMember(name, typeFor(wide), note));
    if (initial !== 0n) this.initial.push({ name, code: initial });
    return `s->${name}`;
  }

  /** A variable that takes `next()` at the end of the step. */
  state(name: string, format: QFormat, initial: bigint, next: () => Expression): Expression {
    const target = named(this.variable(name, format.bits > 32, formatName(format), initial), fullRange(format.bits));
    this.#updates.push({ target, value: next });
    return target;
  }

  push(line: number, value: Expression): void {
    const memory = this.#line(line);
    if (memory instanceof Ring) memory.push(this.body, value);
    else memory.contents = [value, ...memory.contents];
  }

  tap(line: number, delay: Expression): Expression {
    const memory = this.#line(line);
    return memory instanceof Ring ? memory.tap(this.body, delay) : memory.contents[Number(delay.range.min)];
  }

  /** Writes a convolution, and returns the local that holds its sum. */
  convolve(node: NodeOf<'convolve'>, sum: Sum): Expression {
    const { body } = this;
    const ring = this.#line(node.line);
    const taps = node.taps.map(({ code }) => code);
    if (!(ring instanceof Ring) || isInline(node)) {
      const products = taps.flatMap((tap, i) =>
        tap === 0n ? [] : [{ coefficient: literal(tap), value: this.tap(node.line, literal(node.delay + i)) }],
      );
      return sumOf(body, sum, products);
    }
    const convolver = new Convolver(this.unit, {
      hint: `${this.hint} ${sum.name}`,
      sum,
      rows: [taps],
      word: ring.word,
      samples: ring.samples,
      mayBeUnrolled: this.nodes.filter(({ op }) => op === 'convolve').length <= MOST_UNROLLED_CONVOLUTIONS,
    });
    const sumFunction = convolver.one();
    this.#convolvers.push(convolver);
    this.sumFunctions.push(sumFunction);
    const window = ring.window(body, literal(node.delay));
    const call = `${sumFunction.name}(${convolver.argumentsFor(window)})`;
    return body.constant(sum.name, { ...named(call, wordRange(sum.wide)), ops: [...window.ops, 'call'] }, sum.note);
  }

  /**
   * Writes an inner product, and returns the local that holds its sum. `starts` are the first indices of its two
   * slices.
   */
  inner(node: NodeOf<'inner'>, starts: readonly Expression[], sum: Sum): Expression {
    const vectors = [node.left, node.right].map((slice, i) => this.#vector(slice, starts[i]));
    const [window, taps] = node.left.kind === 'table' ? vectors.toReversed() : vectors;
    const sumFunction = innerProductFunction(this.unit, `${this.hint} ${sum.name}`, sum, node.length, window, taps);
    this.sumFunctions.push(sumFunction);
    const call = named(`${sumFunction.name}(${window.address.text}, ${taps.address.text})`, wordRange(sum.wide));
    return this.body.constant(sum.name, { ...call, ops: [...opsOf(window.address, taps.address), 'call'] }, sum.note);
  }

  lookup(table: number, index: Expression): Expression {
    return entryOf(this.#kernelTable(table), index);
  }

  pick({ constants, format }: NodeOf<'pick'>, index: Expression): Expression {
    return entryOf(
      this.#table(
        'constants',
        format,
        constants.map((id) => this.kernel.nodes[id].range.min),
      ),
      index,
    );
  }

  load(array: number, index: Expression): Expression {
    return this.array(array).load(index);
  }

  store(array: number, index: Expression, value: Expression): void {
    this.array(array).store(this.body, index, value);
  }

  array(index: number): EmittedArray {
    const { name } = this.kernel.arrays[index];
    const array =
      this.#arrays.get(index) ?? new EmittedArray(this.unit, `${this.hint} ${this.local(name)}`, this.partition, index);
    this.#arrays.set(index, array);
    return array;
  }

  /**
   * Writes the state updates that end the step. They are simultaneous, so a variable that would be overwritten before
   * it is read is copied first.
   */
  update(): void {
    const written = new Set<string>();
    const moves = this.#updates.toReversed().map(({ target, value }) => {
      const next = value();
      const source = written.has(next.text) ? this.body.constant('previous', next) : next;
      written.add(target.text);
      return { target, source };
    });
    for (const { target, source } of moves) {
      if (source.text !== target.text) this.body.update(target, source);
    }
  }

  #vector({ kind, index }: Slice, start: Expression): Vector {
    const at = (name: string): Expression => ({
      ...start,
      text: `&${name}[${start.text}]`,
      ops: [...start.ops, 'index'],
    });
    if (kind === 'line') {
      const ring = this.#line(index) as Ring;
      return { address: ring.window(this.body, start), word: ring.word, range: ring.samples };
    }
    if (kind === 'array') {
      const { range, format } = this.kernel.arrays[index];
      const isAligned = (codeOf(start) ?? 1n) % 2n === 0n;
      return { address: at(this.array(index).name), word: wordFor(format.bits), range, isAligned };
    }
    const { name, word, codes } = this.#kernelTable(index);
    return { address: at(name), word, range: spanning(codes), isInFlash: true };
  }

  #kernelTable(index: number): Lookup {
    const { name, entries, format } = this.kernel.tables[index];
    const table =
      this.#kernelTables.get(index) ??
      this.#table(
        name,
        format,
        entries.map(({ code }) => code),
      );
    this.#kernelTables.set(index, table);
    return table;
  }

  /** Declares a constant table, or reuses one with the same entries. */
  #table(hint: string, format: QFormat, codes: readonly bigint[]): Lookup {
    const known = this.#tables.find(
      (other) => other.codes.length === codes.length && other.codes.every((code, i) => code === codes[i]),
    );
    if (known) return known;
    const name = this.unit.names.claim(`${this.hint} ${this.local(hint)}`);
    const table = { name, word: wordFor(rangeBits(spanning(codes))), codes };
    const declaration = `static const ${typeOf(table.word)} ${name}[${codes.length}]`;
    this.unit.definitions.push({
      name,
      lines: () => [...comment(formatName(format)), ...initialised(declaration, list(codes))],
    });
    this.#tables.push(table);
    return table;
  }

  #line(index: number): Ring | { contents: Expression[] } {
    const known = this.#lines.get(index);
    if (known) return known;
    const line = this.kernel.lines[index];
    const own = this.nodes.filter((node) => touched(node, 'line').includes(index));
    if (isShortLine(this.kernel, index)) {
      // If the step pushes before it reads, the oldest sample is never seen again, and needs no variable.
      const kept = line.length - (own[0].op === 'push' ? 1 : 0);
      const slots = Array.from({ length: kept }, (_, slot) =>
        this.state(`${line.name}${slot + 1}`, line.format, 0n, (): Expression => memory.contents[slot]),
      );
      const memory = { contents: slots };
      this.#lines.set(index, memory);
      return memory;
    }
    const reach = (node: KernelNode): number =>
      node.op === 'inner' ? node.length : node.op === 'convolve' && !isInline(node) ? node.taps.length + OVERREAD : 1;
    const window = own.reduce((most, node) => Math.max(most, reach(node)), 1);
    const position = this.variable(`${line.name} at`, false, 'where the newest sample is');
    const ring = new Ring(this.unit, `${this.hint} ${this.local(line.name)}`, line, line.length, window, position);
    this.#lines.set(index, ring);
    return ring;
  }
}
