import { type Definition, type InstructionSet, isMainline } from '../text/instruction-sets.js';
import { cFunction, comment } from '../text/syntax.js';
import { FUNCTION_HELPERS } from './functions.js';
import type { Helper, Lines } from './helper.js';
import { MULTIPLY_HELPERS } from './multiplies.js';
import { MACROS, WORD_HELPERS } from './words.js';

const HELPERS = { ...WORD_HELPERS, ...MULTIPLY_HELPERS, ...FUNCTION_HELPERS };

export type HelperName = keyof typeof HELPERS | keyof typeof MACROS;

export const HELPER_NAMES = ['unlikely', ...Object.keys(HELPERS), ...Object.keys(MACROS)];

/** The attributes that the definitions use, as macros. */
export const attributes = (prefix: string): string[] => {
  const upper = prefix.toUpperCase();
  return [
    '#if defined(__GNUC__)',
    `#define ${upper}_INLINE static inline __attribute__((always_inline))`,
    `#define ${upper}_ALIGNED __attribute__((aligned(4)))`,
    `#define ${upper}_RESTRICT __restrict`,
    `#define ${prefix}_unlikely(condition) __builtin_expect(condition, 0)`,
    '#else',
    `#define ${upper}_INLINE static inline`,
    `#define ${upper}_ALIGNED`,
    `#define ${upper}_RESTRICT`,
    `#define ${prefix}_unlikely(condition) (condition)`,
    '#endif',
    '',
    '/* A loop that keeps a function of its own has all the registers, and shows by name in a profile. */',
    '#if defined(__GNUC__) && __GNUC__ >= 8 && !defined(__clang__)',
    `#define ${upper}_OUT_OF_LINE static __attribute__((noipa))`,
    '#elif defined(__GNUC__)',
    `#define ${upper}_OUT_OF_LINE static __attribute__((noinline))`,
    '#else',
    `#define ${upper}_OUT_OF_LINE static`,
    '#endif',
  ];
};

/** The definition of every helper for one instruction set. */
export function helperDefinitions(prefix: string, instructionSet: InstructionSet): Definition[] {
  const define = (name: string, lines: () => Lines): Definition => ({
    name: `${prefix}_${name}`,
    lines: () => lines().map((line) => line.replaceAll('@name', `@${name}`).replaceAll('@', `${prefix}_`)),
  });
  const functions = Object.entries<Helper>(HELPERS).map(([name, { doc, head, bodies }]) => {
    const body =
      bodies[instructionSet] ?? (instructionSet === 'dsp' ? bodies.thumb2 : undefined) ?? bodies.portable ?? [];
    return define(name, () => [...comment(doc), ...cFunction(`${prefix.toUpperCase()}_INLINE ${head}`, body)]);
  });
  const macros = Object.entries(MACROS).map(([name, { takes, mainline, portable }]) =>
    define(name, () => [`#define @name(${takes}) \\`, `    ${isMainline(instructionSet) ? mainline : portable}`]),
  );
  return [...functions, ...macros];
}
