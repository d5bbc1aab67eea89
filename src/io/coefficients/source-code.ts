import { InputError } from '../../common/errors.js';
import { quoted } from '../../common/quantity.js';
import { branchQuestion } from './conditionals.js';
import { type Member, membersOf, sizeAt } from './initialisers.js';
import { integerType, type Literal, LiteralParser, TYPE_WORD } from './literal.js';
import { isCloser, isOpener, type Token } from './tokens.js';
import type { ImportContext, Variable } from './types.js';

interface Statement {
  /** What stands before the `=` or `:`; nothing for a value that is merely printed. */
  readonly head: readonly Token[];
  readonly value: readonly Token[];
  readonly isTerminated: boolean;
}

const STARTS_LIST = /^([[({]|((np|numpy)\.)?(as)?array)$/;

/** The numbers that C, Python or MATLAB source assigns, or that NumPy has printed. */
export function readSourceCode(tokens: readonly Token[], context: ImportContext): Variable[] {
  const scalars = new Map<string, number>();
  return splitStatements(tokens, context).flatMap((statement) => {
    const { macros } = statement.value[0];
    const variables = readStatement(statement, scalars, context).map((variable) => ({ ...variable, macros }));
    for (const { name, rows } of variables) {
      if (rows.length === 1 && rows[0].length === 1 && !scalars.has(name)) scalars.set(name, rows[0][0]);
      // A name that is set twice has no one value.
      else if (scalars.has(name)) scalars.set(name, Number.NaN);
    }
    return variables;
  });
}

/** The numbers of a file that holds only what stands between an array's braces, for a C source to include. */
export function readArrayBody(tokens: readonly Token[], text: string, context: ImportContext): Variable[] | undefined {
  const body = tokens.filter(({ text }) => text !== '\n');
  const isClosed = body.at(-1)?.text === ';' && body.at(-2)?.text === '}';
  if (isClosed) body.length -= 2;
  const isCast = ({ text }: Token): boolean => TYPE_WORD.test(text);
  const hasSuffix = ({ kind, text }: Token): boolean => kind === 'number' && /(\.\d*(e[-+]?\d+)?f|[ul])$/i.test(text);
  const isBody = body.every((token) => token.kind === 'number' || isCast(token) || /^[-+*/(),]$/.test(token.text));
  // Without a mark of C it is a table, whose commas may be decimal ones.
  const isProduct = tokens.some((token, at) => token.text === '*' && tokens[at + 1]?.text !== '\n');
  const hasComments = /[\d,][ \t]*\/\*|\*\/[ \t]*[-\d]|\/\*[^*\n]{0,200}\n/.test(text);
  const isC = isClosed || isProduct || hasComments || body.some((token) => isCast(token) || hasSuffix(token));
  if (!isBody || !isC || !body.some(({ text }) => text === ',')) return undefined;
  const value = [
    { ...body[0], kind: 'symbol', text: '{' },
    ...body,
    { ...body[0], kind: 'symbol', text: '}' },
  ] as const;
  return [readValue({ name: '', line: body[0].line, typeWords: [], sizes: [], value }, true, true, new Map(), context)];
}

function splitStatements(tokens: readonly Token[], context: ImportContext): Statement[] {
  const statements: Statement[] = [];
  const open: Token[] = [];
  const blocks: Token[] = [];
  let current: Token[] = [];
  let split = -1;
  const end = (isTerminated = false): void => {
    const isDefine = current[0]?.text === '#define';
    const [head, value] = isDefine ? [current.slice(0, 2), 2] : [current.slice(0, Math.max(split, 0)), split + 1];
    if (current.length > value) statements.push({ head, value: current.slice(value), isTerminated });
    [current, split] = [[], -1];
  };
  for (const [index, token] of tokens.entries()) {
    const { text } = token;
    const ahead = (count: number): Token | undefined => tokens[index + count];
    if (open.length === 0) {
      const awaitsValue = split >= 0 && split === current.length - 1;
      const awaitsName = current.length > 0 && /^[,\n]$/.test(ahead(-1)?.text ?? '');
      // Braces hold a list after "=" or at the very start; otherwise they hold code, or a dictionary's entries.
      const isDictionary = ahead(1)?.kind === 'string' || ahead(2)?.kind === 'string';
      const isCompoundLiteral = split >= 0 && current.at(-1)?.text === ')' && current.at(-2)?.text === ']';
      const isFirst = statements.length + current.length === 0;
      const isList = (awaitsValue || isCompoundLiteral || current[0]?.text === '#define' || isFirst) && !isDictionary;
      if (text === '\n' && isCompoundLiteral && ahead(1)?.text === '{') continue;
      if ((text === '{' && !isList) || text === '}') {
        if (text === '{') blocks.push(token);
        else blocks.pop();
        end();
        continue;
      }
      if (text === '\n' && (awaitsValue || awaitsName || /^[*/]$/.test(ahead(1)?.text ?? ''))) continue;
      const startsEntry = /^(name|string)$/.test(ahead(1)?.kind ?? '') || /^[\n}]$/.test(ahead(1)?.text ?? '');
      const endsEntry = text === ',' && split >= 0 && startsEntry && !STARTS_LIST.test(ahead(1)?.text ?? '');
      if (text === ';' || text === '\n' || endsEntry) {
        // In `float b[] = {...}, a[] = {...};` both have the type.
        const type = endsEntry
          ? current.slice(0, Math.max(0, current.findIndex(({ kind }) => kind !== 'name') - 1))
          : [];
        end(text === ';' || type.length > 0);
        current = type;
        continue;
      }
      if ((text === '=' && current[split]?.text !== '=') || (text === ':' && split < 0)) split = current.length;
    }
    if (isOpener(token)) open.push(token);
    if (isCloser(token)) open.pop();
    current.push(token);
  }
  const unclosed = open[0] ?? blocks[0];
  if (unclosed) {
    // The branches of an #if may each open the same bracket.
    if (unclosed.macros) throw branchQuestion('The brackets here depend on', unclosed.macros, unclosed.line, context);
    throw context.refusal(`This "${unclosed.text}" is never closed.`, 'Copy all of the file.', unclosed.line);
  }
  end();
  return statements;
}

function readStatement(statement: Statement, scalars: ReadonlyMap<string, number>, context: ImportContext): Variable[] {
  const { head, value, isTerminated } = statement;
  const line = (head[0] ?? value[0]).line;
  if (head.length === 0 && !STARTS_LIST.test(value[0].text)) {
    const isNumbers = value.every(({ kind, text }) => kind === 'number' || /^[-+,\n]$/.test(text));
    if (isNumbers && value.some(({ kind }) => kind === 'number')) context.strayLines.push(line);
    return [];
  }
  const { names, typeWords, sizes, isWhole } = readHead(head);
  if (!isWhole) {
    const fault = context.refusal(
      `${quoted(names.join(', '))} is changed by a calculation, and import runs no code.`,
      'Print the final values and import that.',
      line,
    );
    return names.map((name) => ({ name, line, rows: [], fault, isComputed: isComputed(value) }));
  }
  const [name] = names;
  const members = membersOf(name.replace(/.* /, ''), value);
  if (members.length > 0) {
    const structure = typeWords.find((word) => word.startsWith('arm_'));
    return members.map((member) => ({ ...readValue(member, true, true, scalars, context), structure }));
  }
  // CMSIS-DSP's instance structures are lists too, but of sizes and pointers.
  if (typeWords.some((word) => /_inst(ance)?_/.test(word))) return [];
  const isC = typeWords.length > 0 && value[0].text !== '[' && isTerminated;
  return [readValue({ name, line, typeWords, sizes, value }, isC, isTerminated, scalars, context)];
}

const isComputed = (value: readonly Token[]): boolean =>
  !value.some((token, index) => /^[[{]$/.test(token.text) && value[index - 1]?.kind !== 'name');

function readValue(
  { name, line, typeWords, sizes, value }: Member,
  isC: boolean,
  isTerminated: boolean,
  scalars: ReadonlyMap<string, number>,
  context: ImportContext,
): Variable {
  try {
    const c = isC ? { integer: integerType(typeWords) } : undefined;
    const values = new LiteralParser(value, scalars, context, c, isTerminated).parseAll();
    const rows = toRows(values.length === 1 ? values[0] : values);
    if (!rows.flat().every(Number.isFinite)) {
      throw context.refusal('A value here is not a finite number.', 'Write the values out.', line);
    }
    if (isC) checkSize(sizes, scalars, rows, line, context);
    return { name, line, rows, isC };
  } catch (fault) {
    if (!(fault instanceof InputError)) throw fault;
    return { name, line, rows: [], fault, isComputed: isComputed(value) };
  }
}

/** Takes apart `static const q15_t name[12]`, `name: type`, `'name'`, `Some words`, `name(1)` and `[b, a]`. */
function readHead(head: readonly Token[]) {
  const annotation = head.findIndex(({ text }) => text === ':');
  const tokens = annotation > 0 && !head.slice(0, annotation).some(isOpener) ? head.slice(0, annotation) : head;
  const words: string[] = [];
  const sizes: string[] = [];
  let depth = 0;
  let isWhole = !/^[-+*/]$/.test(tokens.at(-1)?.text ?? '');
  tokens.forEach((token, index) => {
    if (depth === 0 && token.text === '[') sizes.push(sizeAt(tokens, index));
    depth += Number(isOpener(token)) - Number(isCloser(token));
    const isListed = depth === 1 && tokens[0].text === '[';
    const isWord = /^(name|string)$/.test(token.kind) && (depth === 0 || isListed);
    if (isWord && sizes.length <= Number(isListed) && !/^__(?!int\d)|^PROGMEM$/.test(token.text)) {
      words.push(token.text.replace(/^["']|["']$/g, '').replace(/^__(int\d+)$/, '$1_t'));
    }
    if (token.text === ',' && (depth === 0 || isListed)) isWhole = false;
  });
  const isElement = words.length === 1 && tokens.some(isOpener) && words[0] !== 'Out';
  if (!isWhole || isElement) return { names: words, typeWords: [], sizes, isWhole: false };
  const isDeclaration =
    sizes.length > 0 || words.some((word) => /^(const|let|var|float|double|int|struct|arm_\w+|\w+_[tT])$/.test(word));
  const typeWords = isDeclaration ? words.slice(0, -1) : [];
  return { names: [words.slice(typeWords.length).join(' ')], typeWords, sizes, isWhole };
}

function toRows(value: Literal): number[][] {
  const numbersIn = (item: Literal): number[] => (typeof item === 'number' ? [item] : item.flatMap(numbersIn));
  if (typeof value === 'number' || value.every((item) => typeof item === 'number')) return [numbersIn(value)];
  return value.map(numbersIn);
}

/** C fills a short list with zeros, which lengthens a filter; more often, part of the list was lost. */
function checkSize(
  sizes: readonly string[],
  scalars: ReadonlyMap<string, number>,
  rows: number[][],
  line: number,
  context: ImportContext,
): void {
  const sum = (size: string): number =>
    size.split('+').reduce((total, term) => total + (scalars.get(term) ?? Number.parseInt(term, 10)), 0);
  const declared = sizes.reduce((product, size) => product * sum(size), 1);
  const values = rows.flat();
  if (
    sizes.length === 0 ||
    Number.isNaN(declared) ||
    declared === values.length ||
    values.every((value) => value === 0)
  )
    return;
  throw context.refusal(
    `The array is declared with ${declared} values and lists ${values.length}.`,
    'Make the two agree.',
    line,
  );
}
