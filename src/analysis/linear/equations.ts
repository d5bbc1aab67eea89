import { MAX_BITS } from '../../fixed/format.js';
import { exactBinary, type Rounding } from '../../fixed/rounding.js';
import { isSum } from '../../kernel/effects.js';
import { type Coefficient, type KernelNode, type NodeId, type NodeOf, narrowOf } from '../../kernel/graph.js';
import { alwaysFits } from '../../kernel/range.js';
import type { Edge, Equation } from './edges.js';
import type { Flow } from './flow.js';
import { constantsOf, productZeroBits, zeroBitsOf } from './known.js';
import { unwrap } from './modular.js';
import { MINUS_ONE, monomial, ONE, type Polynomial, polynomial, sum, times } from './polynomial.js';

// Reads a chain as a linear system with additive rounding errors, the usual model of a fixed-point filter. Each
// rounding becomes the exact value plus an error signal of known range, so the model is exact until a node overflows.

/** One rounding that drops `bits` bits which are not known to be zero. */
export interface Quantiser {
  readonly rounding: Rounding;
  readonly bits: number;
}

/** A flow with the difference equation of each of its linear nodes. */
export interface LinearView {
  readonly flow: Flow;
  /** For each node, its value if that never changes. */
  readonly constants: readonly (Coefficient | undefined)[];
  /** For each node, its equation, or undefined if it is not linear and time-invariant. */
  readonly equations: readonly (Equation | undefined)[];
  /** For each node, the roundings that it makes. Their errors add up to the node's error. */
  readonly quantisers: readonly (readonly Quantiser[])[];
}

/** Reads each node of a flow as a linear equation, with its constants as stored or as designed. */
export function linearView(flow: Flow, which: keyof Coefficient = 'code'): LinearView {
  const constants = constantsOf(flow);
  const zeros = zeroBitsOf(flow, constants);
  const quantisers = flow.nodes.map((node, id) => (constants[id] ? [] : quantisersOf(flow, node, zeros)));
  const errorOf = (from: NodeId, weight = ONE): Edge | undefined =>
    quantisers[from].length > 0 ? { from, weight } : undefined;

  function weightOf(coefficient: Coefficient, shift = 0, delay = 0): Polynomial {
    const { code, fraction } = which === 'code' ? { ...coefficient, fraction: 0 } : exactBinary(coefficient.designed);
    return monomial(code, fraction + shift, delay);
  }

  function product(left: NodeId, right: NodeId, shift = 0): Edge | undefined {
    const constant = constants[left] ?? constants[right];
    return constant && { from: constants[left] ? right : left, weight: weightOf(constant, shift) };
  }

  /** Whether each of a line's pushes runs once a step. */
  const isRegular = (line: number): boolean => flow.writers.line[line].every((push) => !flow.isRepeated[push]);

  /** Which push wrote what the node `reader` finds at `position` in a line, and how many steps ago. */
  function origin(reader: NodeId, line: number, position: number): { from: NodeId; delay: number } {
    const pushes = flow.writers.line[line];
    const index = pushes.findLastIndex((push) => push < reader) - position;
    const delay = Math.abs(Math.floor(index / pushes.length));
    return { from: pushes[index + delay * pushes.length], delay };
  }

  function convolution(node: NodeOf<'convolve'>, id: NodeId): Edge[] {
    const byPush = new Map<NodeId, Polynomial[]>();
    for (const [i, tap] of node.taps.entries()) {
      const { from, delay } = origin(id, node.line, node.delay + i);
      if (!byPush.has(from)) byPush.set(from, []);
      byPush.get(from)?.push(weightOf(tap, node.productShift, delay));
    }
    return [...byPush].map(([from, weights]) => ({ from, weight: sum(weights) }));
  }

  function equation(node: KernelNode, id: NodeId): Equation | undefined {
    const copy = (from: NodeId, weight = ONE): Equation => ({ edges: [{ from, weight }] });
    const constant = constants[id];
    if (constant) return { edges: [], offset: weightOf(constant) };
    switch (node.op) {
      case 'input': {
        const [before, own] = [-1, 0].map((offset) => flow.program.stages[flow.stageOf[id] + offset]?.kernel);
        const sameRate = before?.outputs.length === 1 && own.inputs === 1;
        return sameRate ? copy(flow.reads[id][0]) : undefined;
      }
      case 'state': {
        const { next, initial } = flow.states[node.state];
        // The first difference of a unit step is 1 in the first step alone.
        const offset = initial === 0n ? undefined : polynomial([initial, -initial].entries());
        return { ...copy(next, monomial(1n, 0, 1)), offset };
      }
      case 'push':
        return copy(node.value);
      case 'tap': {
        const position = constants[node.delay];
        const source = position && isRegular(node.line) ? origin(id, node.line, Number(position.code)) : undefined;
        return source && copy(source.from, monomial(1n, 0, source.delay));
      }
      case 'shift':
        return copy(node.value, monomial(1n, -node.bits));
      case 'add':
      case 'subtract':
        return { edges: [...copy(node.left).edges, { from: node.right, weight: node.op === 'add' ? ONE : MINUS_ONE }] };
      case 'multiply': {
        const edge = product(node.left, node.right);
        return edge && { edges: [edge] };
      }
      case 'select': {
        const condition = constants[node.condition];
        return condition && copy(condition.code !== 0n ? node.whenTrue : node.whenFalse);
      }
      case 'dot': {
        const edges = node.terms.flatMap((term) => product(term.coefficient, term.value, node.productShift) ?? []);
        return edges.length === node.terms.length ? { edges, error: errorOf(id) } : undefined;
      }
      case 'convolve':
        return isRegular(node.line) ? { edges: convolution(node, id), error: errorOf(id) } : undefined;
      case 'narrow':
        if (flow.sites[node.site].deliberate && !alwaysFits(flow, node)) return undefined;
        return { ...copy(node.value, monomial(1n, node.shift)), error: errorOf(id) };
      case 'residue':
        return {
          edges: [],
          error: errorOf(node.of, times(MINUS_ONE, monomial(1n, -narrowOf(flow.nodes, node).shift))),
        };
      default:
        return undefined;
    }
  }

  return { flow, constants, quantisers, equations: unwrap(flow, flow.nodes.map(equation)) };
}

function quantisersOf(flow: Flow, node: KernelNode, zeros: readonly number[]): Quantiser[] {
  const dropping = (rounding: Rounding, bits: number): Quantiser[] => (bits > 0 ? [{ rounding, bits }] : []);
  if (node.op === 'narrow') return dropping(node.rounding, node.shift - zeros[node.value]);
  if (node.op === 'divide' || node.op === 'sqrt') return dropping(node.rounding, MAX_BITS);
  if (!isSum(node) || node.productShift === 0) return [];
  return productZeroBits(flow, node, zeros).flatMap((known) =>
    dropping(node.productRounding, node.productShift - known),
  );
}
