import type { SymbolTable } from '../elf/symbols.js';
import type { Owner, Step } from './decode-cache.js';
import type { Instruction } from './instruction.js';

export interface FunctionCycles {
  readonly name: string;
  readonly calls: number;
  /** Cycles in its own instructions. Over all functions, these add up to the cycles of the call. */
  readonly selfCycles: number;
  /** Cycles from entry to return, with everything it calls. Recursion counts once. */
  readonly inclusiveCycles: number;
}

const NO_SYMBOL: Owner = { name: '(no symbol)', address: -1 };

class Tally {
  calls = 0;
  selfCycles = 0;
  inclusiveCycles = 0;
  openFrames = 0;

  constructor(readonly owner: Owner) {}
}

interface Frame {
  readonly tally: Tally;
  readonly stackAtEntry: number;
  readonly startCycle: number;
}

/**
 * Shares the cycles of one call among functions. It follows the symbol that each instruction lies in, not call and
 * return instructions, so tail calls and library helpers that return to a computed address come out right.
 */
export class Profiler {
  private readonly tallies = new Map<Owner, Tally>();
  private readonly frames: Frame[] = [];
  private current: Tally | undefined;
  private previous: Instruction | undefined;
  private now = 0;

  constructor(private readonly symbols: SymbolTable) {}

  /** `step` began with the stack pointer at `stack` and ended in cycle `now`. */
  record(step: Step, stack: number, now: number): void {
    const { instruction } = step;
    step.owner ??= this.symbols.containing(instruction.address >>> 0) ?? NO_SYMBOL;
    const tally = this.current?.owner === step.owner ? this.current : this.tallyFor(step.owner);
    const isEntry = instruction.address >>> 0 === step.owner.address;
    if (tally !== this.current) this.moveTo(tally, isEntry, stack);
    else if (isEntry && (this.previous?.mnemonic === 'bl' || this.previous?.mnemonic === 'blx')) tally.calls++;
    tally.selfCycles += now - this.now;
    this.now = now;
    this.previous = instruction;
  }

  /** The functions that ran, the one with most cycles of its own first. */
  finish(): FunctionCycles[] {
    this.unwindTo(0);
    return [...this.tallies.values()]
      .map(({ owner, calls, selfCycles, inclusiveCycles }) => ({
        name: owner.name,
        calls,
        selfCycles,
        inclusiveCycles,
      }))
      .sort((a, b) => b.selfCycles - a.selfCycles);
  }

  private tallyFor(owner: Owner): Tally {
    const tally = this.tallies.get(owner) ?? new Tally(owner);
    this.tallies.set(owner, tally);
    return tally;
  }

  private moveTo(tally: Tally, isEntry: boolean, stack: number): void {
    this.current = tally;
    const open = tally.openFrames > 0 ? this.frames.findLastIndex((frame) => frame.tally === tally) : -1;
    // The middle of an open function is a return to it; its start, on the same stack, is a loop of tail calls.
    const resumes = open >= 0 && (!isEntry || this.frames[open].stackAtEntry === stack);
    if (isEntry || !resumes) tally.calls++;
    if (resumes) this.unwindTo(open + 1);
    else {
      tally.openFrames++;
      this.frames.push({ tally, stackAtEntry: stack, startCycle: this.now });
    }
  }

  private unwindTo(depth: number): void {
    for (const { tally, startCycle } of this.frames.splice(depth).reverse()) {
      if (--tally.openFrames === 0) tally.inclusiveCycles += this.now - startCycle;
    }
  }
}
