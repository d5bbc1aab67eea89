import { lazy } from '../../common/lazy.js';
import { unlessRefused } from '../../pipeline/edits.js';
import type { Pipeline } from '../../pipeline/pipeline.js';
import { byStages } from '../linear/models.js';
import type { HeldSetting } from '../review.js';
import { type Coverage, coverageOf } from './coverage.js';
import { type HardSettings, hardSettings } from './hard-settings.js';
import { type Point, SettingSpace } from './space.js';

/** What the searches of a chain's settings have found. None of it depends on the input's level or on the target. */
export interface ChainSettings {
  readonly space: SettingSpace;
  readonly hard: () => HardSettings;
  /** The hard settings other than the start, each with the stages as they are when fixed there. */
  readonly held: () => readonly (HeldSetting & Pick<Pipeline, 'stages'>)[];
  readonly coverage: () => Coverage;
}

export const settingsOf = byStages((pipeline: Pipeline): ChainSettings => {
  const space = new SettingSpace(pipeline);
  const hard = lazy(() => hardSettings(space));
  const held = lazy(() => {
    const byLabel = new Map<string, Point>();
    for (const point of space.groups.length > 0 ? hard().all : []) {
      if (!byLabel.has(space.describe(point))) byLabel.set(space.describe(point), point);
    }
    // The start is checked anyway, unless there is a sweep: that moves on from its start, so it must be held there too.
    if (space.swept.length === 0) byLabel.delete(space.describe(space.start));
    return [...byLabel].flatMap(([label, point]) => {
      const still = unlessRefused(() => space.pipelineAt(point));
      return still ? [{ point, label, stages: still.stages }] : [];
    });
  });
  return { space, hard, held, coverage: lazy(() => coverageOf(space, hard)) };
});
