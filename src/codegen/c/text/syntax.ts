/** The width of a C integer type. */
type Word = 16 | 32 | 64;

export const typeOf = (word: Word): string => `int${word}_t`;

export const indent = (lines: readonly string[]): string[] =>
  lines.map((line) => (line === '' || line.startsWith('#') ? line : `    ${line}`));

/** `head { lines }`, as in a loop or a condition. */
export const block = (head: string, lines: readonly string[], tail = ''): string[] => [
  `${head} {`,
  ...indent(lines),
  `}${tail}`,
];

export const cFunction = (head: string, lines: readonly string[]): string[] => [head, '{', ...indent(lines), '}'];

/** Groups of lines with a blank one between them. */
export const paragraphs = (groups: readonly (readonly string[])[]): string[] =>
  groups.filter((group) => group.length > 0).flatMap((group, i) => (i === 0 ? group : ['', ...group]));

export const plus = (base: string, offset: number): string => (offset === 0 ? base : `${base} + ${offset}`);

export const times = (count: string, factor: number): string => (factor === 1 ? count : `${count} * ${factor}`);

export function integer(code: bigint | number): string {
  const value = BigInt(code);
  // The most negative values have no literal of their own type.
  if (value === -(1n << 63n)) return 'INT64_MIN';
  if (value === -(1n << 31n)) return 'INT32_MIN';
  return BigInt.asIntN(32, value) === value ? `${value}` : `INT64_C(${value})`;
}

const LINE_WIDTH = 100;

/** Items separated by commas, and wrapped into lines. */
function filled(items: readonly string[]): string[] {
  const lines: string[] = [];
  for (const item of items) {
    const last = lines.at(-1);
    if (last === undefined || last.length + item.length >= LINE_WIDTH) lines.push(item);
    else lines[lines.length - 1] = `${last} ${item}`;
  }
  return lines;
}

export const list = (codes: Iterable<bigint | number>): string[] =>
  filled(Array.from(codes, (code) => `${integer(code)},`));

/** `declaration = { rows };` */
export const initialised = (declaration: string, rows: readonly string[]): string[] =>
  block(`${declaration} =`, rows, ';');

/** Any text, made safe inside a comment: printable ASCII that cannot end it, nest one, splice lines or be a trigraph. */
function commentText(text: string): string {
  return text
    .replace(
      /[^ -~]|\\/gu,
      (character) => `<U+${character.codePointAt(0)?.toString(16).toUpperCase().padStart(4, '0')}>`,
    )
    .replace(/\*(?=\/)|\/(?=\*)|\?(?=\?)/g, '$& ');
}

export const remark = (text: string): string => `/* ${commentText(text)} */`;

/** A comment with a paragraph for each text, wrapped at spaces. */
export function comment(...texts: readonly string[]): string[] {
  const lines = texts.flatMap((text) => filled(commentText(text).split(' ')));
  return lines.length === 1 ? [`/* ${lines[0]} */`] : ['/*', ...lines.map((line) => ` * ${line}`.trimEnd()), ' */'];
}

/** Any text as a string literal of its UTF-8 bytes. */
export function stringLiteral(text: string): string {
  const characters = Array.from(new TextEncoder().encode(text), (byte) => {
    const character = String.fromCharCode(byte);
    return /[\w .,:+-]/.test(character) ? character : `\\${byte.toString(8).padStart(3, '0')}`;
  });
  return `"${characters.join('')}"`;
}

/** The names and numbers that some C text mentions, apart from constant indices. `s->x1` counts as one name. */
export const tokensOf = (code: string): string[] =>
  code.replace(/\/\*[\s\S]*?\*\/|\[\d+\]/g, ' ').match(/(?:\b[sc]->)?\w+|-\d+/g) ?? [];
