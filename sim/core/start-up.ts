import type { Elf } from '../elf/elf.js';
import type { ElfSymbol } from '../elf/entries.js';

// Keil and IAR choose among several ways to pack initial values, and link the routine that unpacks them. Running that
// routine serves every way, without knowing any.

export interface StartUp {
  readonly entry: ElfSymbol;
  /** Where the routine goes on to set up the C library or run constructors, which may need the hardware. */
  readonly exit?: ElfSymbol;
  /** Variables that only that later code would set. */
  readonly unset: readonly ElfSymbol[];
}

const TOOLCHAINS = [
  {
    entries: ['__scatterload'],
    exits: ['__main_after_scatterload', '__rt_entry'],
    libraryState: ['__libspace_start', '_random_number_data'],
  },
  { entries: ['__iar_data_init3', '__iar_data_init2'], exits: ['__iar_cstart_call_ctors'], libraryState: [] },
];

/** The program's own routine for giving its variables their first values, if the file does not hold them plainly. */
export function startUpOf({ symbols }: Elf): StartUp | undefined {
  const named = (names: readonly string[]): ElfSymbol[] =>
    names.flatMap((name) => symbols.find((symbol) => symbol.name === name) ?? []);
  for (const { entries, exits, libraryState } of TOOLCHAINS) {
    const [entry] = named(entries);
    if (entry) return { entry, exit: named(exits)[0], unset: named(libraryState) };
  }
  return undefined;
}
