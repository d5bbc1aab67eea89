import { formatName } from '../../../fixed/format.js';
import { effectsOf } from '../../../kernel/effects.js';
import type { KernelArray } from '../../../kernel/graph.js';
import type { Body } from '../arithmetic/body.js';
import { add, compact, type Expression, element, infix, literal, named } from '../arithmetic/expression.js';
import type { Partition } from '../loops/fission.js';
import { initialised, integer, list, typeOf } from '../text/syntax.js';
import { arrayMember, type TranslationUnit } from '../translation-unit.js';
import { stored, wordFor } from './ring.js';

/**
 * The index in `out` of element `index` of an output array. The first argument lists the array's indices in `out`,
 * which are evenly spaced because ports are interleaved.
 */
export function outputPlace([first, second]: readonly number[], index: Expression): Expression {
  const stride = BigInt(second - first);
  const range = { min: index.range.min * stride, max: index.range.max * stride };
  return add(stride === 1n ? index : infix(index, '*', literal(stride), range), literal(first));
}

/**
 * A kernel's array in the C. It is a member of the state, except that a buffer that is only read as the step's output
 * is written straight into the caller's `out`.
 */
export class EmittedArray {
  readonly name: string;
  readonly tableBytes: number = 0;
  /** The indices of its elements in `out`, if it is written there. */
  readonly places?: readonly number[];
  readonly #array: KernelArray;
  readonly #word: 16 | 32 | 64;

  constructor(unit: TranslationUnit, hint: string, { kernel, outWord }: Partition, index: number) {
    const array = kernel.arrays[index];
    const { format, length, initial } = array;
    const readers = [...kernel.nodes.keys()].filter((id) =>
      effectsOf(kernel.nodes[id]).reads.some((memory) => memory.kind === 'array' && memory.index === index),
    );
    this.#array = array;
    if (array.isBuffer && readers.length === 1 && kernel.nodes[readers[0]].op === 'contents') {
      this.places = [...kernel.outputs.keys()].filter((place) => kernel.outputs[place] === readers[0]);
      [this.name, this.#word] = ['out', outWord];
      return;
    }
    const member = unit.memberNames.claim(hint);
    [this.name, this.#word] = [`state->${member}`, format.bits > 32 ? 64 : wordFor(format.bits)];
    unit.members.push(arrayMember(member, this.#word, length, formatName(format)));
    if (!initial) return;
    if (initial.every((code) => code === initial[0])) {
      unit.initialisers.push(`for (int32_t i = 0; i < ${length}; i++) ${this.name}[i] = ${integer(initial[0])};`);
      return;
    }
    const table = unit.names.claim(hint, 'initial');
    const declaration = `static const ${typeOf(this.#word)} ${table}[${length}]`;
    unit.definitions.push({ name: table, lines: () => initialised(declaration, list(initial)) });
    unit.initialisers.push(`memcpy(${this.name}, ${table}, sizeof ${table});`);
    this.tableBytes = (length * this.#word) / 8;
  }

  load(index: Expression): Expression {
    const [text, { range }] = [`${this.name}[${index.text}]`, this.#array];
    if (this.#word === 64) return { ...named(text, range, true), ops: [...index.ops, 'index', 'load', 'load'] };
    return element(text, range, this.#word, [...index.ops, 'index']);
  }

  store(body: Body, index: Expression, value: Expression): void {
    const place = this.places ? outputPlace(this.places, index) : index;
    const text = this.#word === 64 ? value.text : stored(compact(value), this.#word);
    const stores = this.#word === 64 ? (['store', 'store'] as const) : (['store'] as const);
    body.effect(`${this.name}[${place.text}] = ${text};`, [...place.ops, ...value.ops, 'index', ...stores]);
  }
}
