import { FxsimError } from '../../src/common/errors.js';
import { createEngine } from '../../src/engines/create.js';
import type { Engine } from '../../src/engines/engine.js';
import { createSamples, type Samples } from '../../src/fixed/arithmetic.js';
import { portCounts } from '../../src/kernel/graph.js';
import { type CallResult, Machine, type MachineOptions } from '../core/machine.js';
import { mostOutputs, operationsPerFrame } from '../cost/cost.js';
import { type Compiled, NAME, STATE } from './compiled.js';

/** No operation of a kernel takes this many instructions, so a call that needs more has run away. */
const MOST_INSTRUCTIONS_AN_OPERATION = 1000;

/** The compiled C does not compute what the engine does, so its cycles mean nothing. */
class MismatchError extends FxsimError {
  readonly exitCode = 1;
}

/** One channel of the exported C on the simulated core, with every sample that it gives held against the engine. */
export class SimulatedChannel {
  /** The deepest so far. */
  stackBytes = 0;
  private readonly machine: Machine;
  private readonly engine: Engine;
  private readonly addresses: readonly [state: number, input: number, output: number];
  private readonly maxInstructions: number;
  private readonly ports: ReturnType<typeof portCounts>;
  private samplesOut = 0;

  constructor(
    private readonly compiled: Compiled,
    options: MachineOptions,
    blockSize: number,
  ) {
    const { program, elf } = compiled;
    const sampleBytes = createSamples(program.format, 0).BYTES_PER_ELEMENT;
    this.machine = new Machine(elf, options);
    this.engine = createEngine(program, 1);
    this.ports = portCounts(program);
    const stateBytes = this.machine.symbol(STATE).size;
    this.addresses = [
      this.machine.allocate(stateBytes, 'the state'),
      this.machine.allocate(blockSize * this.ports.inputs * sampleBytes, 'the input'),
      this.machine.allocate(mostOutputs(program, blockSize) * this.ports.outputs * sampleBytes, 'the output'),
    ];
    this.maxInstructions = MOST_INSTRUCTIONS_AN_OPERATION * (operationsPerFrame(program, blockSize) + stateBytes);
    this.reset();
  }

  reset(): void {
    this.engine.reset();
    this.samplesOut = 0;
    this.call('init', [this.addresses[0]], false);
  }

  /** Runs at most `blockSize` samples of each input. An overflow that traps is an `OverflowError`, after which it must be reset. */
  process(frame: Samples, byFunction = false): CallResult {
    const expected = this.engine.process(frame);
    const [, input, output] = this.addresses;
    this.machine.write(input, frame);
    const call = this.call('process', [...this.addresses, frame.length / this.ports.inputs], byFunction);
    if (call.result * this.ports.outputs !== expected.length) {
      throw this.mismatch(
        `${call.result * this.ports.outputs} samples for a frame where the engine gives ${expected.length}`,
      );
    }
    const actual = createSamples(this.compiled.program.format, expected.length);
    new Uint8Array(actual.buffer).set(this.machine.read(output, actual.byteLength));
    const wrong = actual.findIndex((code, i) => code !== expected[i]);
    if (wrong >= 0) {
      throw this.mismatch(
        `${actual[wrong]} at sample ${this.samplesOut + wrong}, where the engine gives ${expected[wrong]}`,
      );
    }
    this.samplesOut += expected.length;
    return call;
  }

  private call(name: string, args: readonly number[], byFunction: boolean): CallResult {
    const call = this.machine.call(`${NAME}_${name}`, args, { byFunction, maxInstructions: this.maxInstructions });
    this.stackBytes = Math.max(this.stackBytes, call.stackBytes);
    return call;
  }

  private mismatch(difference: string): MismatchError {
    const { compiler, flags } = this.compiled;
    return new MismatchError(
      `The exported C, built by ${compiler} with ${flags}, gives ${difference}.`,
      'Do not ship this build. The fault is in fxsim or in the compiler: please report it, with the pipeline.',
    );
  }
}
