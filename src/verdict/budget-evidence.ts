export interface Task {
  readonly name: string;
  readonly priority: number;
  readonly deadlineSeconds: number;
  readonly worstResponseSeconds: number | null;
  readonly meetsDeadline: boolean;
}

/** A chain's cost on its target, and what the scheduler made of it. */
export interface BudgetEvidence {
  readonly method: 'estimated' | 'measured';
  readonly target: {
    readonly name: string;
    readonly clockHz: number;
    readonly assumed: boolean;
    readonly ramBytes: number | null;
    readonly flashBytes: number | null;
  };
  readonly cyclesPerSample: number;
  readonly load: number;
  readonly ram: { readonly stateBytes: number; readonly bufferBytes: number; readonly stackBytes: number };
  readonly flashBytes: number;
  readonly blocks: readonly ({ readonly name: string } & Record<
    'cyclesPerSample' | 'stateBytes' | 'flashBytes',
    number
  >)[];
  readonly schedule: {
    readonly load: number;
    readonly latencySeconds: number;
    readonly highestSampleRateHz: number | null;
    readonly lowestClockHz: number | null;
    /** The frame's handler is the first. */
    readonly tasks: readonly Task[];
  };
  readonly ratedClockHz: number;
  /** The range of estimate / simulated − 1 that has been seen on this target. */
  readonly estimateError: { readonly lowest: number; readonly highest: number };
  /** Whether every deadline and the allowed load would be met with the chain's cycles times `factor`. */
  readonly isOnTime: (factor: number) => boolean;
  /** False where the stimuli could not be run through every delay line. */
  readonly isComplete: boolean;
  /** Input samples in which every change of rate takes whole steps. */
  readonly wholeSteps: number;
  /** The other parts that fxsim knows, the slowest first. */
  readonly otherParts: () => readonly string[];
}
