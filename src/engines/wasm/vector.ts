import type { NodeOf } from '../../kernel/graph.js';
import { type Code, i64, local, v128 } from './encoder.js';
import type { Layout } from './layout.js';
import type { SlidingLine } from './line.js';
import type { Addend } from './sum.js';
import { type Scope, SHARED } from './task.js';

// Convolutions of 16-bit taps with 16-bit samples, eight products an instruction.

export const LANES = 8;
export const VECTORS_PER_ADDEND = 32;
/** Taps whose magnitudes add up to no more than this give a sum that fits 32 bits, whatever the samples. */
const WEIGHT_IN_32_BITS = 0xffff;

/** Eight taps in the order of memory, oldest sample first. */
interface TapVector {
  readonly taps: Int16Array;
  /** The byte offset of the eight samples from the line's base. */
  readonly offset: number;
  /** Where the taps are in memory. */
  readonly address: number;
}

/**
 * Whether the convolution can use SIMD, and is dense enough to gain by it. One with a tap of −2^15 cannot: two such
 * taps side by side could overflow a 32-bit lane on their own.
 */
export function suitsVectors(node: NodeOf<'convolve'>, line: SlidingLine): boolean {
  const used = node.taps.filter(({ code }) => code !== 0n);
  const isDense = used.length >= Math.max(LANES, node.taps.length / 4);
  const isNarrow = line.width === 2 && used.every(({ code }) => code > -0x8000n && code < 0x8000n);
  return isDense && isNarrow && node.productShift === 0;
}

/** Σ|tap| for each of the four 32-bit lanes. A lane takes the products of two neighbouring taps. */
const laneWeights = ({ taps }: TapVector): number[] =>
  [0, 2, 4, 6].map((i) => Math.abs(taps[i]) + Math.abs(taps[i + 1]));

/** Consecutive vectors that can be added without any 32-bit lane overflowing. */
function splitIntoRuns(vectors: readonly TapVector[]): TapVector[][] {
  const runs: TapVector[][] = [[]];
  let weights = [0, 0, 0, 0];
  for (const vector of vectors) {
    weights = laneWeights(vector).map((weight, lane) => weight + weights[lane]);
    if (Math.max(...weights) > WEIGHT_IN_32_BITS) {
      runs.push([]);
      weights = laneWeights(vector);
    }
    runs[runs.length - 1].push(vector);
  }
  return runs;
}

/** The horizontal sum of four 32-bit lanes, for a total that is known to fit 32 bits. */
function horizontalSum32(lanes: Code, scope: Scope): Code {
  const held = scope.temporary('v128');
  const fold = (order: number[]): Code => v128.add32(local.get(held), v128.permute32(local.get(held), order));
  return [local.set(held, lanes), local.set(held, fold([2, 3, 0, 1])), i64.fromI32(v128.lane32(fold([1, 0, 3, 2]), 0))];
}

/** The horizontal sum of all the 32-bit lanes of several vectors, widened to 64 bits first. */
export function horizontalSum64(runs: readonly Code[], scope: Scope): Code {
  const held = scope.temporary('v128');
  const widened = (lanes: Code): Code => [
    local.set(held, lanes),
    v128.add64(v128.widenLow32(local.get(held)), v128.widenHigh32(local.get(held))),
  ];
  const total = runs.map(widened).reduce(v128.add64);
  return [local.set(held, total), i64.add(v128.lane64(local.get(held), 0), v128.lane64(local.get(held), 1))];
}

function addendOf(vectors: readonly TapVector[], line: SlidingLine): Addend {
  let [positive, negative] = [0, 0];
  for (const { taps } of vectors) {
    for (const tap of taps) {
      if (tap > 0) positive += tap;
      else negative -= tap;
    }
  }
  const base = line.base();
  return {
    operands: [],
    range: { min: BigInt(-0x8000 * positive - 0x7fff * negative), max: BigInt(0x7fff * positive + 0x8000 * negative) },
    cost: 4 * vectors.length + 6,
    emit(scope) {
      const products = ({ offset, address }: TapVector): Code =>
        v128.dot16(v128.load(base(scope), offset), scope.invariant(v128.load(SHARED, address)));
      const runs = splitIntoRuns(vectors).map((run) => run.map(products).reduce(v128.add32));
      return positive + negative <= WEIGHT_IN_32_BITS ? horizontalSum32(runs[0], scope) : horizontalSum64(runs, scope);
    },
  };
}

export function vectorAddends(node: NodeOf<'convolve'>, line: SlidingLine, layout: Layout): Addend[] {
  const count = node.taps.length;
  // The taps are padded with zeros to whole vectors, so the newer samples that the last vector covers add nothing.
  const taps = new Int16Array(Math.ceil(count / LANES) * LANES);
  for (let i = 0; i < count; i++) taps[count - 1 - i] = Number(node.taps[i].code);
  const [address, offset] = [layout.constant(taps), line.vectorOffset(node.delay + count - 1)];
  const vectors = Array.from({ length: taps.length / LANES }, (_, i) => ({
    taps: taps.subarray(i * LANES, (i + 1) * LANES),
    offset: offset + 16 * i,
    address: address + 16 * i,
  })).filter((vector) => vector.taps.some((tap) => tap !== 0));
  return Array.from({ length: Math.ceil(vectors.length / VECTORS_PER_ADDEND) }, (_, i) =>
    addendOf(vectors.slice(i * VECTORS_PER_ADDEND, (i + 1) * VECTORS_PER_ADDEND), line),
  );
}
