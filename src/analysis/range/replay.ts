import { listOverflows, type NodeOverflows } from '../../engines/processor.js';
import type { Samples } from '../../fixed/arithmetic.js';
import { changeControls } from '../../pipeline/controls.js';
import { unlessRefused } from '../../pipeline/edits.js';
import type { Pipeline } from '../../pipeline/pipeline.js';
import { sharedEngine } from '../measure.js';
import type { Change } from './space.js';

/** A call of `set` just before an input frame, counted from 0. */
export interface TimedChange extends Change {
  readonly frame: number;
}

/** One channel of input, to be run from reset with these calls of `set` on the way. */
export interface Replay {
  readonly codes: Samples;
  readonly changes: readonly TimedChange[];
}

export const atFrame = (frame: number, changes: readonly Change[]): TimedChange[] =>
  changes.map((change) => ({ frame, ...change }));

/**
 * The overflows of a replay on the engine: all of them, and those before its last change. None if `set` refuses a
 * change.
 */
export function replayed(pipeline: Pipeline, { codes, changes }: Replay): Record<'all' | 'before', NodeOverflows[]> {
  const engine = sharedEngine(pipeline);
  const overflows = (): NodeOverflows[] => listOverflows(pipeline, engine.overflowCounts());
  let done = 0;
  for (const { frame, block, values } of changes) {
    engine.process(codes.subarray(done, frame * pipeline.inputs.length));
    done = frame * pipeline.inputs.length;
    const change = unlessRefused(() => changeControls(pipeline, block, values));
    if (!change) return { all: [], before: [] };
    for (const write of change.writes) engine.setParameter(write);
  }
  const before = overflows();
  engine.process(codes.subarray(done));
  return { all: overflows(), before };
}
