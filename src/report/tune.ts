import { counted } from '../common/units.js';
import type { TuneResult } from '../workflows/tune/tune.js';
import { describeMethod } from './budget.js';
import { describeCheck } from './check.js';
import { table, wrap } from './output.js';

export function describeTuning(result: TuneResult): string {
  const { output, reason, candidates, originalCyclesPerSample, blocks, check } = result;
  const choices = blocks.map(({ name, ...choice }) => {
    const stated = Object.entries(choice).filter(([, value]) => value !== undefined);
    return [
      name,
      stated.map(([key, value]) => `${key}: ${Array.isArray(value) ? `[${value.join(', ')}]` : value}`).join(', '),
    ];
  });
  const cycles = `${check.budget.cyclesPerSample.toFixed(1)} cycles a sample (${describeMethod(check.budget)}), where the original is estimated at ${originalCyclesPerSample.toFixed(1)}`;
  const heading =
    reason === null
      ? `The cheapest of ${counted(candidates, 'candidate')} that passes takes ${cycles}. Wrote ${output}:`
      : `Nothing among ${counted(candidates, 'candidate')} fits, so nothing was written. ${reason} The closest:`;
  return [wrap(heading, 0), table(choices), describeCheck(check, output ?? 'the closest candidate')]
    .filter(Boolean)
    .join('\n\n');
}
