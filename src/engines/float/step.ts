import { fullScale } from '../../fixed/arithmetic.js';
import type { Rounding } from '../../fixed/rounding.js';
import { isLossy } from '../../kernel/effects.js';
import { type Kernel, type KernelNode, type NodeId, narrowOf, type Slice, type SumNode } from '../../kernel/graph.js';
import { type LoopSpan, nestingOf } from '../../kernel/nesting.js';
import { liveNodes } from '../../kernel/simplify.js';
import { ExactCodes } from './exact-codes.js';
import { formula, shifted } from './formulas.js';
import { signalNodes } from './signal-nodes.js';

/** Which sites round. With `some`, the model's memory says which, so that one function serves every choice. */
export type Rounds = 'none' | 'some' | 'all';

/** Writes one step as JavaScript. Node n's value is in `vn`, in units of its code. */
class StepWriter {
  readonly body: string[] = [];
  readonly #carries: readonly boolean[];
  readonly #exact: ExactCodes;
  readonly #live: ReadonlySet<NodeId>;

  constructor(
    private readonly kernel: Kernel,
    private readonly rounds: Rounds,
  ) {
    const { nodes } = kernel;
    this.#carries = signalNodes(kernel);
    this.#exact = new ExactCodes(kernel, this.#carries, this.body);
    this.#live = liveNodes(
      kernel,
      [...nodes.keys()].filter((id) => isLossy(nodes[id])),
    );
  }

  write(from: NodeId, to: NodeId): void {
    for (let id = from; id < to; id++) {
      const node = this.kernel.nodes[id];
      if (!this.#live.has(id)) continue;
      if (node.op === 'loop') {
        id = this.#loop(nestingOf(this.kernel).loops.get(id) as LoopSpan);
        continue;
      }
      this.body.push(`let v${id} = ${this.#expression(node, id)};`);
      if (!isLossy(node)) continue;
      // A decay into denormal numbers would slow the run many times over.
      this.body.push(
        `size = Math.abs(v${id}); if (size > peaks[${node.site}]) peaks[${node.site}] = size; else if (size < 1e-100) v${id} = 0;`,
      );
    }
  }

  /** Updates the states and writes the outputs. */
  finish(): void {
    const { nodes, states, outputs, outputFormat, arrays } = this.kernel;
    const updates = nodes.flatMap((node, id) => {
      if (node.op !== 'state' || !this.#live.has(id)) return [];
      return this.#carries[id]
        ? `states[${node.state}] = v${states[node.state].next};`
        : this.#exact.update(id, node.state);
    });
    const [scale, start] = [1 / fullScale(outputFormat), `n * ${outputs.length}`];
    const stores = outputs.map((id, place) => {
      const node = nodes[id];
      if (node.op !== 'contents') return `output[${start} + ${place}] = v${id} * ${scale};`;
      const { length } = arrays[node.array];
      const stride = (outputs.lastIndexOf(id) - place) / (length - 1);
      const copy = `output[${start} + ${place} + ${stride} * i] = array${node.array}[i] * ${scale};`;
      return outputs.indexOf(id) === place ? `for (let i = 0; i < ${length}; i++) ${copy}` : '';
    });
    for (const statement of [...updates, ...stores]) this.body.push(statement);
  }

  /** Gives the loop's last node. */
  #loop({ id, header, carries: all, first, end }: LoopSpan): NodeId {
    const [body, exact] = [this.body, this.#exact];
    const carries = all.filter((carry) => this.#live.has(carry.id));
    const variable = (carry: NodeId): string => (this.#carries[carry] ? `v${carry}` : `e${carry}`);
    const valueFor = (carry: NodeId, source: NodeId): string =>
      this.#carries[carry] ? `v${source}` : exact.codeFor(carry, source);
    for (const carry of carries) {
      body.push(`let ${variable(carry.id)} = ${valueFor(carry.id, carry.initial)};`);
      if (!this.#carries[carry.id]) exact.declared(carry.id);
    }
    exact.inBlock(() => {
      body.push(`for (let v${id} = 0; v${id} < ${header.count}; v${id}++) { const e${id} = v${id};`);
      exact.declared(id);
      for (const carry of carries)
        if (!this.#carries[carry.id]) body.push(`const v${carry.id} = ${exact.number(carry.id)};`);
      this.write(first, end);
      for (const carry of carries) body.push(`const next${carry.id} = ${valueFor(carry.id, carry.next)};`);
      body.push(...carries.map((carry) => `${variable(carry.id)} = next${carry.id};`), '}');
    });
    return end;
  }

  #rounded(site: number, value: string, shift: number, rounding: Rounding): string {
    return this.#either(site, shifted(value, shift, rounding), shifted(value, shift));
  }

  /** For a value that is no whole number even before any shift. */
  #roundedReal(site: number, value: string, rounding: Rounding): string {
    return this.#either(site, `round['${rounding}'](${value})`, value);
  }

  #either(site: number, lossy: string, exact: string): string {
    if (this.rounds === 'some') return `(rounding[${site}] ? ${lossy} : ${exact})`;
    return this.rounds === 'all' ? lossy : exact;
  }

  /** Element `i` of a slice. */
  #element({ kind, index, start }: Slice): string {
    const from = this.#exact.number(start);
    if (kind === 'line') return `line${index}[heads[${index}] + ${from} + i]`;
    return kind === 'array' ? `array${index}[${from} + i]` : `tables[${index}][${from} + i]`;
  }

  #sum(node: SumNode, id: NodeId): string {
    const term = (product: string): string =>
      this.#rounded(node.site, product, node.productShift, node.productRounding);
    if (node.op === 'dot') return node.terms.map((own) => term(`v${own.coefficient} * v${own.value}`)).join(' + ');
    if (node.op === 'inner') {
      const product = `${this.#element(node.left)} * ${this.#element(node.right)}`;
      this.body.push(`sum = 0; for (let i = 0; i < ${node.length}; i++) sum += ${term(product)};`);
      return 'sum';
    }
    const start = `heads[${node.line}] + ${node.delay}`;
    if (this.rounds === 'none' || node.productShift === 0)
      return shifted(`convolve(taps[${id}], line${node.line}, ${start})`, node.productShift);
    const product = `t[i] * line${node.line}[at + i]`;
    this.body.push(
      `sum = 0; for (let i = 0, t = taps[${id}], at = ${start}; i < t.length; i++) sum += ${term(product)};`,
    );
    return 'sum';
  }

  #expression(node: KernelNode, id: NodeId): string {
    const [kernel, exact, isSignal] = [this.kernel, this.#exact, this.#carries[id]];
    const input = (index: number | string): string =>
      `input[n * ${kernel.inputs} + ${index}] * ${fullScale(kernel.inputFormat)}`;
    switch (node.op) {
      case 'input':
        return input(node.index);
      case 'inputAt':
        return input(`${node.first} + ${node.stride} * ${exact.number(node.index)}`);
      case 'constant':
      case 'parameter':
        return `constants[${id}]`;
      case 'pick':
        return `constants[picks[${id}][${exact.number(node.index)}]]`;
      case 'state':
        return isSignal ? `states[${node.state}]` : exact.number(id);
      case 'push': {
        const [head, { length }] = [`heads[${node.line}]`, kernel.lines[node.line]];
        this.body.push(`${head} = (${head} || ${length}) - 1;`);
        return `line${node.line}[${head}] = line${node.line}[${head} + ${length}] = v${node.value}`;
      }
      case 'tap':
        return `line${node.line}[heads[${node.line}] + ${exact.number(node.delay)}]`;
      case 'lookup':
        return `tables[${node.table}][${exact.number(node.index)}]`;
      case 'load':
        return isSignal ? `array${node.array}[${exact.number(node.index)}]` : exact.number(id);
      case 'store':
        return isSignal ? `array${node.array}[${exact.number(node.index)}] = v${node.value}` : exact.store(node);
      case 'result':
        return isSignal ? `v${node.carry}` : exact.number(id);
      case 'dot':
      case 'convolve':
      case 'inner':
        return this.#sum(node, id);
      case 'scale':
        return `v${node.left} * powersOfTwo[${exact.number(node.right)}]`;
      case 'narrow':
        return isSignal ? this.#rounded(node.site, `v${node.value}`, node.shift, node.rounding) : exact.number(id);
      case 'divide': {
        const [a, b] = [`v${node.left}`, `v${node.right}`];
        const quotient = this.#roundedReal(node.site, `${a} / ${b}`, node.rounding);
        return isSignal
          ? `${b} === 0 ? (${a} < 0 ? -1 : 1) * ${2 ** node.format.bits} : ${quotient}`
          : exact.number(id);
      }
      case 'sqrt': {
        const root = shifted(`Math.sqrt(Math.max(0, v${node.value}))`, node.shift);
        return isSignal ? this.#roundedReal(node.site, root, node.rounding) : exact.number(id);
      }
      case 'residue': {
        const { value, shift } = narrowOf(kernel.nodes, node);
        return isSignal ? `v${value} - v${node.of} * ${2 ** shift}` : exact.number(id);
      }
      case 'contents':
        return '0';
      default:
        return formula(node, (operand) => `v${operand}`) ?? exact.number(id);
    }
  }
}

export function stepStatements(kernel: Kernel, rounds: Rounds): string[] {
  const writer = new StepWriter(kernel, rounds);
  writer.write(0, kernel.nodes.length);
  writer.finish();
  return writer.body;
}
