import { parseAssignments } from '../../pipeline/assignments.js';
import { changeControls } from '../../pipeline/controls.js';
import { spelling } from '../../pipeline/normalise.js';
import type { Pipeline } from '../../pipeline/pipeline.js';
import type { SerialOptions } from '../shared/serial-port.js';
import { connectBoard } from './board.js';
import type { BoardInfo, ControlsByBlock } from './info.js';

export interface SetResult {
  readonly board: BoardInfo;
  /** Every block that has been set since the board started, with all of its controls. */
  readonly controls: ControlsByBlock;
}

/** The work of `fxsim board set`. */
export async function setOnBoard(
  pipeline: Pipeline,
  assignments: readonly string[],
  options: SerialOptions,
): Promise<SetResult> {
  const changes = parseAssignments(pipeline, assignments);
  // Opening the port resets some boards, so a wrong name is refused first. Values are judged with the board's others.
  for (const [block, values] of Object.entries(changes)) {
    const known = Object.keys(changeControls(pipeline, block, {}).values);
    const unknown = Object.keys(values).find((control) => spelling(control, known) === undefined);
    if (unknown !== undefined) changeControls(pipeline, block, { [unknown]: 0 });
  }
  const board = await connectBoard(pipeline, options);
  try {
    return { board: board.info, controls: await board.set(changes) };
  } finally {
    await board.close();
  }
}
