import type { ProgramStage } from '../../../kernel/graph.js';
import type { Statement } from '../arithmetic/body.js';
import type { Op } from '../arithmetic/expression.js';
import type { Namespace } from '../text/names.js';
import type { Definition, Path } from '../text/paths.js';
import { typeOf } from '../text/syntax.js';

export type SampleWord = 16 | 32;
export type Optimise = 'speed' | 'size';

/** A member of a structure. Its size is a multiple of its alignment, which is 4 or 8. */
export interface Member {
  readonly name: string;
  readonly declaration: string;
  readonly note: string;
  readonly bytes: number;
  readonly alignment: number;
}

export const scalarMember = (name: string, type: string, note: string): Member => {
  const bytes = type.includes('64') ? 8 : 4;
  return { name, declaration: `${type} ${name}`, note, bytes, alignment: bytes };
};

export function arrayMember(name: string, word: SampleWord | 64, length: number, note: string): Member {
  const even = word === 16 ? length + (length % 2) : length;
  return {
    name,
    declaration: `${typeOf(word)} ${name}[${even}]`,
    note,
    bytes: (even * word) / 8,
    alignment: word === 64 ? 8 : 4,
  };
}

/** The size and alignment of a structure under the Arm procedure call standard. */
export function structureOf(members: readonly Member[]): { bytes: number; alignment: number } {
  const roundUp = (bytes: number, alignment: number): number => Math.ceil(bytes / alignment) * alignment;
  const alignment = members.reduce((most, member) => Math.max(most, member.alignment), 4);
  const end = members.reduce((offset, member) => roundUp(offset, member.alignment) + member.bytes, 0);
  return { bytes: roundUp(end, alignment), alignment };
}

/** What every pass of one file, on one path, is written into. Names and members never depend on the path. */
export interface Unit {
  readonly prefix: string;
  readonly upper: string;
  readonly path: Path;
  readonly optimise: Optimise;
  readonly names: Namespace;
  readonly memberNames: Namespace;
  /** Those of the state structure, and the structures among them. */
  readonly members: Member[];
  readonly structures: { readonly name: string; readonly members: readonly Member[] }[];
  /** What initialisation does after it has zeroed the state. */
  readonly initialisers: string[];
  readonly definitions: Definition[];
  /** The places that can trap. The C numbers them from 1. */
  readonly sites: { readonly block: string; readonly node: string }[];
}

/** A stage's place in the program. */
export interface StageContext extends Pick<ProgramStage, 'name' | 'members'> {
  /** The index of its first parameter. */
  readonly firstParameter: number;
  /** The index of the program's input frame that brings the stage's input sample of this index, as C. */
  readonly frameOf: (sample: string) => string;
}

/** Straight code as the estimate sees it. */
export interface Stretch {
  readonly statements: readonly Statement[];
  /** The registers that pointers and counters take from it. */
  readonly pointers: number;
  /** In a loop whose constants and variables may stay in registers, how often it stands in one turn; otherwise 0. */
  readonly unroll: number;
  /** How many times it stands in the code. */
  readonly copies: number;
  /** How many times it runs. */
  readonly times: number;
}

/** Work that has no statements of its own: a loop's test, a call. */
export const overhead = (ops: readonly Op[], times: number, copies = 1): Stretch => ({
  ...once([{ code: '', reads: [], ops }], 0),
  copies,
  times,
});

export const once = (statements: readonly Statement[], pointers: number): Stretch => ({
  statements,
  pointers,
  unroll: 0,
  copies: 1,
  times: 1,
});

export const repeated = (stretches: readonly Stretch[], times: number): Stretch[] =>
  stretches.map((stretch) => ({ ...stretch, times: stretch.times * times }));

/** What one call of a pass is given, on average or at worst. */
export interface Load {
  readonly frames: number;
  readonly steps: number;
  readonly isWorst: boolean;
}

/** A function that takes a run of samples through a part of a stage, and returns how many it wrote. */
export interface Pass {
  readonly name: string;
  /** The frames of one step. */
  readonly inputs: number;
  readonly outputs: number;
  /** The samples in a frame. */
  readonly ports: { readonly inputs: number; readonly outputs: number };
  readonly inWord: SampleWord;
  readonly outWord: SampleWord;
  /** Itself, and what it calls out of line. */
  readonly functions: readonly string[];
  /** The number that its first trap site has or would have. */
  readonly firstSite: number;
  readonly tableBytes: number;
  readonly work: (load: Load) => Stretch[];
}

export const passHead = ({ upper, prefix }: Unit, name: string, inWord: SampleWord, outWord: SampleWord): string =>
  `${upper}_OUT_OF_LINE size_t ${name}(${prefix}_state *${upper}_RESTRICT state, const ${typeOf(inWord)} *in, ${typeOf(outWord)} *out, size_t frames)`;
