import type { NodeId } from '../../kernel/graph.js';
import type { Polynomial } from './polynomial.js';

/** A branch of a signal-flow graph: the value of the node `from`, through the FIR filter `weight`. */
export interface Edge {
  readonly from: NodeId;
  readonly weight: Polynomial;
}

/**
 * A node's difference equation. While the node does not overflow, its code is exactly the sum of its edges, of its
 * rounding error through `error.weight`, and of a unit step through `offset`.
 */
export interface Equation {
  readonly edges: readonly Edge[];
  /** The rounding error of the node `from`, in that node's codes. */
  readonly error?: Edge;
  readonly offset?: Polynomial;
}
