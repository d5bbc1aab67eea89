// Observes the estimate's error against the simulated core.
//   npx tsx scripts/estimate/main.ts write [CACHE]   rewrites targets/estimate-error.json from the corpus
//   npx tsx scripts/estimate/main.ts check [CACHE]   holds `estimateError` against programs from another seed
// CACHE is a file in which the simulated figures are kept for the next run.
import { estimateProgram } from '../../sim/estimate/estimate.js';
import {
  type ErrorRange,
  estimateError,
  OBSERVED_ERRORS_FILE,
  type ObservedErrors,
} from '../../sim/estimate/margin.js';
import { timingOf } from '../../sim/estimate/timing.js';
import { OverflowError } from '../../src/common/errors.js';
import { writeWholeFile } from '../../src/io/output-file.js';
import { packageFile } from '../../src/io/package-file.js';
import type { Target } from '../../src/pipeline/target.js';
import { table } from '../../src/report/output.js';
import { percent, spread } from '../bench/spread.js';
import { type Case, exampleCases, randomCases } from './corpus.js';
import { type Simulate, simulator } from './simulated.js';
import { OTHERS, SHIPPED } from './targets.js';

const CORPUS = { seed: 1, count: 150 };
const FRESH = { seed: 7919, count: 120 };
const OTHER = 'other profiles';

/** One program on one target. Its range spans the errors of the mean and of the worst frame. */
interface Observation extends ErrorRange {
  readonly subject: Case;
  readonly target: Target;
  readonly mean: number;
}

/** A source that overflows by itself under `overflow: trap` never completes a frame, so it has no cycles to compare. */
async function alwaysTraps(subject: Case, simulate: Simulate): Promise<boolean> {
  try {
    await simulate(subject, SHIPPED[0]);
    return false;
  } catch (error) {
    if (error instanceof OverflowError) return true;
    throw error;
  }
}

/** By shipped target, and under `OTHER` for the rest. */
async function observe(cases: readonly Case[], simulate: Simulate): Promise<Map<string, Observation[]>> {
  const groups = new Map<string, Observation[]>();
  for (const [index, subject] of cases.entries()) {
    if (await alwaysTraps(subject, simulate)) {
      console.log(`Left out, since it traps on every signal: ${subject.label}`);
      continue;
    }
    for (const target of [...SHIPPED, OTHERS[index % OTHERS.length]]) {
      const simulated = await simulate(subject, target);
      const estimated = estimateProgram(subject.program, target, subject.blockSize, subject.optimise);
      const mean = estimated.cyclesPerSample / simulated.cyclesPerSample - 1;
      const worst = estimated.worstFrameCycles / simulated.worstFrameCycles - 1;
      const observation = { subject, target, mean, lowest: Math.min(mean, worst), highest: Math.max(mean, worst) };
      const name = SHIPPED.includes(target) ? target.name : OTHER;
      groups.set(name, [...(groups.get(name) ?? []), observation]);
    }
  }
  return groups;
}

/** Rounded outwards to whole percent. */
const spanOf = (ranges: readonly ErrorRange[]): ErrorRange => ({
  lowest: Math.floor(100 * Math.min(...ranges.map(({ lowest }) => lowest))) / 100,
  highest: Math.ceil(100 * Math.max(...ranges.map(({ highest }) => highest))) / 100,
});

async function write(simulate: Simulate): Promise<void> {
  const cases = [...(await exampleCases(CORPUS.seed)), ...randomCases(CORPUS.count, CORPUS.seed)];
  const groups = await observe(cases, simulate);
  const observed: ObservedErrors = {
    timings: Object.fromEntries(SHIPPED.map((target) => [timingOf(target), spanOf(groups.get(target.name) ?? [])])),
    widest: spanOf([...groups.values()].flat()),
  };
  writeWholeFile(packageFile(OBSERVED_ERRORS_FILE), `${JSON.stringify(observed, null, 2)}\n`, []);
  const rows = [...groups].map(([name, all]) => {
    const { lowest, highest } = spanOf(all);
    const near = all.filter(({ mean }) => Math.abs(mean) <= 0.15);
    const means = spread(all.map(({ mean }) => mean));
    return [name, `${near.length} of ${all.length}`, means, `${percent(lowest)} to ${percent(highest)}`];
  });
  console.log(table([['', 'mean within 15%', 'lowest / median / highest', 'with worst frames'], ...rows], 'lrrr'));
}

async function check(simulate: Simulate): Promise<void> {
  const groups = await observe(randomCases(FRESH.count, FRESH.seed), simulate);
  const isBelow = ({ target, lowest }: Observation): boolean => lowest < estimateError(target).lowest;
  const isAbove = ({ target, highest }: Observation): boolean => highest > estimateError(target).highest;
  const rows = [...groups].map(([name, all]) => {
    const { lowest, highest } = spanOf(all);
    const counts = [all, all.filter(isBelow), all.filter(isAbove)].map(({ length }) => String(length));
    return [name, ...counts, `${percent(lowest)} to ${percent(highest)}`];
  });
  console.log(table([['', 'programs', 'below the range', 'above it', 'seen'], ...rows], 'lrrrr'));
  const outside = [...groups.values()].flat().filter((observation) => isBelow(observation) || isAbove(observation));
  for (const { subject, target, mean } of outside)
    console.log(`${percent(mean)} on ${timingOf(target)}; frames of ${subject.blockSize}; ${subject.label}`);
  // Only an estimate below its range can pass in silence.
  if (outside.some(isBelow)) process.exitCode = 1;
}

const [command, cache] = process.argv.slice(2);
if (command !== 'write' && command !== 'check') {
  console.error('Say "write" or "check", and then perhaps a file to keep the simulated figures in.');
  process.exit(2);
}
await { write, check }[command](simulator(cache));
