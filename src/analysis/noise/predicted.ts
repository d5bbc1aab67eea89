import type { NodeId } from '../../kernel/graph.js';
import { ancestry, type Source } from '../linear/form.js';
import { transfersTo } from '../linear/frequency.js';
import type { Network } from '../linear/network.js';
import { errorMoments } from '../linear/rounding-error.js';
import { timingOf } from '../linear/timing.js';

/** The variance and mean of a noise, in codes of the chain's output. */
export interface Moments {
  readonly variance: number;
  readonly mean: number;
}

/** Sizes of the frequency grid. Both are prime, so that no comb's teeth line up with it. */
const [FEW_POINTS, MANY_POINTS] = [257, 4093];
const LARGE_CHAIN = 2000;
const MAX_PEAKS = 24;
const PEAK_SPACING = 1.15;
const MAX_EVALUATIONS = 1e7;

/** Frequencies from 0 to Nyquist, evenly spaced, with more that close in on each sharp resonance. */
function gridFor(network: Network): Float64Array {
  const { memory, peaks, stepRates } = timingOf(network);
  const rate = stepRates[stepRates.length - 1];
  const count =
    memory * rate < FEW_POINTS / 2 || network.view.flow.nodes.length > LARGE_CHAIN ? FEW_POINTS : MANY_POINTS;
  const grid = Array.from({ length: count + 1 }, (_, n) => n / count / 2);
  for (const { frequency, decay } of peaks.slice(0, MAX_PEAKS)) {
    const [centre, width] = [frequency / rate, decay / rate / (2 * Math.PI)];
    if (width <= 0 || width * count > 1) continue;
    for (let offset = width / 16; offset * count < 4; offset *= PEAK_SPACING)
      grid.push(centre - offset, centre + offset);
  }
  return Float64Array.from(grid.filter((frequency) => frequency >= 0 && frequency <= 0.5)).sort();
}

/** The nodes whose error reaches the output through something that is not linear, or through a change of rate. */
export function obscuredNodes({ forms, view: { flow } }: Network): Set<NodeId> {
  const opaque = flow.outputs.flatMap((id) => ancestry(forms[id]).sources.filter(({ kind }) => kind === 'opaque'));
  const obscured = new Set(opaque.map(({ node }) => node));
  for (const id of obscured) for (const read of flow.reads[id]) obscured.add(read);
  return obscured;
}

/**
 * By node, what its rounding adds to the output, if its error is white and unrelated to the signal: the error's variance
 * times the mean of |H|² from the node, and its mean times H(0). Several outputs a step are averaged. There is nothing
 * for a chain whose feedback does not decay, or that is too large.
 */
export function predictMoments(network: Network): Map<NodeId, Moments> | undefined {
  const { flow, quantisers } = network.view;
  const isStable = [...network.feedback.values()].flat().every(({ loop, cancelled, nodes }) => {
    return cancelled || loop?.verdict === 'stable' || !flow.driven[nodes[0]];
  });
  const grid = gridFor(network);
  const moments = new Map<NodeId, Moments>();
  let evaluations = 0;
  for (const output of flow.outputs) {
    const { derived, sources: all } = ancestry(network.forms[output]);
    const sources: Source[] = all.filter(({ kind }) => kind === 'rounding');
    evaluations += grid.length * (derived.length + sources.length);
    if (!isStable || evaluations > MAX_EVALUATIONS) return undefined;
    const transfers = transfersTo(network.forms[output], sources);
    const powers = new Float64Array(sources.length);
    for (let n = 0; n < grid.length; n++) {
      // The trapezium rule, doubled for the negative frequencies.
      const width = grid[Math.min(n + 1, grid.length - 1)] - grid[Math.max(n - 1, 0)];
      const gains = transfers(grid[n]);
      for (let k = 0; k < gains.length; k++) powers[k] += width * (gains[k].re ** 2 + gains[k].im ** 2);
    }
    for (const [k, gain] of transfers(0).entries()) {
      const error = errorMoments(quantisers[sources[k].node]);
      const { variance = 0, mean = 0 } = moments.get(sources[k].node) ?? {};
      moments.set(sources[k].node, {
        variance: variance + (error.variance * powers[k]) / flow.outputs.length,
        mean: mean + (error.mean * gain.re) / flow.outputs.length,
      });
    }
  }
  return moments;
}
