import type { ScheduledCall } from '../frames/schedule.js';
import type { Plan } from '../plan.js';
import { block, cFunction, comment, paragraphs, times, typeOf } from '../text/syntax.js';

/** When `in` equals `out` and inputs must be copied ahead, they are processed this many at a time. */
export const IN_PLACE_SAMPLES = 32;

export function processHead({ unit: { prefix }, word }: Plan, name = 'process'): string {
  return `size_t ${prefix}_${name}(${prefix}_state *state, const ${typeOf(word)} *in, ${typeOf(word)} *out, size_t frames)`;
}

/** The C that calls the frame functions from number `index` on. The first takes `count` frames from `source`. */
function callLines(plan: Plan, index: number, source: string, count: string, depth: number): string[] {
  const lines: string[] = [];
  const counter = `count${depth || ''}`;
  for (let [at, from, left] = [index, source, count]; at < plan.calls.length; at++) {
    const call = plan.calls[at];
    if (call.chunk !== undefined && (at > index || left !== counter)) {
      return [...lines, ...chunkLoop(plan, call, at, from, left, depth + 1)];
    }
    const to = call.buffer
      ? `buffer${plan.buffers.indexOf(call.buffer)}`
      : depth > 0
        ? `out + ${times('written', call.callee.ports.outputs)}`
        : 'out';
    lines.push(`${left === counter ? '' : 'size_t '}${counter} = ${call.callee.name}(state, ${from}, ${to}, ${left});`);
    [from, left] = [to, counter];
  }
  return [...lines, depth > 0 ? `written += ${counter};` : `return ${counter};`];
}

function chunkLoop(
  plan: Plan,
  { chunk, callee }: ScheduledCall,
  index: number,
  source: string,
  count: string,
  depth: number,
): string[] {
  const [done, counter] = [`done${depth}`, `count${depth}`];
  // Samples that an earlier function gave before it trapped are still processed, since a later function may trap on one
  // of them, and the trap that is earliest in the signal must be reported.
  const stops =
    plan.unit.sites.length >= callee.firstSite ? [`if (state->trap_site >= ${callee.firstSite}) break;`] : [];
  return block(`for (size_t ${done} = 0; ${done} < ${count}; ${done} += ${chunk})`, [
    `size_t ${counter} = ${count} - ${done} < ${chunk} ? ${count} - ${done} : ${chunk};`,
    ...callLines(plan, index, `${source} + ${times(done, callee.ports.inputs)}`, counter, depth),
    ...stops,
  ]);
}

function runLines(plan: Plan): string[] {
  const { unit, buffers } = plan;
  const calls = callLines(plan, 0, 'in', 'frames', 0);
  return [
    `if (frames == 0${unit.sites.length > 0 ? ' || state->trap_site != 0' : ''}) return 0;`,
    ...buffers.map(({ word, samples }, index) => `${typeOf(word)} buffer${index}[${samples}];`),
    ...(buffers.length > 0 ? ['size_t written = 0;', ...calls, 'return written;'] : calls),
  ];
}

function readingAhead({ unit: { prefix }, word, lead }: Plan): string[] {
  const size = lead + IN_PLACE_SAMPLES;
  return [
    `if (in != out) return ${prefix}_run(state, in, out, frames);`,
    ...comment(`The output can run ${lead} ahead of the input, so work in place reads that far ahead.`),
    `${typeOf(word)} ahead[${size}];`,
    'size_t held = 0, written = 0;',
    ...block('while (frames > 0)', [
      `for (; held < ${size} && frames > 0; frames--) ahead[held++] = *in++;`,
      `const size_t count = frames > 0 ? ${IN_PLACE_SAMPLES} : held;`,
      `written += ${prefix}_run(state, ahead, out + written, count);`,
      'held -= count;',
      'memmove(ahead, ahead + count, held * sizeof *ahead);',
    ]),
    'return written;',
  ];
}

/** The public `process` function, which calls each frame function in order. */
export function processFunction(plan: Plan): string[] {
  if (plan.lead === 0) return cFunction(processHead(plan), runLines(plan));
  return paragraphs([
    cFunction(`${plan.unit.upper}_OUT_OF_LINE ${processHead(plan, 'run')}`, runLines(plan)),
    cFunction(processHead(plan), readingAhead(plan)),
  ]);
}
