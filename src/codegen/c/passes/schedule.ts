import type { Pass, SampleWord } from './pass.js';

/** The samples in a buffer between two passes, unless one step gives more. */
const BUFFER_SAMPLES = 64;

export interface Buffer {
  readonly word: SampleWord;
  samples: number;
}

/** One call of a pass. */
export interface Call {
  readonly pass: Pass;
  /** If set, this call and all later ones are repeated on parts of its input, of at most this many samples. */
  readonly chunk?: number;
  /** Where it writes, unless that is the caller's own output. */
  readonly buffer?: Buffer;
}

const hasPorts = ({ ports }: Pass): boolean => ports.inputs > 1 || ports.outputs > 1;
const worksInPlace = (pass: Pass): boolean => pass.inputs === 1 && pass.outputs === 1 && !hasPorts(pass);

/**
 * How samples go from pass to pass. They stay in the caller's output wherever they fit it; otherwise they go through
 * buffers on the stack, a chunk at a time, so that the stack does not grow with the frame.
 */
export function schedule(passes: readonly Pass[], word: SampleWord): { calls: Call[]; buffers: Buffer[] } {
  const firstDirect = passes.findLastIndex((pass) => !worksInPlace(pass) || pass.inWord !== word);
  const buffers: Buffer[] = [];
  // The buffers that an open loop still reads from.
  const pinned = new Set<Buffer | undefined>();
  let source: Buffer | undefined;
  let most = Infinity;
  const calls = passes.map((pass, index): Call => {
    if (index >= firstDirect) return { pass };
    const { inputs, outputs, outWord } = pass;
    const steps = Math.max(1, Math.floor(BUFFER_SAMPLES / outputs));
    const chunk = Math.ceil(most / inputs) > steps ? steps * inputs : undefined;
    if (chunk) pinned.add(source);
    most = Math.ceil((chunk ?? most) / inputs) * outputs;
    // A pass with one output a step never writes ahead of what it has read.
    const isFree = (buffer: Buffer): boolean =>
      buffer.word === outWord && !pinned.has(buffer) && (buffer !== source || outputs === 1);
    source = buffers.find(isFree) ?? buffers[buffers.push({ word: outWord, samples: 0 }) - 1];
    source.samples = Math.max(source.samples, most);
    return { pass, chunk, buffer: source };
  });
  return { calls, buffers };
}

/**
 * For a program whose rate does not rise: by how many samples its output can run ahead of its input within a call,
 * because inputs were left waiting by the call before. Working in place must read that far ahead.
 */
export function leadOf(passes: readonly Pass[]): number {
  // With several ports, working in place is not offered.
  if (passes.some(hasPorts)) return 0;
  let [numerator, denominator, lead] = [1n, 1n, 0n];
  // After n inputs there are at most (n · numerator + lead) / denominator outputs.
  for (const pass of passes) {
    const [inputs, outputs] = [BigInt(pass.inputs), BigInt(pass.outputs)];
    lead = (lead + (inputs - 1n) * denominator) * outputs;
    numerator *= outputs;
    denominator *= inputs;
  }
  return numerator > denominator ? 0 : Number((numerator + lead) / denominator) - 1;
}
