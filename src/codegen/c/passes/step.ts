import type { NodeId } from '../../../kernel/graph.js';
import { type LoopSpan, nestingOf } from '../../../kernel/nesting.js';
import { Body, type Statement } from '../arithmetic/body.js';
import { add, cast, type Expression, isWide, literal } from '../arithmetic/expression.js';
import { iterationsAtATime } from '../loops/policy.js';
import { outputPlace } from './array.js';
import type { Piece } from './cut.js';
import { Lowering } from './lowering.js';
import type { Memories } from './memories.js';
import type { StageContext, Unit } from './pass.js';
import { stored } from './ring.js';

/** One step as statements that read `in`, write `out` and update `s`. */
export interface Step {
  readonly statements: readonly Statement[];
  readonly memories: Memories;
}

class StepWriter {
  readonly body: Body;
  readonly lowering: Lowering;
  /** By node, its places among the outputs. */
  readonly #places = new Map<NodeId, number[]>();

  constructor(
    private readonly unit: Unit,
    stage: StageContext,
    private readonly piece: Piece,
    hint: string,
  ) {
    this.body = new Body(unit.prefix);
    this.lowering = new Lowering(unit, stage, this.body, piece, hint);
    for (const [place, id] of piece.outputs.entries())
      (this.#places.get(id) ?? this.#places.set(id, []).get(id))?.push(place);
  }

  /** Writes these nodes, which hold any loop among them whole. */
  write(ids: readonly NodeId[]): void {
    const { kernel, source } = this.piece;
    for (let at = 0; at < ids.length; at++) {
      const loop = ids[at] === source ? undefined : nestingOf(kernel).loops.get(ids[at]);
      if (loop) {
        const end = ids.indexOf(loop.end, at);
        this.#loop(loop, ids.slice(at + 1 + loop.carries.length, end));
        at = end;
      } else this.#node(ids[at]);
    }
  }

  /** A lone output goes last of all, since it may overwrite an input. */
  finish(): Statement[] {
    const { outputs } = this.piece;
    const value = outputs.length === 1 ? this.#value(outputs[0]) : undefined;
    const lone = value?.text.startsWith('s->') ? this.body.constant('y', value) : value;
    this.lowering.memories.update();
    if (lone) this.#store(literal(0), lone);
    return this.body.finish();
  }

  /** Several outputs are stored as they come, to free their registers. */
  #node(id: NodeId): void {
    const [node, places] = [this.piece.kernel.nodes[id], this.#places.get(id) ?? []];
    this.lowering.write(id);
    if (this.piece.outputs.length === 1) return;
    if (node.op !== 'contents') {
      for (const place of places) this.#store(literal(place), this.#value(id));
      return;
    }
    const array = this.lowering.memories.array(node.array);
    if (!array.places) this.body.loop(places.length, 1, (i) => this.#store(outputPlace(places, i), array.load(i)));
  }

  #loop(loop: LoopSpan, ids: readonly NodeId[]): void {
    const { body, lowering } = this;
    const { carries, header } = loop;
    const variables = carries.map(({ initial, range }) =>
      body.variable('carried', { ...cast(this.#value(initial), isWide(range)), range }),
    );
    const hand = (values: readonly Expression[]): void => {
      for (const [i, carry] of carries.entries()) lowering.values.set(carry.id, values[i]);
    };
    /** Writes some iterations, and leaves the carried values in their variables. */
    const iterate = (start: Expression, count: number): void => {
      hand(variables);
      for (let iteration = 0; iteration < count; iteration++) {
        lowering.values.set(loop.id, body.hold('j', add(start, literal(iteration))));
        this.write(ids);
        hand(carries.map(({ next }) => this.#value(next)));
      }
      // All variables change at once, so one that another takes over is set aside first.
      const next = carries.map(({ id }, i) => {
        const value = this.#value(id);
        return variables.slice(0, i).some(({ text }) => text === value.text) ? body.constant('previous', value) : value;
      });
      for (const [i, variable] of variables.entries())
        if (next[i].text !== variable.text) body.assign(variable, next[i]);
      hand(variables);
    };
    const stride = iterationsAtATime(this.piece.kernel, loop, this.unit.optimise);
    const left = header.count % stride;
    body.loop(header.count - left, stride, (counter) => iterate(counter, stride));
    if (left > 0) iterate(literal(header.count - left), left);
  }

  #value(id: NodeId): Expression {
    return this.lowering.values.get(id) as Expression;
  }

  #store(place: Expression, value: Expression): void {
    this.body.effect(`out[${place.text}] = ${stored(value, this.piece.outWord)};`, [
      ...place.ops,
      ...value.ops,
      'store',
    ]);
  }
}

export function writeStep(unit: Unit, stage: StageContext, piece: Piece, hint: string): Step {
  const writer = new StepWriter(unit, stage, piece, hint);
  writer.write(piece.ids);
  return { statements: writer.finish(), memories: writer.lowering.memories };
}
