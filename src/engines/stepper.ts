import { fitsIn } from '../fixed/format.js';
import { resolveOverflow } from '../fixed/overflow.js';
import { isLossy } from '../kernel/effects.js';
import {
  type Kernel,
  type KernelNode,
  type LossyNode,
  type NodeId,
  outputElements,
  type Slice,
} from '../kernel/graph.js';
import { type LoopSpan, type Nesting, nestingOf } from '../kernel/nesting.js';
import { evaluate, product } from '../kernel/semantics.js';

/** Steps one kernel on one channel in BigInt, node by node. This is the definition of what a kernel computes. */
export class Stepper {
  /** Each node's latest code. */
  readonly values: bigint[];
  readonly parameters: bigint[];
  states: bigint[];
  readonly #lines: { readonly codes: Int32Array; latest: number }[];
  readonly #arrays: bigint[][];
  readonly #loops: Nesting['loops'];
  readonly #outputElements: readonly number[];

  constructor(
    readonly kernel: Kernel,
    /** Hears of each overflow, with the exact result that did not fit. To trap, it throws. */
    readonly onOverflow: (node: LossyNode, exact: bigint) => void = () => {},
  ) {
    this.values = kernel.nodes.map(() => 0n);
    this.parameters = kernel.parameters.map((parameter) => parameter.initial.code);
    this.states = kernel.states.map((state) => state.initial);
    this.#lines = kernel.lines.map((line) => ({ codes: new Int32Array(line.length), latest: 0 }));
    this.#arrays = kernel.arrays.map(({ initial, length }) => (initial ? [...initial] : new Array(length).fill(0n)));
    this.#loops = nestingOf(kernel).loops;
    this.#outputElements = outputElements(kernel);
  }

  step(inputs: readonly bigint[]): bigint[] {
    const { kernel, values } = this;
    this.#run(0, kernel.nodes.length, inputs);
    this.states = kernel.states.map((state) => values[state.next]);
    return kernel.outputs.map((id, place) => {
      const node = kernel.nodes[id];
      return node.op === 'contents' ? this.#arrays[node.array][this.#outputElements[place]] : values[id];
    });
  }

  #run(from: NodeId, to: NodeId, inputs: readonly bigint[]): void {
    const { kernel, values } = this;
    for (let id = from; id < to; id++) {
      const node = kernel.nodes[id];
      if (node.op === 'loop') {
        id = this.#repeat(this.#loops.get(id) as LoopSpan, inputs);
        continue;
      }
      values[id] = this.#exact(node, inputs);
      if (isLossy(node) && !fitsIn(values[id], node.format.bits)) {
        this.onOverflow(node, values[id]);
        values[id] = resolveOverflow(values[id], node.format.bits, node.overflow);
      }
    }
  }

  /** Runs a loop, and gives its last node. All carried values change at once. */
  #repeat({ id, header, carries, first, end }: LoopSpan, inputs: readonly bigint[]): NodeId {
    const { values } = this;
    for (const carry of carries) values[carry.id] = values[carry.initial];
    for (let iteration = 0; iteration < header.count; iteration++) {
      values[id] = BigInt(iteration);
      this.#run(first, end, inputs);
      const next = carries.map((carry) => values[carry.next]);
      for (const [i, carry] of carries.entries()) values[carry.id] = next[i];
    }
    return end;
  }

  #exact(node: KernelNode, inputs: readonly bigint[]): bigint {
    const { values } = this;
    switch (node.op) {
      case 'input':
        return inputs[node.index];
      case 'inputAt':
        return inputs[node.first + node.stride * Number(values[node.index])];
      case 'parameter':
        return this.parameters[node.parameter];
      case 'state':
        return this.states[node.state];
      case 'push': {
        const line = this.#lines[node.line];
        line.latest = (line.latest + 1) % line.codes.length;
        line.codes[line.latest] = Number(values[node.value]);
        return 0n;
      }
      case 'tap':
        return this.#tap(node.line, Number(values[node.delay]));
      case 'load':
        return this.#arrays[node.array][Number(values[node.index])];
      case 'store':
        this.#arrays[node.array][Number(values[node.index])] = values[node.value];
        return 0n;
      case 'convolve':
        return node.taps.reduce(
          (sum, tap, i) => sum + product(node, tap.code, this.#tap(node.line, node.delay + i)),
          0n,
        );
      case 'inner': {
        let sum = 0n;
        for (let i = 0; i < node.length; i++)
          sum += product(node, this.#element(node.left, i), this.#element(node.right, i));
        return sum;
      }
      case 'result':
        return values[node.carry];
      // `#repeat` and `step` see to these.
      case 'loop':
      case 'carry':
      case 'end':
      case 'contents':
        return 0n;
      default:
        return evaluate(this.kernel, node, values);
    }
  }

  #element({ kind, index, start }: Slice, offset: number): bigint {
    const position = Number(this.values[start]) + offset;
    if (kind === 'line') return this.#tap(index, position);
    return kind === 'array' ? this.#arrays[index][position] : this.kernel.tables[index].entries[position].code;
  }

  #tap(line: number, delay: number): bigint {
    const { codes, latest } = this.#lines[line];
    return BigInt(codes[(latest - delay + codes.length) % codes.length]);
  }
}
