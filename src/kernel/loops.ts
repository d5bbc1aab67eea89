import { InputError } from '../common/errors.js';
import { LIMITS } from '../common/limits.js';
import { counted, grouped } from '../common/units.js';
import type { Draft, OpenLoop, Value } from './draft.js';
import type { NodeOf } from './graph.js';
import { exactly, fullRange } from './range.js';

/** One iteration: from its number and the carried values, to those values for the next iteration. */
// biome-ignore lint/suspicious/noConfusingVoidType: a body that carries nothing may have no return statement.
export type LoopBody = (counter: Value, ...carried: Value[]) => Value | readonly Value[] | void;

/** Describes `body` once, as a loop, and gives the carried values as the last iteration leaves them. */
export function emitLoop(
  draft: Draft,
  { isTime, ...header }: Omit<OpenLoop, 'id' | 'counter'>,
  body: LoopBody,
  initial: readonly Value[],
): Value[] {
  const { count } = header;
  if (!Number.isInteger(count) || count < 1 || count > LIMITS.arrayElements) {
    throw new InputError(
      typeof count === 'number' ? `A loop cannot run ${count} times.` : "A loop's count must be a plain number.",
      `Give a whole number from 1 to ${grouped(LIMITS.arrayElements)}. To leave iterations out, use select().`,
    );
  }
  if (draft.loops.length >= LIMITS.loopNesting)
    throw new InputError(`Loops are nested more than ${LIMITS.loopNesting} deep.`, 'Merge two of them.');
  const starts = initial.map((value) => draft.indexOf(value));
  const id = draft.nodes.length;
  const open = { ...header, id, isTime, counter: initial[0] };
  draft.loops.push(open);
  open.counter = draft.emit({ op: 'loop', ...header }, { min: 0n, max: BigInt(count - 1) }, 0);
  const carried = initial.map(({ format: { bits, fraction } }, i) =>
    draft.emit({ op: 'carry', initial: starts[i], next: starts[i] }, fullRange(bits), fraction, bits),
  );
  const given = body(open.counter, ...carried);
  // A short arrow function returns its last value whether or not the loop carries one.
  const next = initial.length === 0 ? [] : [given ?? []].flat();
  if (next.length !== initial.length) {
    throw new InputError(
      `A loop carries ${counted(initial.length, 'value')}, and its body returns ${next.length}.`,
      'Return the next value of each, in a list if there are several.',
    );
  }
  const carries = carried.map((value, i) => {
    const carry = draft.indexOf(value);
    const stored = draft.store(next[i], value.format, `the loop's carried value number ${i + 1}`);
    draft.nodes[carry] = { ...(draft.nodes[carry] as NodeOf<'carry'>), next: stored };
    return carry;
  });
  draft.emit({ op: 'end', loop: id }, exactly(0n), 0);
  draft.loops.pop();
  return carries.map((carry) => {
    const { range, format } = draft.nodes[carry];
    return draft.emit({ op: 'result', carry }, range, format.fraction, format.bits);
  });
}

/**
 * Sections in series as one loop, whose body is described under the first of `prefixes`. The sites and states that it
 * makes are repeated under each of the others.
 */
export function emitCascade(
  draft: Draft,
  prefixes: readonly string[],
  input: Value,
  section: (counter: Value, x: Value) => Value,
): Value {
  const [id, firstSite, firstArray] = [draft.nodes.length, draft.sites.length, draft.arrays.length];
  const [output] = emitLoop(draft, { count: prefixes.length, isUnrollable: true }, section, [input]);
  const under = (prefix: string, name: string): string => prefix + name.slice(prefixes[0].length);
  const sites = draft.sites.slice(firstSite);
  for (const prefix of prefixes.slice(1))
    for (const site of sites) draft.site({ ...site, name: under(prefix, site.name) });
  draft.arrays.forEach((array, index) => {
    if (index < firstArray) return;
    const copies = array.length / prefixes.length;
    const names = Array.from({ length: copies }, () => prefixes.map((prefix) => under(prefix, array.name))).flat();
    draft.arrays[index] = { ...array, names };
  });
  draft.nodes[id] = { ...(draft.nodes[id] as NodeOf<'loop'>), siteStride: sites.length };
  return output;
}
