import { type Component, componentsOf } from '../../common/components.js';
import type { NodeId } from '../../kernel/graph.js';
import type { Edge, Equation } from './edges.js';
import { combineWithin, divideForm, eliminate } from './elimination.js';
import type { LinearView } from './equations.js';
import { isChainInput, principalOf } from './flow.js';
import { combine, type Derived, type Form, formOf, type Source, sizeOf, type Weighted } from './form.js';
import { type Loop, loopOf } from './loop.js';
import { degreeOf, type Polynomial } from './polynomial.js';
import { WorkLimit } from './work-limit.js';

// Solves a chain's difference equations for its transfer functions, in exact polynomial arithmetic. They are kept
// factored: each feedback loop makes new signals with its own denominator, and later nodes are FIR combinations of
// those. A long cascade therefore never becomes one polynomial of high order.

/** The most BigInt multiplications for all the loops of a chain. */
const ALGEBRA_OPERATIONS = 2e6;
const MAX_LOOP_NODES = 1500;
/** A form that would pass these sizes becomes a derived signal of its own, instead of being multiplied out. */
const MAX_SIGNALS = 32;
const MAX_PRODUCT = 2048;
const SHORT = 16;

/** A feedback loop of linear nodes. `loop` is missing if it was too large to solve. */
export interface Feedback {
  readonly nodes: readonly NodeId[];
  readonly loop?: Loop;
  /** Zeros cancel its poles exactly and nothing in it rounds, as in a running sum: it is an FIR filter. */
  readonly cancelled?: boolean;
}

/** The linear equations of a chain, solved region by region: every node becomes a form over earlier signals. */
export class Network {
  readonly forms: Form[] = [];
  readonly feedback = new Map<Component, Feedback[]>();
  readonly #unit: Source = { kind: 'unit', node: 0 };
  readonly #errors = new Map<NodeId, Source>();
  readonly #workLimit = new WorkLimit(ALGEBRA_OPERATIONS);
  readonly #cut = new Set<NodeId>();
  #rank = 0;

  constructor(readonly view: LinearView) {}

  /** Finds the forms of a region's nodes. Regions must be solved in the order of `flow.regions`. */
  solve(region: Component): void {
    const { equations } = this.view;
    const parts = region.cyclic
      ? componentsOf(region.nodes, (id) => equations[id]?.edges.map((edge) => edge.from) ?? [])
      : [region];
    const feedback: Feedback[] = [];
    for (const { nodes, cyclic } of parts) {
      const equation = equations[nodes[0]];
      if (cyclic) feedback.push(this.#solveLoop(nodes));
      else if (equation) this.forms[nodes[0]] = combine(this.#terms(equation, (edge) => this.#compact(edge)));
      else this.cut(nodes[0]);
    }
    if (region.cyclic) this.feedback.set(region, feedback);
  }

  /** Makes the node a source of the model: from here on, nothing is assumed of it but its range. */
  cut(id: NodeId): void {
    const { flow } = this.view;
    const isInput = isChainInput(flow, id);
    this.forms[id] = formOf({ kind: isInput ? 'input' : 'opaque', node: id });
    this.#cut.add(id);
  }

  isCut(id: NodeId): boolean {
    return this.#cut.has(id);
  }

  /**
   * Makes a derived signal of the form. Its terms are brought over the denominator of the latest loop among them, so
   * that zeros which nearly cancel that loop's poles are bounded together with them, which is much tighter.
   */
  derive(form: Form): Derived {
    const inLoops = [...form.keys()].filter((signal): signal is Derived => 'loop' in signal && !!signal.loop);
    const loop = inLoops.sort((a, b) => b.rank - a.rank)[0]?.loop;
    if (!loop || degreeOf(loop.denominator) > SHORT || sizeOf(form) > MAX_SIGNALS) return this.#signal(form);
    const parts = [...form].map(
      ([signal, weight]): Weighted =>
        signal.kind === 'derived' && signal.loop === loop
          ? [weight, signal.form]
          : [loop.denominator, new Map([[signal, weight]])],
    );
    return this.#signal(combine(parts), loop);
  }

  #signal(form: Form, loop?: Loop): Derived {
    return { kind: 'derived', rank: this.#rank++, form, loop };
  }

  #terms({ edges, error, offset }: Equation, read: (edge: Edge) => Form): Weighted[] {
    const terms = edges.map((edge): Weighted => [edge.weight, read(edge)]);
    if (offset) terms.push([offset, formOf(this.#unit)]);
    if (!error) return terms;
    const source = this.#errors.get(error.from) ?? { kind: 'rounding', node: error.from };
    this.#errors.set(error.from, source);
    return [...terms, [error.weight, formOf(source)]];
  }

  /** Replaces the node's form by one derived signal, so that later forms stay small. */
  #collapse(id: NodeId): Form {
    this.forms[id] = formOf(this.derive(this.forms[id]));
    return this.forms[id];
  }

  #compact({ from, weight }: Edge): Form {
    const form = this.forms[from];
    const size = sizeOf(form);
    const isLarge =
      form.size > MAX_SIGNALS || (size > 1 && weight.codes.size > 1 && size * weight.codes.size > MAX_PRODUCT);
    return isLarge ? this.#collapse(from) : form;
  }

  /**
   * The form of a node that feeds a loop from outside. Delayed and scaled copies of one signal are kept as taps on that
   * signal, so that a section's zeros appear in the numerator over its own poles.
   */
  #entering(id: NodeId): Form {
    const weights: Polynomial[] = [];
    let root = id;
    const isPlain = (form: Form): boolean =>
      sizeOf(form) <= SHORT && (form.size === 1 || [...form.keys()].every((signal) => signal.kind !== 'derived'));
    while (!isPlain(this.forms[root])) {
      const equation = this.view.equations[root];
      const isCopy = equation?.edges.length === 1 && !equation.error && !equation.offset;
      if (isCopy && equation.edges[0].weight.codes.size === 1 && weights.length < SHORT) {
        weights.push(equation.edges[0].weight);
        root = equation.edges[0].from;
      } else this.#collapse(root);
    }
    return weights.reduce((form, weight) => combine([[weight, form]]), this.forms[root]);
  }

  #solveLoop(nodes: readonly NodeId[]): Feedback {
    const solved = nodes.length <= MAX_LOOP_NODES && this.#solveAtCuts(nodes, (id) => this.#entering(id));
    if (!solved) {
      for (const id of nodes) this.cut(id);
      return { nodes };
    }
    const loop = loopOf(solved.denominator);
    const plain = loop.verdict === 'marginal' && this.#solveAtCuts(nodes, (id) => this.forms[id]);
    const finite = plain
      ? plain.numerators.flatMap((form) => divideForm(form, plain.denominator, this.#workLimit) ?? [])
      : [];
    const cancelled = !!plain && finite.length === plain.unknowns.length;
    const { unknowns, forms, numerators } = cancelled ? plain : solved;
    for (const [i, unknown] of unknowns.entries()) {
      Object.assign(unknown, cancelled ? this.#signal(finite[i]) : this.#signal(numerators[i], loop));
    }
    for (const [id, form] of forms) this.forms[id] = form;
    return { nodes, loop, cancelled };
  }

  /**
   * Solves a loop. A depth-first search from its principal node cuts it wherever the search meets its own path. Every
   * node is written in terms of the values at those cuts, which are then found by elimination.
   */
  #solveAtCuts(nodes: readonly NodeId[], outside: (id: NodeId) => Form) {
    const inside = new Set(nodes);
    const forms = new Map<NodeId, Form>();
    const walking = new Set<NodeId>();
    const cuts = new Map<NodeId, Derived>();
    const equations = new Map<Derived, Form>();
    let affordable = true;
    const expand = (id: NodeId): Form => {
      if (!inside.has(id)) return outside(id);
      if (walking.has(id) && !cuts.has(id)) {
        const unknown = this.#signal(new Map());
        cuts.set(id, unknown);
        forms.set(id, formOf(unknown));
      }
      const known = forms.get(id);
      if (known) return known;
      walking.add(id);
      const terms = this.#terms(this.view.equations[id] as Equation, (edge) => expand(edge.from));
      const form = combineWithin(terms, this.#workLimit);
      affordable &&= form !== undefined;
      walking.delete(id);
      const unknown = cuts.get(id);
      if (unknown) equations.set(unknown, form ?? new Map());
      else forms.set(id, form ?? new Map());
      return expand(id);
    };
    expand(principalOf(this.view.flow, nodes).id);
    const unknowns = [...equations.keys()];
    const solution = affordable && eliminate(unknowns, [...equations.values()], this.#workLimit);
    return solution && { ...solution, unknowns, forms };
  }
}

export function solvedNetwork(view: LinearView): Network {
  const network = new Network(view);
  for (const region of view.flow.regions) network.solve(region);
  return network;
}
