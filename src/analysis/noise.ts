import { isLossy } from '../kernel/effects.js';
import type { NodeId } from '../kernel/graph.js';
import type { Pipeline } from '../pipeline/pipeline.js';
import { proofLevel } from './levels.js';
import { placeAt } from './linear/flow.js';
import { chainNetwork } from './linear/models.js';
import { measureNoise } from './noise/measured.js';
import { type Moments, obscuredNodes, predictMoments } from './noise/predicted.js';

export { type ToneQuality, toneQuality } from './noise/tone.js';
export type { Moments };

/** The loudest noise that is measured with, as a share of full scale. */
const NOISE_LEVEL = 0.25;

/** Rounding noise at the output of the chain, in its codes. A figure is missing where it cannot be had. */
interface NoiseFigures {
  /** From the model of white errors that are unrelated to the signal. */
  readonly predicted?: Moments;
  /** On the engine, with uniform noise as the input. */
  readonly measured?: Moments;
}

export interface NodeNoise extends NoiseFigures {
  readonly block: string;
  readonly node: string;
}

export interface NoiseReport extends NoiseFigures {
  /**
   * Each node that rounds. A node has no figures if its error passes through something nonlinear or a change of rate.
   */
  readonly nodes: readonly NodeNoise[];
  /** The peak of the measuring noise as a share of full scale, low enough for nothing to overflow. */
  readonly level?: number;
}

const sumOf = (parts: readonly Moments[]): Moments => ({
  variance: parts.reduce((sum, part) => sum + part.variance, 0),
  mean: parts.reduce((sum, part) => sum + part.mean, 0),
});

/** The noise that each node's rounding puts at the output, and the total. `measure: false` skips the simulation. */
export function predictedNoise(pipeline: Pipeline, { measure = true } = {}): NoiseReport {
  const network = chainNetwork(pipeline);
  const { flow, quantisers } = network.view;
  const nodesBySite = flow.sites.map((): NodeId[] => []);
  for (const [id, node] of flow.nodes.entries()) {
    if (isLossy(node) && !flow.sites[node.site].deliberate && quantisers[id].length > 0)
      nodesBySite[node.site].push(id);
  }
  const moments = predictMoments(network);
  const obscured = obscuredNodes(network);
  const isTraced = (nodes: readonly NodeId[]): boolean => !!moments && !nodes.some((id) => obscured.has(id));
  const loudest = Math.min(NOISE_LEVEL, ...proofLevel(pipeline));
  const measurement = measure
    ? measureNoise(network, pipeline.stages, new Set(nodesBySite.filter(isTraced).flat()), loudest)
    : undefined;
  const nodes = nodesBySite.flatMap((ids, site): NodeNoise[] => {
    if (ids.length === 0) return [];
    const place = placeAt(flow, ids[0], flow.sites[site].name);
    if (!isTraced(ids)) return [place];
    return [
      { ...place, predicted: sumOf(ids.flatMap((id) => moments?.get(id) ?? [])), measured: measurement?.of(ids) },
    ];
  });
  const predicted = nodes.flatMap((node) => node.predicted ?? []);
  return {
    nodes,
    predicted: predicted.length === nodes.length ? sumOf(predicted) : undefined,
    measured: measurement?.total,
    level: measurement?.level,
  };
}
