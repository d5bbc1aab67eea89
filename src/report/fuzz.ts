import { counted, grouped, significant } from '../common/units.js';
import type { FuzzedProperty, FuzzResult } from '../workflows/fuzz/fuzz.js';
import { table } from './output.js';

function describeOutcome({ outcome, detail, runs, failure }: FuzzedProperty): string[] {
  if (!failure) return [outcome, outcome === 'held' ? `${detail}, on ${counted(runs, 'signal')}` : detail];
  const { severity, frames, originalFrames } = failure;
  const shrunk = frames < originalFrames ? `, shrunk to ${grouped(frames)}` : '';
  return [severity, `"${detail}" fails on signal ${runs}: ${counted(originalFrames, 'sample')}${shrunk}`];
}

/** The heading and the rows that the terminal and the HTML page share. */
export const fuzzHeading = ({ seed, runs, level }: FuzzResult): string =>
  `Sampled, not proved: inputs up to ${significant(level)} of full scale. --fuzz --seed ${seed} --runs ${runs} repeats it.`;

export const fuzzRows = ({ properties }: FuzzResult): string[][] =>
  properties.map((property) => [property.name, ...describeOutcome(property)]);

export function describeFuzz(fuzz: FuzzResult): string {
  const failures = fuzz.properties.flatMap(({ failure }) => failure ?? []);
  const saved = failures.flatMap(({ file }) => (file === null ? [] : [[file]]));
  return [
    `Fuzzing. ${fuzzHeading(fuzz)}`,
    table(fuzzRows(fuzz)),
    ...(saved.length > 0 ? ['Replay with `fxsim run --input`:', table(saved)] : []),
    ...(saved.length < failures.length ? ['--failures DIR saves the inputs behind warnings too.'] : []),
  ].join('\n');
}
