/** An entry of the program header table. `Layout` says what memory the running program has. */
export interface Segment {
  readonly address: number;
  /** Where the initial bytes are stored: in flash for `.data`, which start-up code copies to `address`. */
  readonly loadAddress: number;
  /** Bytes in memory; those past the end of `bytes` start as zero. */
  readonly size: number;
  readonly bytes: Uint8Array;
  /** Where `bytes` lie in the file. */
  readonly offset: number;
  readonly writable: boolean;
  readonly executable: boolean;
}

export interface ElfSymbol {
  readonly name: string;
  /** Without the Thumb bit. */
  readonly address: number;
  readonly size: number;
  /** A `label` has no declared type, as is common in assembly and linker scripts. */
  readonly kind: 'function' | 'object' | 'label';
  readonly global: boolean;
  /** A function in the 32-bit Arm instruction set, which no Cortex-M can run. */
  readonly isArmCode: boolean;
}
