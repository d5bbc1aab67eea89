import { hasWholeRange } from '../../analysis/range/coverage.js';
import { isMeantToIntegrate, stabilityOf } from '../../analysis/stability.js';
import type { Survey } from '../../analysis/survey.js';
import type { Block } from '../../blocks/block.js';
import { BLOCK_FINDING_CODES } from '../../blocks/findings.js';
import { allParts, holderOf } from '../../blocks/series.js';
import { memoised } from '../../common/memoised.js';
import { atEachSetting, type Check, type StaticCheck } from '../evidence.js';
import { type Diagnosis, diagnosis } from '../finding.js';
import { eachOf, offeredBy, partNamed } from '../remedies/options.js';

// What the blocks know of themselves, and what the pipeline leaves unsaid.

const findingsOf = memoised((block: Block) => block.findings?.() ?? []);

const ownFindings = atEachSetting((review, { pipeline }) =>
  allParts(review.pipeline.stages).flatMap(({ name, block }) =>
    findingsOf(block).map(({ code, severity, message, size, changes = [], fault, hint }): Diagnosis => {
      const part = partNamed(pipeline, name);
      const remedies = () => [...eachOf(part, changes), ...(fault ? offeredBy(part, fault) : [])];
      const explanation = { message, fault, approaches: [remedies], hint: hint ?? 'docs/blocks.md lists the options.' };
      return {
        ...diagnosis(code, severity, name, explanation),
        size,
        topic: code === 'option-ignored' ? message : undefined,
      };
    }),
  ),
);

/** A block that says it integrates, and whose feedback is linear and stable. */
function* idleDeclarations({ pipeline }: Survey): Generator<Diagnosis> {
  for (const stage of pipeline.stages.filter(isMeantToIntegrate)) {
    if (stabilityOf(stage, 'ideal').verdict !== 'stable' || (stabilityOf(stage, 'ideal').poleRadius ?? 0) > 1 - 1e-9)
      continue;
    for (const part of allParts([stage]).filter(({ options }) => options.integrator)) {
      yield diagnosis('option-ignored', 'warning', part.name, {
        message: 'The block is declared an integrator, and its design has no pole at DC.',
        approaches: [() => eachOf(part, [{ integrator: false }])],
        hint: 'Remove the key.',
      });
    }
  }
}

export const blockCheck: StaticCheck = {
  codes: BLOCK_FINDING_CODES,
  *run({ survey }) {
    yield* ownFindings(survey);
    yield* idleDeclarations(survey);
  },
};

/** One finding for each block that `set` can take where it was not judged. */
export const rangeCheck: Check = {
  codes: ['range-not-stated'],
  mayFail: ({ pipeline }) => pipeline.settings.require.noOverflow === true,
  run({ pipeline, survey }) {
    const settable = pipeline.stages.flatMap((stage) =>
      stage.kernel.parameters.map(({ name }) => holderOf(stage, name).part),
    );
    return [...new Set(settable)]
      .filter((part) => !hasWholeRange(part))
      .map(({ name, block: { controls } }) => {
        const isUnproved = pipeline.settings.require.noOverflow && survey.coverage()?.uncovered.includes(name);
        const [control] = Object.keys(controls?.initial ?? {});
        return diagnosis('range-not-stated', isUnproved ? 'error' : 'warning', name, {
          message: `The block can be set while it runs, and this verdict covers only the values that it starts with${isUnproved ? ', which is not enough for require.noOverflow' : ''}.`,
          hint: control
            ? `State the range that \`set\` will use, such as tunable: { ${control}: [least, most] }.`
            : 'Check it again with the most extreme values that `set` will use.',
        });
      });
  },
};
