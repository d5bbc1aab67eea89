import type { NodeId } from '../../kernel/graph.js';
import type { Polynomial } from './polynomial.js';

export interface Edge {
  readonly from: NodeId;
  readonly weight: Polynomial;
}

/** While a node does not overflow, its code is exactly Σ weight · from + weight · error + offset · (a unit step). */
export interface Equation {
  readonly edges: readonly Edge[];
  /** The rounding error of the node `from`, in that node's codes. */
  readonly error?: Edge;
  readonly offset?: Polynomial;
}
