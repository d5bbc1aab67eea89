import type { Range } from '../../../kernel/graph.js';
import { binaryRange, rangeFits, spanning } from '../../../kernel/range.js';
import { Body, printed } from '../arithmetic/body.js';
import { type Expression, element, literal, typeFor } from '../arithmetic/expression.js';
import { type Sum, sumOf } from '../arithmetic/products.js';
import { isMainline } from '../text/paths.js';
import { cFunction, comment, indent, initialised, list, typeOf } from '../text/syntax.js';
import { once, type SampleWord, type Stretch, type Unit } from './pass.js';
import { tapLoop } from './tap-loop.js';

/** Sums of taps[i] · window[i], for one row of taps or for any of several rows of one length. */
interface Convolution {
  readonly hint: string;
  readonly sum: Sum;
  readonly rows: readonly (readonly bigint[])[];
  readonly word: SampleWord;
  readonly samples: Range;
  /** Whether its code may grow with its taps, which it must not when a kernel has many like it. */
  readonly mayBeStraight: boolean;
}

/** A function that computes a convolution. */
export interface Routine {
  readonly name: string;
  /** The neighbouring windows that one call sums. */
  readonly windows: number;
  /** What one call does. */
  readonly work: readonly Stretch[];
}

/** The most windows that a call sums, and the most samples past its taps that it reads (times zero) on any path. */
export const MOST_WINDOWS = 4;
export const OVERREAD = MOST_WINDOWS + 2;

/** ARMv6-M has so few ways to address a halfword that straight code is much the faster, up to a sane size. */
const MOST_STRAIGHT_TAPS = 128;
const MOST_SPARSE_TAPS = 48;
const FEWEST_ALTERNATE_TAPS = 15;

/** A Hilbert transformer has none of these, and a half-band filter one. */
const oddTaps = (row: readonly bigint[]): [number, bigint][] =>
  [...row.entries()].filter(([i, tap]) => i % 2 === 1 && tap !== 0n);

/** The terms of a lone sum in one iteration of its loop. A light term is one product of halfwords. */
export function termsAtATime({ path, optimise }: Unit, isLight: boolean): number {
  if (optimise === 'size' || path === 'portable') return 1;
  return path === 'thumb1' ? (isLight ? 4 : 1) : 8;
}

/** Writes the table and the functions of one convolution. Only those that something calls reach the file. */
export class Convolver {
  readonly #table: string;
  /** Whether it multiplies two taps at a time. */
  readonly #isPacked: boolean;
  readonly #taps: Range;
  readonly #tapWord: SampleWord;
  /** The rows as the table holds them: without every other tap, where next to all of those are zero. */
  readonly #rows: Convolution['rows'];
  readonly #spacing: number;
  readonly #length: number;
  readonly #names: { readonly one: string; readonly several: string };
  #usesTable = false;

  constructor(
    private readonly unit: Unit,
    private readonly convolution: Convolution,
  ) {
    const { hint, rows } = convolution;
    this.#names = { one: unit.names.claim(hint, 'sum'), several: unit.names.claim(hint, 'sums') };
    this.#table = unit.names.claim(hint, 'taps');
    this.#taps = spanning([0n, ...rows.flat()]);
    this.#tapWord = rangeFits(this.#taps, 16) ? 16 : 32;
    this.#isPacked = unit.path === 'dsp' && this.#isLight;
    const isAlternate = rows.length === 1 && rows[0].length >= FEWEST_ALTERNATE_TAPS && oddTaps(rows[0]).length <= 1;
    this.#spacing = isAlternate && !this.#isPacked && unit.path !== 'portable' ? 2 : 1;
    this.#rows = rows.map((row) => row.filter((_, i) => i % this.#spacing === 0));
    this.#length = this.#rows[0].length;
    unit.definitions.push({ name: this.#table, lines: () => this.#tableLines() });
  }

  get tableBytes(): number {
    return this.#usesTable ? (this.convolution.rows.length * this.#rowLength * this.#tapWord) / 8 : 0;
  }

  /** What a call passes first. The table is an argument because GCC wastes registers on the constants of one it knows. */
  argumentsFor(window: Expression, row?: string): string {
    return this.#isStraight ? window.text : `${window.text}, ${this.#table}${row ? `[${row}]` : ''}`;
  }

  /** A function that returns one sum. */
  one(): Routine {
    return this.#isStraight ? this.#straight() : this.#looped(this.#names.one, 1);
  }

  /** One that stores several, on the cores with the registers to load each tap and sample once for several outputs. */
  several(): Routine | undefined {
    const { path, optimise } = this.unit;
    const { wide, productShift } = this.convolution.sum;
    const isOneInstruction = productShift === 0 || (productShift === 32 && !wide && path === 'dsp');
    if (!isMainline(path) || optimise === 'size' || !isOneInstruction || this.#isStraight || this.#spacing > 1)
      return undefined;
    return this.#looped(this.#names.several, wide && (this.#isPacked || path !== 'dsp') ? 2 : MOST_WINDOWS);
  }

  /** Whether each term is one product of halfwords. */
  get #isLight(): boolean {
    return this.convolution.word === 16 && this.#tapWord === 16 && this.convolution.sum.productShift === 0;
  }

  /** Rows of halfwords are padded to whole pairs. */
  get #rowLength(): number {
    return this.#length + (this.#tapWord === 16 ? this.#length % 2 : 0);
  }

  /** Straight code has no table, so it skips zero taps and folds any two of equal size. */
  get #isStraight(): boolean {
    const { rows, mayBeStraight } = this.convolution;
    const { path, optimise } = this.unit;
    if (!mayBeStraight || rows.length > 1 || optimise === 'size' || path === 'portable' || this.#isPacked) return false;
    const count = rows[0].filter((tap) => tap !== 0n).length;
    return path === 'thumb1' && this.#isLight
      ? count <= MOST_STRAIGHT_TAPS
      : count <= MOST_SPARSE_TAPS && count <= 0.6 * rows[0].length;
  }

  /** 1 if the taps read the same backwards, −1 if they do but for their sign, and 0 if folding them does not pay. */
  get #symmetry(): number {
    const { word, sum, samples } = this.convolution;
    const rows = this.#rows;
    const folded = binaryRange('multiply', this.#taps, binaryRange('add', samples, samples));
    const pays =
      rows.length === 1 &&
      this.#length > 1 &&
      word === 16 &&
      sum.productShift === 0 &&
      !this.#isPacked &&
      (!sum.wide || rangeFits(folded, 32));
    // On a host, the plain loop is the one that compilers vectorise.
    if (!pays || this.unit.path === 'portable') return 0;
    return [1, -1].find((sign) => rows[0].every((tap, i) => tap * BigInt(sign) === rows[0][this.#length - 1 - i])) ?? 0;
  }

  #tableLines(): string[] {
    const rows = this.#rows;
    const size = `${rows.length > 1 ? `[${rows.length}]` : ''}[${this.#rowLength}]`;
    const entries = rows.length > 1 ? rows.flatMap((row) => ['{', ...indent(list(row)), '},']) : list(rows[0]);
    return initialised(
      `static const ${typeOf(this.#tapWord)} ${this.#table}${size} ${this.unit.upper}_ALIGNED`,
      entries,
    );
  }

  #define(name: string, windows: number, lines: () => string[]): void {
    const { word, sum } = this.convolution;
    const window = `const ${typeOf(word)} *window`;
    const taps = this.#isStraight ? '' : `, const ${typeOf(this.#tapWord)} *taps`;
    const head =
      windows > 1
        ? `void ${name}(${window}${taps}, ${typeFor(sum.wide)} *sums)`
        : `${typeFor(sum.wide)} ${name}(${window}${taps})`;
    const doc = [
      windows > 1
        ? `sums[k] = the sum of taps[i] * window[k + i], for ${windows} values of k at once.`
        : `The sum of taps[i] * window[i] over ${this.convolution.rows[0].length} taps.`,
    ];
    if (sum.productShift > 0)
      doc.push(`Each product first drops ${sum.productShift} bits, rounding ${sum.productRounding}.`);
    if (this.#spacing > 1 && !this.#isStraight) doc.push('The table holds only the even ones.');
    const storage = `${this.unit.upper}_${windows > 1 ? 'INLINE' : 'OUT_OF_LINE'}`;
    this.unit.definitions.push({
      name,
      lines: () => [...comment(doc.join(' ')), ...cFunction(`${storage} ${head}`, lines())],
    });
  }

  #straight(): Routine {
    const { sum, rows, samples, word } = this.convolution;
    const body = new Body(this.unit.prefix);
    const products = rows[0].map((tap, i) => ({
      coefficient: literal(tap),
      value: element(`window[${i}]`, samples, word),
    }));
    const total = sumOf(body, sum, products);
    const statements = body.finish(total.text);
    this.#define(this.#names.one, 1, () => [...printed(statements), `return ${total.text};`]);
    return { name: this.#names.one, windows: 1, work: [once(statements, 1)] };
  }

  /** The taps, or pairs of taps, that one turn of the loop takes. */
  #unroll(windows: number): number {
    if (windows === 1) return termsAtATime(this.unit, this.#isLight);
    // Three samples are held for four wide sums, and each must be back in its own register after a turn.
    return this.#isPacked ? 4 : this.convolution.sum.wide ? 6 : 8;
  }

  #looped(name: string, windows: number): Routine {
    this.#usesTable = true;
    const { sum, word, samples } = this.convolution;
    const symmetry = windows === 1 ? this.#symmetry : 0;
    const { lines, work } = tapLoop(this.unit.prefix, {
      sum,
      word,
      samples,
      tapWord: this.#tapWord,
      taps: this.#taps,
      tapSource: 'own table',
      length: this.#length,
      windows,
      isPacked: this.#isPacked,
      symmetry,
      spacing: this.#spacing,
      strays: this.#spacing > 1 ? oddTaps(this.convolution.rows[0]) : [],
      loadsTogether: isMainline(this.unit.path) && !symmetry ? 4 : 1,
      unroll: this.#unroll(windows),
    });
    this.#define(name, windows, lines);
    return { name, windows, work };
  }
}
