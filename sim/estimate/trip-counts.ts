import type { TripCounts } from '../../src/codegen/c/frames/frame-function.js';
import type { ScheduledCall } from '../../src/codegen/c/frames/schedule.js';

/** For each frame function, how often one frame calls it, and the trip counts of one call. */
export function tripCountsOf(
  calls: readonly ScheduledCall[],
  blockSize: number,
  isWorst: boolean,
): { times: number; trips: TripCounts }[] {
  let [times, frames] = [1, blockSize];
  return calls.map(({ callee: { inputs, outputs }, chunk = Infinity }) => {
    const chunks = Math.max(1, Math.ceil(frames / chunk));
    // Inputs left over from the frame before can complete one step more.
    const steps = (isWorst ? Math.ceil((times * frames) / inputs) / times : frames / inputs) / chunks;
    const trips = { frames: frames / chunks, steps, isWorst };
    [times, frames] = [times * chunks, steps * outputs];
    return { times, trips };
  });
}
