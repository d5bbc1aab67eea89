// Cycles on the simulated core, as `--measure` gives them.
import { createHash } from 'node:crypto';
import { appendFileSync, existsSync, readFileSync } from 'node:fs';
import type { Cost } from '../../sim/cost/cost.js';
import { timingOf } from '../../sim/estimate/timing.js';
import { measureProgram } from '../../sim/measure/measure.js';
import { generateC } from '../../src/codegen/c/index.js';
import type { Target } from '../../src/pipeline/target.js';
import type { Case } from './corpus.js';

export type Cycles = Pick<Cost, 'cyclesPerSample' | 'worstFrameCycles'>;
export type Simulate = (subject: Case, target: Target) => Promise<Cycles>;

/**
 * With a `file`, figures are kept there from run to run, so that a change to the estimate alone needs no simulation.
 * They are filed under the generated C and the target: delete the file when the simulator or the compiler changes.
 */
export function simulator(file?: string): Simulate {
  const lines = file && existsSync(file) ? readFileSync(file, 'utf8').split('\n').filter(Boolean) : [];
  const known = new Map<string, Cycles>(lines.map((line) => JSON.parse(line)));
  const digests = new Map<Case, string>();
  return async (subject, target) => {
    const { program, blockSize, optimise } = subject;
    const digest = digests.get(subject) ?? digestOf(subject);
    digests.set(subject, digest);
    const key = `${digest}, frames of ${blockSize}, ${timingOf(target)}`;
    const kept = known.get(key);
    if (kept) return kept;
    const { cyclesPerSample, worstFrameCycles } = await measureProgram(program, target, { blockSize, optimise });
    const cycles = { cyclesPerSample, worstFrameCycles };
    known.set(key, cycles);
    if (file) appendFileSync(file, `${JSON.stringify([key, cycles])}\n`);
    return cycles;
  };
}

const digestOf = ({ program, optimise }: Case): string =>
  createHash('sha256')
    .update(JSON.stringify(generateC(program, { name: 'chain', optimise }).files))
    .digest('hex');
