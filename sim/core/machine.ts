import { InputError } from '../../src/common/errors.js';
import type { Elf } from '../elf/elf.js';
import type { ElfSymbol } from '../elf/entries.js';
import { hex, SymbolTable } from '../elf/symbols.js';
import { ARCHITECTURE_OF, V6M } from './architecture.js';
import { Cpu } from './cpu.js';
import { DecodeCache } from './decode-cache.js';
import { Fault } from './fault.js';
import { LR, SP } from './instruction.js';
import { loadProgram, mapSpare } from './loader.js';
import { Memory, type Region } from './memory.js';
import { type FunctionCycles, Profiler } from './profiler.js';
import { Run } from './run.js';
import { startUpOf } from './start-up.js';
import { BaselinePipeline } from './timing/baseline.js';
import { MainlinePipeline } from './timing/mainline.js';
import type { MachineOptions } from './timing/options.js';
import { UnsetReads } from './unset-reads.js';

export type { FunctionCycles } from './profiler.js';
export type { FlashOptions, MachineOptions } from './timing/options.js';

export interface CallOptions {
  /** Also share the cycles among functions, at some cost in speed. */
  readonly byFunction?: boolean;
  /** A call that needs more is taken for a runaway loop. */
  readonly maxInstructions?: number;
}

export interface CallResult {
  /** R0 on return, as a signed value. */
  readonly result: number;
  /** R1 on return: the top word of a 64-bit result. */
  readonly resultHigh: number;
  /** From the function's first instruction to the end of its return, starting with empty flash caches. */
  readonly cycles: number;
  /** Includes those whose condition failed. */
  readonly instructions: number;
  /** The deepest that the stack went below its level at entry. */
  readonly stackBytes: number;
  /** Hottest first; empty unless `byFunction` was asked for. */
  readonly functions: readonly FunctionCycles[];
}

const STACK_BYTES = 1 << 20;
const DEFAULT_MAX_INSTRUCTIONS = 200_000_000;
/** No code can be here: the architecture reserves it and forbids execution. */
const RETURN_ADDRESS = 0xefff_fffe | 0;
const REGISTER_ARGUMENTS = 4;

/**
 * A Cortex-M core with a program loaded, whose functions can be called one after another. Memory persists.
 *
 *     const machine = new Machine(readElf(bytes, 'filter.elf'), { core: 'cortex-m4' });
 *     const [state, input, output] = [machine.allocate(64), machine.allocate(128), machine.allocate(128)];
 *     machine.call('filter_init', [state]);
 *     machine.write(input, samples);
 *     const { cycles } = machine.call('filter_process', [state, input, output, 64]);
 *     const filtered = new Int16Array(machine.read(output, 128).buffer);
 *
 * Whatever the simulated code does wrong is an `InputError` that gives the address and the symbol.
 */
export class Machine {
  private readonly symbols: SymbolTable;
  private readonly memory: Memory;
  private readonly cpu: Cpu;
  private readonly decodeCache: DecodeCache;
  private readonly stack: Region;
  private readonly unset: UnsetReads;

  constructor(
    private readonly elf: Elf,
    private readonly options: MachineOptions,
  ) {
    const architecture = ARCHITECTURE_OF[options.core];
    this.symbols = new SymbolTable(elf);
    this.unset = new UnsetReads(this.symbols);
    this.memory = new Memory(architecture === V6M);
    this.cpu = new Cpu(this.memory, architecture);
    this.decodeCache = new DecodeCache(this.memory, options);
    loadProgram(this.memory, elf);
    this.stack = this.spare('the stack', STACK_BYTES);
    this.startUp();
  }

  /** The first few variables that calls have read before anything set them, by name or else by address. */
  get unsetReads(): string[] {
    return this.unset.names;
  }

  symbol(name: string): ElfSymbol {
    return this.symbols.named(name);
  }

  hasVariable(name: string): boolean {
    return this.elf.symbols.some((symbol) => symbol.kind !== 'function' && symbol.name === name);
  }

  /** The address of new zeroed RAM, aligned for any type. An access beyond its last word is an error that says `name`. */
  allocate(bytes: number, name = 'a buffer'): number {
    return this.spare(`${name} of ${bytes} bytes`, bytes).start;
  }

  /** A copy of memory, which owns its whole `buffer`. */
  read(address: number, bytes: number): Uint8Array {
    const region = this.regionAt(address, bytes);
    const offset = region.offsetOf(address);
    return region.bytes.slice(offset, offset + bytes);
  }

  write(address: number, data: ArrayBufferView): void {
    this.regionAt(address, data.byteLength);
    this.memory.fill(address >>> 0, new Uint8Array(data.buffer, data.byteOffset, data.byteLength));
  }

  /** Calls a function with 32-bit arguments, passed as the Arm procedure call standard says. */
  call(name: string, args: readonly number[] = [], options: CallOptions = {}): CallResult {
    return this.run(name, this.entryOf(name), RETURN_ADDRESS, args, options);
  }

  /** A function that touches no variable can run even where the start-up code cannot. */
  private startUp(): void {
    const startUp = startUpOf(this.elf);
    this.memory.onUnsetRead = (address) => this.unset.add(address);
    if (!startUp) return;
    const { entry, exit, unset } = startUp;
    try {
      this.run(entry.name, entry.address & ~1, exit ? exit.address & ~1 : RETURN_ADDRESS, [], {});
      this.unset.clear();
      for (const variable of unset) this.memory.markUnset(variable);
    } catch (error) {
      if (!(error instanceof InputError)) throw error;
      this.memory.onUnsetRead = (address) => {
        const problem = `${this.symbols.describe(address)} has no value, since the program's start-up code failed.`;
        throw this.error(`${problem} ${error.problem}`, `${error.remedy} Or give the variable a value with --load.`);
      };
    }
  }

  private run(name: string, entry: number, exit: number, args: readonly number[], options: CallOptions): CallResult {
    const stackAtEntry = this.pass(args, exit);
    const pipeline = new (this.cpu.architecture === V6M ? BaselinePipeline : MainlinePipeline)(this.options);
    const profiler = options.byFunction ? new Profiler(this.symbols) : undefined;
    const run = new Run(this.cpu, this.decodeCache, {
      entry,
      exit,
      stackLimit: this.stack.start,
      maxInstructions: options.maxInstructions ?? DEFAULT_MAX_INSTRUCTIONS,
      pipeline,
      profiler,
    });
    try {
      run.toEnd();
    } catch (error) {
      if (!(error instanceof Fault)) throw error;
      const place = this.symbols.describe(run.address >>> 0);
      const zeros =
        this.unsetReads.length > 0 ? ` It had read ${this.unsetReads.join(', ')}, which nothing had set.` : '';
      throw this.error(`In the call to ${name}, the code at ${place} ${error.problem}.${zeros}`, error.remedy);
    }
    return {
      result: this.cpu.r[0],
      resultHigh: this.cpu.r[1],
      cycles: pipeline.now,
      instructions: run.instructions,
      stackBytes: stackAtEntry - run.lowestStack,
      functions: profiler?.finish() ?? [],
    };
  }

  private entryOf(name: string): number {
    const { kind, address, isArmCode } = this.symbol(name);
    if (kind === 'object') throw this.error(`"${name}" is data, not a function.`, 'Name a function to call.');
    if (isArmCode) {
      const problem = `"${name}" is Arm code, and a Cortex-M runs only Thumb code.`;
      throw this.error(problem, `Build and link it with -mthumb -mcpu=${this.options.core}.`);
    }
    return address & ~1;
  }

  /** Sets the registers and the stack for a call, and returns the stack pointer. */
  private pass(args: readonly number[], returnAddress: number): number {
    const { r } = this.cpu;
    const stacked = Int32Array.from(args.slice(REGISTER_ARGUMENTS));
    r.fill(0);
    r.set(args.slice(0, REGISTER_ARGUMENTS));
    r[SP] = (this.stack.end - stacked.byteLength) & ~7;
    r[LR] = returnAddress | 1;
    this.write(r[SP], stacked);
    return r[SP];
  }

  private spare(name: string, bytes: number): Region {
    const region = mapSpare(this.memory, name, bytes);
    if (!region) throw this.error(`There is no room in the simulated RAM for ${name}.`, 'Use smaller buffers.');
    return region;
  }

  private regionAt(address: number, bytes: number): Region {
    const region = this.memory.find(address, bytes);
    if (!region) throw this.error(`There is no memory for ${bytes} bytes at ${hex(address)}.`, 'Check the size.');
    return region;
  }

  private error(problem: string, remedy: string): InputError {
    return new InputError(problem, remedy, { file: this.elf.file });
  }
}
