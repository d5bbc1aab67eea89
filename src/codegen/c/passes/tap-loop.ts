import type { Range } from '../../../kernel/graph.js';
import { Body, printed } from '../arithmetic/body.js';
import { add, type Expression, element, literal, named, subtract } from '../arithmetic/expression.js';
import { type Sum, withProduct, wordRange } from '../arithmetic/products.js';
import { block, plus, typeOf } from '../text/syntax.js';
import { once, overhead, type SampleWord, type Stretch } from './pass.js';

/** A run over the array `taps`, which sums its products with the array `window` at one or more offsets. */
interface TapLoop {
  readonly sum: Sum;
  readonly word: SampleWord;
  readonly samples: Range;
  readonly tapWord: SampleWord;
  readonly taps: Range;
  /** A table that was written for this loop is aligned, and padded with a zero to whole pairs. Other taps are neither. */
  readonly tapSource: 'own table' | 'flash' | 'ram';
  readonly length: number;
  /** One sum is returned; several, at offsets 0, 1, …, are stored in `sums`. */
  readonly windows: number;
  /** Each term is a dual multiply of two taps with two samples. */
  readonly isPacked: boolean;
  /** 1 or −1 if each term takes the sum or difference of two samples, the second through `oldest`; otherwise 0. */
  readonly symmetry: number;
  /** From one tap's sample to the next one's: 2 where the table leaves out every other tap. */
  readonly spacing: number;
  /** The taps left out that are not zero, by their place in the window. */
  readonly strays: readonly (readonly [number, bigint])[];
  /** The terms of a lone sum whose taps and samples are loaded side by side, since such loads overlap. */
  readonly loadsTogether: number;
  /** The terms in one turn. */
  readonly unroll: number;
}

const WORD = wordRange(false);

class Writer {
  readonly totals: Expression[];
  /** What slides along with several windows: the k-th value is what the next tap meets in the k-th sum. */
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

  /** Adds the next `count` terms, and gives what is then to be carried. */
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

  /** A tap that has no partner: the middle one of a symmetric filter, or the last of an odd number. */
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
    const { taps, tapWord, tapSource } = this.loop;
    const tap = isPacked ? this.#pair('taps', at) : element(`taps[${at}]`, taps, tapWord);
    return tapSource === 'ram' ? tap : { ...tap, ops: [...tap.ops, 'flash'] };
  }

  #sample(at: number, array = 'window'): Expression {
    return element(`${array}[${at * this.loop.spacing}]`, this.loop.samples, this.loop.word);
  }

  /** What one term of a lone sum multiplies. Such a window is as often unaligned as not. */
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
    // Four wide sums leave no register for the new sample until the first of them is done with the oldest.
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

  /** Loads on as far as the window at `at`. Pairs are loaded aligned, and those between them are put together. */
  #slide(held: Expression[], at: number): void {
    const { body, loop } = this;
    const next = body.constant('x', loop.isPacked ? this.#pair('window', at + (at % 2)) : this.#sample(at));
    const last = held.at(-1);
    if (loop.isPacked && last) held.push(body.constant('between', body.call('straddle', [last, next], WORD, false)));
    held.push(next);
  }
}

/** The body of a function, and what one call of it does. */
export function tapLoop(prefix: string, loop: TapLoop): { lines: () => string[]; work: Stretch[] } {
  const { length, windows, isPacked, symmetry, spacing, unroll } = loop;
  const isPadded = loop.tapSource === 'own table';
  const terms = isPacked && isPadded ? Math.ceil(length / 2) : isPacked || symmetry ? length >> 1 : length;
  const turns = terms >= 2 * unroll ? Math.floor(terms / unroll) : 0;
  const left = terms - turns * unroll;

  const writer = new Writer(new Body(prefix), loop);
  const { body, totals, carried } = writer;
  const live = [...totals, ...carried].map(({ text }) => text);
  const setUp = body.finish(...live);
  for (const [k, value] of (turns > 0 ? writer.terms(unroll) : []).entries()) body.assign(carried[k], value);
  const turn = body.finish(...live);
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
    ...(turns > 0 ? block(`for (int32_t n = ${turns}; n > 0; n--)`, [...printed(turn), ...advance]) : []),
    ...printed(rest),
  ];
  // With four wide sums, the loop's end is left on the stack.
  const pointers = advance.length + (windows === 4 && loop.sum.wide ? 0 : 1);
  const turning = [{ ...once(turn, pointers), unroll: 1, times: turns }, overhead(['turn'], turns)];
  return { lines, work: [once(setUp, pointers), ...(turns > 0 ? turning : []), once(rest, pointers)] };
}
