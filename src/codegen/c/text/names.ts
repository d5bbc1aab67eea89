import { InputError } from '../../../common/errors.js';

const words = (text: string): string[] => text.trim().split(/\s+/);

/** Those of C up to C23, of C++ up to C++20, and of GNU C. */
const KEYWORDS = new Set(
  words(`alignas alignof and and_eq asm auto bitand bitor bool break case catch char class co_await co_return co_yield
  compl concept const const_cast consteval constexpr constinit continue decltype default delete do double dynamic_cast
  else enum explicit export extern false float for friend goto if inline int long mutable namespace new noexcept not
  not_eq nullptr operator or or_eq private protected public register reinterpret_cast requires restrict return short
  signed sizeof static static_assert static_cast struct switch template this thread_local throw true try typedef typeid
  typename typeof typeof_unqual union unsigned using virtual void volatile while xor xor_eq`),
);

/** Lower-case names that compilers or standard headers may define as macros, or that the generated code calls. */
const TAKEN = new Set(
  words(`complex errno i386 imaginary linux math_errhandling memcpy memmove memset mips noreturn sparc stderr stdin stdout
  sun unix`),
);

const INCLUDED_HEADERS = new Set(['stddef', 'stdint', 'string']);
const LONGEST_WORD = 40;

/** Refuses a name that cannot start the C's identifiers and name its files. */
export function checkName(name: string): void {
  const refuse = (cause: string): never => {
    const problem = `${JSON.stringify(name)} cannot name the C files and functions: ${cause}.`;
    throw new InputError(problem, 'Choose a name such as lowpass or eq_left.');
  };
  if (typeof name !== 'string' || !/^[A-Za-z]\w*$/.test(name)) {
    refuse('it must be a C identifier that starts with a letter and has only ASCII letters, digits and _');
  }
  if (KEYWORDS.has(name)) refuse('it is a keyword of C or C++');
  if (INCLUDED_HEADERS.has(name.toLowerCase())) refuse(`its header would hide <${name.toLowerCase()}.h>`);
  if (name.length > LONGEST_WORD * 2) refuse(`it has more than ${LONGEST_WORD * 2} characters`);
}

/** Reduces any text to lower-case ASCII with single underscores. Lower case avoids the macros of board headers. */
function snakeCase(text: string): string {
  const word = text
    .normalize('NFKD')
    .replace(/\p{Mark}/gu, '')
    .replace(/([a-z\d])([A-Z])/g, '$1_$2')
    .toLowerCase()
    .replace(/[^a-z\d]+/g, '_')
    .slice(0, LONGEST_WORD)
    .replace(/^_|_$/g, '');
  return word || 'unnamed';
}

/** Turns users' names into identifiers that are legal and differ from each other. */
export class Namespace {
  readonly #uses = new Map<string, number>();
  readonly #spell: (word: string) => string;

  private constructor(spell: (word: string) => string, reserved: readonly string[]) {
    this.#spell = spell;
    for (const name of reserved) this.#uses.set(name, 1);
  }

  /** For a file's functions, types and tables, which all start with `prefix_`. */
  static ofFile(prefix: string, reserved: readonly string[]): Namespace {
    const spell = (word: string): string => `${prefix}_${word}`;
    // A name that ends in _t could be a standard type.
    return new Namespace((word) => spell(word).replace(/_t$/, '_t0'), reserved.map(spell));
  }

  /** For variables and members, none of which can then hide a name of the file. */
  static inside(prefix: string, reserved: readonly string[]): Namespace {
    const marker = prefix === 'n' ? 'v' : 'n';
    return new Namespace((word) => {
      const safe = KEYWORDS.has(word) || TAKEN.has(word) || word.endsWith('_t') ? `${word}_value` : word;
      return /^\d/.test(safe) || `${safe}_`.startsWith(`${prefix}_`) ? `${marker}_${safe}` : safe;
    }, reserved);
  }

  /** Returns an unused identifier made from the hint. A long hint is shortened, but the suffix is kept. */
  claim(hint: string, suffix = ''): string {
    const base = this.#spell(snakeCase(hint) + (suffix && `_${suffix}`));
    let name = base;
    for (let count = this.#uses.get(base) ?? 0; this.#uses.has(name); name = `${base}_${count}`) {
      this.#uses.set(base, ++count);
    }
    this.#uses.set(name, 1);
    return name;
  }
}
