import type { InputError } from '../../common/errors.js';
import { quoted } from '../../common/quantity.js';
import { branchQuestion } from './conditionals.js';
import type { Token } from './tokens.js';
import type { ImportContext } from './types.js';

/** A number, or a list that may hold further lists. */
export type Literal = number | Literal[];

/** A C integer type. */
export interface IntegerType {
  readonly bits: number;
  readonly isSigned: boolean;
}

const CLOSERS: Record<string, string> = { '[': ']', '{': '}', '(': ')' };
const CONSTRUCTOR = /^((np|numpy)\.)?(array|asarray|float64|float32|double|single)$/;
export const TYPE_WORD = /^(const|(un)?signed|short|long|int|char|float|double|([su]?int|q|float|real)\d+_[tT])$/;
const MOST_NESTING = 16;
const MOST_FACTORS = 64;
const NUMPY_LINE_WIDTH = 75;

export function integerType(words: readonly string[]): IntegerType | undefined {
  const text = words.join(' ');
  const sized = /\b([su]?int|q)(7|8|15|16|31|32)_t\b/i.exec(text);
  const isSigned = !/\b(unsigned|uint)/.test(text);
  if (sized) return { bits: 8 * Math.ceil(Number(sized[2]) / 8), isSigned };
  if (/\b(float|double)\b/.test(text)) return undefined;
  return /\bshort\b/.test(text)
    ? { bits: 16, isSigned }
    : /\b(int|long)\b/.test(text)
      ? { bits: 32, isSigned }
      : undefined;
}

/**
 * Reads a number or a list of them, with casts, products and quotients. Nothing is run: whatever else the language
 * allows is refused, so that no arithmetic is dropped on the way.
 */
export class LiteralParser {
  private at = 0;
  private depth = 0;
  /** The kinds of literal in the element being read. A `double` is a floating-point one with no `f` after it. */
  private seen = { float: false, double: false, hexadecimal: false };
  private integerCasts = 0;

  constructor(
    private readonly tokens: readonly Token[],
    private readonly scalars: ReadonlyMap<string, number>,
    private readonly context: ImportContext,
    /** Set for a C declaration. */
    private readonly c?: { readonly integer?: IntegerType },
    /** The statement ends in a semicolon, as printed output never does. */
    private readonly isTerminated = false,
  ) {}

  /** The values that make up all of the tokens. Printed output may hold several in a row. */
  parseAll(): Literal[] {
    const values: Literal[] = [];
    while (this.skipLineEnds()) {
      const value = this.element();
      if (values.length > 0 && typeof value === 'number') throw this.unexpected(this.tokens[this.at - 1]);
      values.push(value);
    }
    return values;
  }

  private element(): Literal {
    const start = this.tokens[this.at];
    this.seen = { float: false, double: false, hexadecimal: false };
    const first = this.at;
    const value = this.product();
    if (typeof value !== 'number' || !this.c?.integer) return value;
    // A bare fraction among integers is a mistake. A product such as 32768 * 0.1 is meant, and C truncates it.
    const isProduct = this.tokens.slice(first, this.at).some(({ text }) => /^\.?[*/]$/.test(text));
    if (isProduct && !Number.isInteger(value)) {
      this.context.notes.add('Products in an array of integers were truncated towards zero, as C does.');
    }
    return this.fit(isProduct ? Math.trunc(value) + 0 : value, this.c.integer, start);
  }

  /** Before a truncation, the last bit of single-precision arithmetic can decide which integer comes out. */
  private inPrecisionOfC(value: number): number {
    const isTruncated = this.c?.integer !== undefined || this.integerCasts > 0;
    return isTruncated && this.seen.float && !this.seen.double ? Math.fround(value) : value;
  }

  private product(): Literal {
    const isBareList = this.peek() === '[';
    // Brackets have a type of their own: in 0.5 * (1 / 3), the quotient is of integers.
    const outer = { ...this.seen };
    Object.assign(this.seen, { float: false, double: false });
    let value = this.term();
    for (let factors = 1; /^\.?[*/]$/.test(this.peek()); factors++) {
      const operator = this.tokens[this.at++];
      if (factors > MOST_FACTORS) throw this.unexpected(operator);
      const startsBareList = this.peek() === '[';
      const [left, right] = [value, this.term()];
      const isQuotient = operator.text.endsWith('/');
      const [items, factor] = typeof right === 'number' || isQuotient ? [left, right] : [right, left];
      // In Python, [0.2] * 5 repeats the list; in C, 1 / 3 is 0.
      const mayRepeat = !isQuotient && (isBareList || startsBareList) && Number.isInteger(factor) && !this.isTerminated;
      if (typeof factor !== 'number' || mayRepeat || (isQuotient && this.c && !this.seen.float)) {
        throw this.unexpected(operator);
      }
      value = mapLiteral(items, (item) => this.inPrecisionOfC(isQuotient ? item / factor : item * factor));
    }
    this.seen.float ||= outer.float;
    this.seen.double ||= outer.double;
    return value;
  }

  private term(): Literal {
    const token = this.tokens[this.at++];
    if (++this.depth > MOST_NESTING || !token) throw this.unexpected(token);
    const value = this.termAt(token);
    this.depth--;
    if (!/^\.?'$/.test(this.peek())) return value;
    // Transposing a vector changes nothing here.
    if (Array.isArray(value) && value.some((row) => Array.isArray(row) && row.length > 1)) {
      throw this.unexpected(this.tokens[this.at]);
    }
    this.at++;
    return value;
  }

  private termAt(token: Token): Literal {
    if (token.kind === 'number') return this.number(token);
    if (token.text === '-' || token.text === '+') {
      return mapLiteral(this.term(), (item) => (token.text === '-' ? -item : item));
    }
    if (token.text === '(' && TYPE_WORD.test(this.peek())) return this.cast(token);
    if (Object.hasOwn(CLOSERS, token.text)) return this.list(token);
    if (CONSTRUCTOR.test(token.text) && this.peek() === '(') return this.list(this.tokens[this.at++]);
    const scalar = this.scalars.get(token.text);
    if (scalar === undefined || this.peek() === '(') throw this.unexpected(token);
    this.seen.float ||= !Number.isInteger(scalar);
    this.seen.double ||= !Number.isInteger(scalar);
    return scalar;
  }

  private number(token: Token): number {
    const isHexadecimal = /^0x/i.test(token.text);
    const digits = token.text.replace(isHexadecimal ? /[ul]+$/i : /(f|[ul]{1,3})$/i, '');
    const value = this.c && /^0\d+$/.test(digits) ? Number(`0o${digits}`) : Number(digits);
    if (!Number.isFinite(value)) throw this.unexpected(token);
    this.seen.hexadecimal ||= isHexadecimal;
    const isFloat = !isHexadecimal && /[.e]/i.test(digits);
    const isSingle = isFloat && /f$/i.test(token.text);
    this.seen.float ||= isFloat;
    this.seen.double ||= isFloat && !isSingle;
    if (isSingle && (this.c?.integer || this.integerCasts > 0)) return Math.fround(value);
    return isHexadecimal && !this.c ? signedHexadecimal(digits, this.context) : value;
  }

  private cast(opener: Token): number {
    const words: string[] = [];
    while (TYPE_WORD.test(this.peek())) words.push(this.tokens[this.at++].text);
    const type = integerType(words);
    const before = { ...this.seen };
    this.integerCasts += type ? 1 : 0;
    const value = this.tokens[this.at++]?.text === ')' ? this.term() : [];
    this.integerCasts -= type ? 1 : 0;
    if (typeof value !== 'number') throw this.unexpected(opener);
    this.seen.float = before.float || !type;
    this.seen.double = before.double || (!type && !words.some((word) => /^float(32_t)?$/.test(word)));
    return type ? this.fit(Math.trunc(value), type, opener) : value;
  }

  /** Hexadecimal is a bit pattern and wraps. A decimal that wraps is a mistake, and the compiler would keep it. */
  private fit(value: number, { bits, isSigned }: IntegerType, { line }: Token): number {
    const top = 2 ** (isSigned ? bits - 1 : bits);
    const code = this.seen.hexadecimal && isSigned && value >= top && value < 2 * top ? value - 2 * top : value;
    if (Number.isInteger(code) && code < top && code >= (isSigned ? -top : 0)) return code;
    throw this.context.refusal(
      `${value} does not fit the array's ${bits}-bit integers, so the compiler would store another value.`,
      'Correct it, here and in the firmware.',
      line,
    );
  }

  private list(opener: Token): Literal {
    const items: ListItem[] = [];
    let gap = '';
    for (let token = this.tokens[this.at]; token?.text !== CLOSERS[opener.text]; token = this.tokens[this.at]) {
      if (!token) throw this.unexpected(token);
      if (token.text === '...') gap += this.continuation(items.length);
      else if (/^[,;\n]$/.test(token.text)) gap += this.tokens[this.at++].text;
      else if (token.text === 'dtype' && /float|double|int/.test(this.peek(2))) this.at += 3;
      else {
        // With no comma, "1 -2" is two numbers, but "1 - 2" and "1-2" are a difference.
        const isSum = /^[-+]$/.test(token.text) && this.tokens[this.at + 1]?.isAfterSpace;
        const needsComma = opener.text !== '[' || !token.isAfterSpace || isSum;
        const isJoined = items.length > 0 && needsComma && !/[,;]/.test(gap);
        if (isJoined || /,\s*,/.test(gap)) throw this.unexpected(token);
        const value = opener.text === '(' ? this.product() : this.element();
        items.push({ value, gap, first: token, last: this.tokens[this.at - 1] });
        gap = '';
      }
    }
    this.at++;
    if (opener.text === '(' && items.length === 1) return items[0].value;
    return opener.text === '[' ? this.arrange(items, gap) : items.map(({ value }) => value);
  }

  /** MATLAB continues a line with "..."; NumPy prints the same between the first three values and the last three. */
  private continuation(itemsBefore: number): string {
    const { line } = this.tokens[this.at];
    const isOnOwnLine = this.peek(-1) === '\n';
    // In MATLAB the rest of the line is a comment.
    if (this.isTerminated && this.tokens[this.at + 1]?.kind === 'name') {
      while (!/^\n?$/.test(this.peek(1))) this.at++;
    }
    if (this.peek(1) !== '\n' || (!this.isTerminated && (itemsBefore === 3 || isOnOwnLine))) {
      throw elisionRefusal(this.context, line);
    }
    this.at += 2;
    return '';
  }

  /** In square brackets a new line starts a row in MATLAB, but only wraps a vector in Python. */
  private arrange(items: readonly ListItem[], lastGap: string): Literal {
    const values = items.map(({ value }) => value);
    if (values.some(Array.isArray)) {
      // [[1 2], [3 4]] is two rows in Python and one in MATLAB; two rows are refused wherever one is needed.
      return values;
    }
    const rows: ListItem[][] = [];
    for (const item of items) {
      if (rows.length === 0 || /[;\n]/.test(item.gap)) rows.push([]);
      rows[rows.length - 1].push(item);
    }
    const mixed = rows.find((row) => new Set(row.slice(1).map(({ gap }) => gap)).size > 1);
    if (mixed) {
      throw this.context.refusal(
        'Some of these numbers have a comma between them and some only a space.',
        'Use one separator, and a point for decimals.',
        mixed[0].first.line,
      );
    }
    const gaps = [...items.map(({ gap }) => gap), lastGap];
    const isWrapped = (row: ListItem[]): boolean =>
      row.length > 1 && row[row.length - 1].last.endColumn * (1 + 1 / row.length) >= NUMPY_LINE_WIDTH - 2;
    const isVector =
      !gaps.some((gap) => gap.includes(';')) &&
      (gaps.some((gap) => /,\n/.test(gap)) || (!this.isTerminated && rows.slice(0, -1).every(isWrapped)));
    return isVector || rows.length === 1 ? values : rows.map((row) => row.map(({ value }) => value));
  }

  private peek(ahead = 0): string {
    return this.tokens[this.at + ahead]?.text ?? '';
  }

  private skipLineEnds(): boolean {
    while (this.peek() === '\n') this.at++;
    return this.at < this.tokens.length;
  }

  private unexpected(token: Token | undefined): InputError {
    if (!token) {
      return this.context.refusal('The list never ends.', 'Copy all of it.', this.tokens.at(-1)?.line);
    }
    if (token.kind === 'directive' && token.macros) {
      return branchQuestion('The values in this list depend on', token.macros, token.line, this.context);
    }
    return this.context.refusal(
      `${quoted(token.text)} cannot be read here: only real numbers, casts, products and quotients can.`,
      'Write the values out, or print them and import that.',
      token.line,
    );
  }
}

interface ListItem {
  readonly value: Literal;
  /** The separators before it. */
  readonly gap: string;
  readonly first: Token;
  readonly last: Token;
}

const mapLiteral = (value: Literal, change: (item: number) => number): Literal =>
  typeof value === 'number' ? change(value) : value.map((item) => mapLiteral(item, change));

export const elisionRefusal = (context: ImportContext, line: number): InputError =>
  context.refusal(
    'The print-out leaves values out, and shows "..." in their place.',
    'Save all of them, with numpy.savetxt or writematrix.',
    line,
  );

/** Hexadecimal with no declared type: four or eight digits are a two's-complement word. */
export function signedHexadecimal(text: string, context: ImportContext): number {
  if (!/^0x[89a-f]([\da-f]{3}|[\da-f]{7})$/i.test(text)) return Number(text);
  context.notes.add("Hexadecimal words with the top bit set were read as negative, in two's complement.");
  return Number(text) - 16 ** (text.length - 2);
}
