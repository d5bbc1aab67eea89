import { type FormatLike, type QFormat, toFormat } from '../fixed/format.js';
import type { KernelBuilder } from '../kernel/builder.js';

/** More bits for some of the formats that a kernel's author has spelled out. */
export interface Widening {
  /** Nodes, states, lines, arrays, tables and parameters, by their names in the block. */
  readonly names: readonly string[];
  /** Constants have no names, so they are known by their values. */
  readonly constants: readonly number[];
  readonly integerBits: number;
  readonly fractionBits: number;
}

export const widen = ({ bits, fraction }: QFormat, { integerBits, fractionBits }: Widening): QFormat => ({
  bits: bits + integerBits + fractionBits,
  fraction: fraction + fractionBits,
});

/** A builder that behaves as `k` does, but for the formats that `widening` names. It lets `check` try such advice. */
export function widenedBuilder(k: KernelBuilder, widening: Widening, prefix = ''): KernelBuilder {
  const wider = (format: FormatLike = k.arithmetic.format): QFormat => widen(toFormat(format), widening);
  const named = (name: string, format?: FormatLike): FormatLike | undefined =>
    widening.names.includes(prefix + name) ? wider(format) : format;
  const overrides: Partial<KernelBuilder> = {
    scope: (name, arithmetic) => widenedBuilder(k.scope(name, arithmetic), widening, `${prefix}${name}.`),
    constant: (value, format) => k.constant(value, widening.constants.includes(value) ? wider(format) : format),
    parameter: (name, initial, format) => k.parameter(name, initial, named(name, format)),
    state: (name, format, initial, options) => k.state(name, named(name, format), initial, options),
    array: (name, contents, format) => k.array(name, contents, named(name, format)),
    line: (name, length, format) => k.line(name, length, named(name, format)),
    table: (name, values, format) => k.table(name, values, named(name, format)),
    convolve: (name, line, taps, options) =>
      k.convolve(name, line, taps, { ...options, format: named(name, options?.format) }),
    narrow: (name, value, format, options) => k.narrow(name, value, named(name, format), options),
    divide: (name, a, b, format, options) => k.divide(name, a, b, named(name, format), options),
    sqrt: (name, value, format, options) => k.sqrt(name, value, named(name, format), options),
  };
  return new Proxy(k, {
    get(target, key: keyof KernelBuilder) {
      const member = overrides[key] ?? target[key];
      // The builder's private fields are reached only through the builder itself.
      return typeof member === 'function' ? member.bind(target) : member;
    },
  });
}
