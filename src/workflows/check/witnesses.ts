import { atFrame, type Replay, type TimedChange } from '../../analysis/range/replay.js';
import { reviewsOf, type Survey } from '../../analysis/survey.js';
import type { Host } from '../../host/host.js';
import type { Finding } from '../../verdict/finding.js';

/** An input that shows a fault when `fxsim run` replays it from reset. */
export interface Witness {
  readonly kind: 'overflow' | 'limit-cycle';
  readonly block: string;
  readonly node: string;
  readonly frames: number;
  /** The calls of `set` to make on the way, in order: each just before its `frame`, counted from 0. */
  readonly set: readonly TimedChange[];
  /** Where it was saved, as little-endian codes of one channel, or of the pipeline's inputs interleaved. */
  readonly file: string | null;
}

type Shown = Pick<Witness, 'kind' | 'block' | 'node'> & { readonly replay: Replay };

function cycleWitnesses(survey: Survey): Shown[] {
  // A sweep cannot be held still, so what was seen that way has no input to replay.
  const reviews = survey.space.swept.length > 0 ? [survey.start] : reviewsOf(survey);
  return reviews.flatMap(({ limitCycles, setting }) =>
    (limitCycles()?.cycles ?? []).flatMap(({ kind, outputAmplitude, block, node, witness }): Shown[] => {
      if (!witness || (kind === 'granular' && outputAmplitude === 0)) return [];
      const changes = setting ? atFrame(0, survey.space.changes(setting.point)) : [];
      return [{ kind: 'limit-cycle', block, node, replay: { codes: witness, changes } }];
    }),
  );
}

/** The witnesses that a survey found, saved in `folder` if one is given. */
export function witnessesOf(
  host: Host,
  survey: Survey,
  findings: readonly Finding[],
  folder: string | undefined,
  inputs: readonly string[],
): Witness[] {
  const onSet = findings.some(({ code }) => code === 'overflow-on-set') ? survey.overflowOnSet() : undefined;
  const overflows = [...(onSet ? [{ ...onSet, witness: onSet.replay }] : []), ...survey.worstCases()].flatMap(
    ({ block, node, witness }): Shown[] => (witness ? [{ kind: 'overflow', block, node, replay: witness }] : []),
  );
  const files: Record<string, Uint8Array> = {};
  const witnesses = [...overflows, ...cycleWitnesses(survey)].map(
    ({ kind, block, node, replay: { codes, changes } }): Witness => {
      const stem = `${kind}-${block}-${node}`.replace(/[^\w.-]+/g, '_').slice(0, 80);
      const taken = Object.keys(files).filter((name) => name.toLowerCase().startsWith(stem.toLowerCase())).length;
      const name = `${stem}${taken > 0 ? `~${taken + 1}` : ''}.raw`;
      files[name] = new Uint8Array(codes.buffer, codes.byteOffset, codes.byteLength);
      return {
        kind,
        block,
        node,
        frames: codes.length / survey.pipeline.inputs.length,
        set: changes,
        file: folder === undefined ? null : host.pathIn(folder, name),
      };
    },
  );
  if (folder !== undefined && witnesses.length > 0) host.writeFolder(folder, files, inputs);
  return witnesses;
}
