import { fullScale } from '../../fixed/arithmetic.js';
import type { Rounding } from '../../fixed/rounding.js';
import type { NodeId, Term } from '../../kernel/graph.js';
import { binaryRange, exactly, fullRange, residueRange } from '../../kernel/range.js';
import type { Stage } from '../../pipeline/pipeline.js';
import { unroundedModel } from '../ideal.js';
import { codesWithin, noiseDrive, render } from '../linear/drives.js';
import type { Flow } from '../linear/flow.js';
import { ancestry, type Form, type Signal } from '../linear/form.js';
import type { Network } from '../linear/network.js';
import { tapsOf } from '../linear/polynomial.js';
import { Extension, type Probe, probeOf, runProbes, untrapped } from '../linear/probe.js';
import { addFiltered, recurse } from '../linear/recursion.js';
import { timingOf } from '../linear/timing.js';
import { WorkLimit } from '../linear/work-limit.js';
import type { Moments } from './predicted.js';

// Measures rounding noise on the engine, with uniform noise as the input. Each rounding's real error is recorded and
// run through the linear model, which gives that node's part of the noise without assuming that the error is white.

/** Operations for the run, and again for following each node's error to the output. */
const OPERATIONS = 2e7;
const [FEWEST_SAMPLES, USUAL_SAMPLES] = [1024, 8192];
const MAX_COLUMNS = 256;
/** An error is recorded to this many bits below the node's least significant bit. */
const ERROR_BITS = 24;
const QUIETER_TRIES = 8;

export interface NoiseMeasurement {
  /** The peak of the uniform noise that was the input, as a share of full scale. */
  readonly level: number;
  /** The fixed-point output minus that of the same coefficients in float64. */
  readonly total: Moments;
  /** The noise at the output that is due to the recorded errors of these nodes. */
  of(nodes: readonly NodeId[]): Moments | undefined;
}

/** A column of a stage's rows which, times `scale`, is one rounding's error in codes of its node. */
interface ErrorColumn {
  readonly column: number;
  readonly scale: number;
}

/** Adds nodes that repeat each rounding of `id`, and gives their residues with the bits that each dropped. */
function residuesOf(extension: Extension, id: NodeId): { residue: NodeId; shift: number }[] {
  const { nodes } = extension;
  const node = nodes[id];
  const residueOf = (of: NodeId, shift: number, rounding: Rounding) => ({
    residue: extension.add({ op: 'residue', of }, residueRange(shift, rounding)),
    shift,
  });
  if (node.op === 'narrow') return [residueOf(id, node.shift, node.rounding)];
  if (node.op !== 'dot' && node.op !== 'convolve') return [];
  const constant = (code: bigint): NodeId => extension.add({ op: 'constant', code, designed: 0 }, exactly(code));
  const terms: readonly Term[] =
    node.op === 'dot'
      ? node.terms
      : node.taps.map(({ code }, i) => {
          // The added tap comes after every push of the step, and the convolution may not.
          const later = nodes.filter((other, at) => at > id && other.op === 'push' && other.line === node.line).length;
          const delay = constant(BigInt(node.delay + i + later));
          const { bits } = extension.original.lines[node.line].format;
          return {
            coefficient: constant(code),
            value: extension.add({ op: 'tap', line: node.line, delay }, fullRange(bits)),
          };
        });
  return terms.map(({ coefficient: left, value: right }) => {
    const product = extension.add(
      { op: 'multiply', left, right },
      binaryRange('multiply', nodes[left].range, nodes[right].range),
    );
    const rounded = extension.narrow(product, node.productShift, 64, 'wrap', node.productRounding);
    return residueOf(rounded, node.productShift, node.productRounding);
  });
}

function errorProbes({ view: { flow, quantisers } }: Network, wanted: ReadonlySet<NodeId>) {
  const columns = new Map<NodeId, ErrorColumn[]>();
  const room = new WorkLimit(MAX_COLUMNS);
  const probes = flow.program.stages.map(({ kernel }, stage): Probe => {
    // Room for the added taps, which read further back than the convolution that they repeat.
    const lines = kernel.lines.map((line) => ({ ...line, length: line.length + kernel.nodes.length }));
    const extension = new Extension({ ...kernel, lines });
    const watched: NodeId[] = [];
    for (const [local, node] of kernel.nodes.entries()) {
      const id = local + flow.starts[stage].node;
      if (!wanted.has(id) || !room.afford(node.op === 'convolve' ? node.taps.length : quantisers[id].length)) continue;
      const own = residuesOf(extension, local).map(({ residue, shift }) => {
        const dropped = Math.max(0, shift - ERROR_BITS);
        const column =
          kernel.outputs.length + watched.push(extension.narrow(residue, dropped, 32, 'wrap', 'half-even')) - 1;
        return { column, scale: -(2 ** (dropped - shift)) };
      });
      columns.set(id, own);
    }
    return probeOf(extension, watched);
  });
  return { probes, columns };
}

/** The mean and variance of all but the first quarter, which is left for the transient to die away. */
function momentsOf(parts: readonly Float64Array[]): Moments {
  const kept = parts.map((values) => values.subarray(values.length >> 2));
  const count = kept.reduce((sum, values) => sum + values.length, 0);
  let [sum, squares] = [0, 0];
  for (const values of kept) for (let n = 0; n < values.length; n++) sum += values[n];
  for (const values of kept) for (let n = 0; n < values.length; n++) squares += (values[n] - sum / count) ** 2;
  return { variance: squares / count, mean: sum / count };
}

/** Runs recorded errors through the linear model to one output. */
function propagate(target: Form, errors: ReadonlyMap<NodeId, Float64Array>, steps: number, workLimit: WorkLimit) {
  const { derived, sources } = ancestry(target);
  const values = new Map<Signal, Float64Array | undefined>(
    sources.map((source) => [source, source.kind === 'rounding' ? errors.get(source.node) : undefined]),
  );
  const sumOf = (form: Form): Float64Array | undefined => {
    let sum: Float64Array | undefined;
    for (const [signal, weight] of form) {
      const input = values.get(signal);
      if (!input) continue;
      workLimit.left -= steps * (weight.codes.size + 3);
      sum ??= new Float64Array(steps);
      if (workLimit.left >= 0) addFiltered(sum, input, tapsOf(weight));
    }
    return sum;
  };
  for (const signal of derived) {
    const sum = workLimit.left >= 0 ? sumOf(signal.form) : undefined;
    if (sum && signal.loop && workLimit.afford(steps * signal.loop.denominator.codes.size)) {
      recurse(sum, tapsOf(signal.loop.denominator));
    } else if (sum && signal.loop) workLimit.left = -1;
    values.set(signal, sum);
  }
  return sumOf(target) ?? new Float64Array(steps);
}

function overflowed({ program }: Flow, probes: readonly Probe[]): boolean {
  return probes.some(({ engine }, stage) => {
    const [counts] = engine.overflowCounts();
    return program.stages[stage].kernel.sites.some((site, index) => !site.deliberate && counts[index] > 0);
  });
}

/** Runs uniform noise, turned down from `loudest` until nothing overflows. There is no result if it always does. */
export function measureNoise(
  network: Network,
  stages: readonly Stage[],
  wanted: ReadonlySet<NodeId>,
  loudest: number,
): NoiseMeasurement | undefined {
  const { flow } = network.view;
  const { format } = flow.program;
  const { memory, timeConstant, work, stepRates } = timingOf(network);
  const outputRate = Math.min(1, stepRates[stepRates.length - 1]);
  const affordable = OPERATIONS / (2 * work + 24 * Math.min(wanted.size, MAX_COLUMNS) + 32);
  const length = Math.ceil(Math.min(affordable, Math.max(USUAL_SAMPLES / outputRate, 4 * memory + 64 * timeConstant)));
  if (length < FEWEST_SAMPLES / outputRate || length < 4 * memory + 16 * timeConstant) return undefined;
  const { probes, columns } = errorProbes(network, wanted);
  for (let [tries, level] = [0, loudest]; tries < QUIETER_TRIES; tries++, level /= 4) {
    const codes = codesWithin(format, level);
    if (codes.max === 0) break;
    const input = render('q31', noiseDrive(codes, 0, length), 0, length) as Int32Array;
    for (const { engine } of probes) engine.reset();
    const run = untrapped(() => runProbes(probes, input));
    if (!run || overflowed(flow, probes)) continue;
    const scale = fullScale(format);
    const unrounded = unroundedModel(stages)(new Float64Array(input).map((code) => code / scale));
    const workLimit = new WorkLimit(OPERATIONS);
    const steps = run.output.length / flow.outputs.length;
    const errorOf = (id: NodeId): Float64Array => {
      const [rows, { width }] = [run.rows[flow.stageOf[id]], probes[flow.stageOf[id]]];
      const error = new Float64Array(steps);
      for (const { column, scale } of columns.get(id) ?? []) {
        for (let n = 0; n < steps; n++) error[n] += scale * rows[n * width + column];
      }
      return error;
    };
    return {
      level,
      total: momentsOf([unrounded.map((value, n) => run.output[n] - value * scale)]),
      of(nodes) {
        if (!nodes.every((id) => columns.has(id))) return undefined;
        const errors = new Map(nodes.map((id) => [id, errorOf(id)]));
        const outputs = flow.outputs.map((id) => propagate(network.forms[id], errors, steps, workLimit));
        return workLimit.left >= 0 ? momentsOf(outputs) : undefined;
      },
    };
  }
  return undefined;
}
