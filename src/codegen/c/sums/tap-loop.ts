import type { Range } from '../../../kernel/graph.js';
import { Body, printed } from '../arithmetic/body.js';
import { add, type Expression, element, literal, named, type Op, subtract } from '../arithmetic/expression.js';
import { type Sum, withProduct, wordRange } from '../arithmetic/products.js';
import { type BasicBlock, once, overhead } from '../basic-block.js';
import { block, plus, typeOf } from '../text/syntax.js';
import type { SampleWord } from '../translation-unit.js';

/** A loop that sums taps[i] · window[k + i] over i, for one offset k or several. */
interface TapLoop {
  readonly sum: Sum;
  readonly word: SampleWord;
  readonly samples: Range;
  readonly tapWord: SampleWord;
  readonly taps: Range;
  /** A table written for this loop is aligned, and padded with a zero to whole pairs. Other taps are neither. */
  readonly tapSource: 'own table' | 'flash' | 'ram';
  /** How many of an inner product's two operands may start in the middle of a word. It only affects the estimate. */
  readonly misaligned?: number;
  readonly length: number;
  /** One sum is returned; several, at offsets 0, 1, …, are stored in `sums`. */
  readonly windows: number;
  /** Each term is a dual multiply of two taps with two samples. */
  readonly isPacked: boolean;
  /**
   * 1 or −1 if the taps are folded: each multiplies the sum or difference of two samples, one from each end of the
   * window. Otherwise 0.
   */
  readonly symmetry: number;
  /** The distance between the samples of consecutive taps: 2 where the table leaves out every other tap. */
  readonly spacing: number;
  /** The nonzero taps that the table leaves out, each with its index in the window. */
  readonly strays: readonly (readonly [number, bigint])[];
  /** For a single sum, how many terms have their loads grouped, since the core pipelines consecutive loads. */
  readonly loadsTogether: number;
  /** The terms in one iteration. */
  readonly unroll: number;
}

const WORD = wordRange(false);

class TapLoopWriter {
  readonly totals: Expression[];
  /**
   * With several sums, the samples kept in registers between taps. The next tap multiplies the k-th of them for sum k.
   */
  readonly carried: Expression[];

  constructor(
    readonly body: Body,
    private readonly loop: TapLoop,
  ) {
    const { sum, windows } = loop;
    const start = { ...literal(sum.bias), wide: sum.wide, range: wordRange(sum.wide) };
    this.totals = Array.from({ length: windows }, (_, k) =>
      body.variable(windows > 1 ? `sum${k}` : 'sum', start, k > 0 ? undefined : sum.note),
    );
    for (const [place, tap] of loop.strays) {
      this.#add(this.totals[0], literal(tap), element(`window[${place}]`, loop.samples, loop.word), false);
    }
    const first: Expression[] = [];
    while (first.length < windows - 1) this.#slide(first, first.length);
    this.carried = first.map((value, k) => body.variable(`held${k}`, value));
  }

  /** Adds the next `count` terms, and returns the samples to keep for the terms after them. */
  terms(count: number): Expression[] {
    const stride = this.loop.isPacked ? 2 : 1;
    const places = Array.from({ length: count }, (_, term) => term * stride);
    if (this.loop.windows > 1) return this.#toEachSum(places, stride);
    while (places.length > 0) {
      const next = places.splice(0, this.loop.loadsTogether);
      const taps = this.#together(
        'tap',
        next.map((at) => this.#tap(at)),
      );
      const samples = this.#together(
        'x',
        next.map((at) => this.#samples(at)),
      );
      for (const [k, tap] of taps.entries()) this.#add(this.totals[0], tap, samples[k], false);
    }
    return [];
  }

  /**
   * Adds a tap that has no partner: the middle one of a symmetric filter, or the last of an odd number taken in pairs.
   */
  single(at: number): void {
    const { body, loop, totals } = this;
    body.assign(
      totals[0],
      withProduct(body, loop.sum, totals[0], { coefficient: this.#tap(at, false), value: this.#sample(at) }),
    );
  }

  #add(total: Expression, coefficient: Expression, value: Expression, isCrossed: boolean): void {
    const { body, loop } = this;
    const dual = `dual${loop.sum.wide ? 64 : 32}${isCrossed ? '_crossed' : ''}` as const;
    body.assign(
      total,
      loop.isPacked
        ? body.call(dual, [total, coefficient, value], total.range, total.wide)
        : withProduct(body, loop.sum, total, { coefficient, value }),
    );
  }

  #pair(array: string, at: number): Expression {
    return this.body.call('pair', [named(plus(array, at), WORD)], WORD, false);
  }

  #tap(at: number, isPacked = this.loop.isPacked): Expression {
    const { taps, tapWord, tapSource, misaligned = 0 } = this.loop;
    const tap = isPacked ? this.#pair('taps', at) : element(`taps[${at}]`, taps, tapWord);
    const penalties = new Array<Op>(isPacked ? misaligned : 0).fill('misaligned');
    return { ...tap, ops: [...tap.ops, tapSource === 'ram' ? 'ram' : 'flash', ...penalties] };
  }

  #sample(at: number, array = 'window'): Expression {
    return element(`${array}[${at * this.loop.spacing}]`, this.loop.samples, this.loop.word);
  }

  /** The sample, pair or folded samples for one term of a single sum. A pair is unaligned half of the time. */
  #samples(at: number): Expression {
    const { isPacked, symmetry } = this.loop;
    if (isPacked) return { ...this.#pair('window', at), ops: ['pair', 'unaligned'] };
    return symmetry === 0
      ? this.#sample(at)
      : (symmetry > 0 ? add : subtract)(this.#sample(at), this.#sample(-at, 'oldest'));
  }

  #together(hint: string, loads: readonly Expression[]): readonly Expression[] {
    if (loads.length === 1) return loads;
    const names = loads.map((load) => this.body.constant(hint, load));
    const fence = `__asm__ volatile("" : : ${names.map(({ text }) => `"r"(${text})`).join(', ')});`;
    this.body.effect(fence, new Array(loads.length - 1).fill('overlap'), 'load these together');
    return names;
  }

  #toEachSum(places: readonly number[], stride: number): Expression[] {
    const { windows, sum } = this.loop;
    // Four 64-bit sums leave no register for the new sample until the first sum has used the oldest one.
    const loadsBefore = windows === 4 && sum.wide ? 1 : 0;
    const held = [...this.carried];
    for (const at of places) {
      const tap = this.body.constant('tap', this.#tap(at));
      this.totals.forEach((total, k) => {
        if (k === loadsBefore) this.#slide(held, at + windows - 1);
        this.#add(total, tap, held[k], k % 2 === 1);
      });
      held.splice(0, stride);
    }
    return held;
  }

  /**
   * Loads the sample at `at` into `held`. Pairs are loaded from even indices only, and a pair at an odd index is packed
   * from its two neighbours.
   */
  #slide(held: Expression[], at: number): void {
    const { body, loop } = this;
    const next = body.constant('x', loop.isPacked ? this.#pair('window', at + (at % 2)) : this.#sample(at));
    const last = held.at(-1);
    if (loop.isPacked && last) held.push(body.constant('between', body.call('straddle', [last, next], WORD, false)));
    held.push(next);
  }
}

/** The C body of a function that runs the loop, and its basic blocks for the estimate. */
export function tapLoop(prefix: string, loop: TapLoop): { lines: () => string[]; work: BasicBlock[] } {
  const { length, windows, isPacked, symmetry, spacing, unroll } = loop;
  const isPadded = loop.tapSource === 'own table';
  const terms = isPacked && isPadded ? Math.ceil(length / 2) : isPacked || symmetry ? length >> 1 : length;
  const iterations = terms >= 2 * unroll ? Math.floor(terms / unroll) : 0;
  const left = terms - iterations * unroll;

  const writer = new TapLoopWriter(new Body(prefix), loop);
  const { body, totals, carried } = writer;
  const live = [...totals, ...carried].map(({ text }) => text);
  const setUp = body.finish(...live);
  for (const [k, value] of (iterations > 0 ? writer.terms(unroll) : []).entries()) body.assign(carried[k], value);
  const iteration = body.finish(...live);
  writer.terms(left);
  if (symmetry > 0 && length % 2 === 1) writer.single(left);
  if (isPacked && !isPadded && length % 2 === 1) writer.single(2 * left);
  for (const [k, total] of totals.entries())
    body.effect(windows > 1 ? `sums[${k}] = ${total.text};` : `return ${total.text};`, []);
  const rest = body.finish();

  const step = unroll * (isPacked ? 2 : 1);
  const advance = [
    `taps += ${step};`,
    `window += ${step * spacing};`,
    ...(symmetry ? [`oldest -= ${step * spacing};`] : []),
  ];
  const lines = (): string[] => [
    ...(symmetry ? [`const ${typeOf(loop.word)} *oldest = window + ${(length - 1) * spacing};`] : []),
    ...(windows > 1
      ? ['__asm__("" : "+r"(taps), "+r"(window)); /* GCC would spend registers on what it knows of them */']
      : []),
    ...(isPacked && isPadded && windows === 1 ? ['taps = (const int16_t *)__builtin_assume_aligned(taps, 4);'] : []),
    ...printed(setUp),
    ...(iterations > 0
      ? block(`for (int32_t n = ${iterations}; n > 0; n--)`, [...printed(iteration), ...advance])
      : []),
    ...printed(rest),
  ];
  // With four 64-bit sums, the compiler keeps the loop's bound on the stack, so it takes no register.
  const pointers = advance.length + (windows === 4 && loop.sum.wide ? 0 : 1);
  const looping = [{ ...once(iteration, pointers), unroll: 1, times: iterations }, overhead(['iteration'], iterations)];
  return { lines, work: [once(setUp, pointers), ...(iterations > 0 ? looping : []), once(rest, pointers)] };
}
