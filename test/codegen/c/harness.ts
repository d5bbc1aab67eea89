import { execFileSync } from 'node:child_process';
import { mkdtempSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { Machine } from '../../../sim/core/machine.js';
import { readElf } from '../../../sim/elf/elf.js';
import { buildElf, CALLABLE_FLAGS } from '../../../sim/toolchain/build.js';
import { generateC } from '../../../src/codegen/c/index.js';
import { OverflowError } from '../../../src/common/errors.js';
import { ReferenceEngine } from '../../../src/engines/reference.js';
import { createSamples } from '../../../src/fixed/arithmetic.js';
import { fitsIn } from '../../../src/fixed/format.js';
import { portCounts } from '../../../src/kernel/graph.js';

// A subject is { label, program, input, optimise?, sets? }. `sets` are [index, code] pairs, made half way through.

export const STRICT = ['-std=c99', '-pedantic', '-Wall', '-Wextra', '-Wconversion', '-Wshadow', '-Wundef', '-Werror'];
const SANITISED = ['-fsanitize=undefined,address', '-fno-sanitize-recover=all'];
const RUNNER = readFileSync(new URL('runner.c', import.meta.url), 'utf8');
const [END, PROCESS, PROCESS_IN_PLACE, SET] = [0, 1, 2, 3];
const REPLY_WORDS = 1 << 18;

/** Lengths that meet every remainder of the unrolled loops, and run past the buffers between frame functions. */
const FRAMES = [1, 0, 7, 2, 3, 4, 67, 5, 8, 1, 131, 6, 16];

const worksInPlace = (program) =>
  portCounts(program).inputs * portCounts(program).outputs === 1 &&
  program.stages.reduce((rate, { kernel }) => (rate * kernel.outputs.length) / kernel.inputs, 1) <= 1 + 1e-9;

function commandsOf({ program, input, sets = [] }) {
  const commands = [];
  let waiting = sets;
  for (let [done, call] = [0, 0]; done < input.length; call++) {
    const samples = input.slice(done, done + FRAMES[call % FRAMES.length] * portCounts(program).inputs);
    commands.push({
      kind: call % 3 > 0 && worksInPlace(program) ? PROCESS_IN_PLACE : PROCESS,
      offset: call % 4,
      samples,
    });
    done += samples.length;
    if (done < input.length / 4) continue;
    commands.push(...waiting.map(([index, code]) => ({ kind: SET, index, code })));
    waiting = [];
  }
  return commands;
}

const scriptOf = (commands) =>
  Int32Array.from([
    ...commands.flatMap(({ kind, offset, samples, index, code }) =>
      kind === SET ? [kind, index, code] : [kind, offset, samples.length, ...samples],
    ),
    END,
  ]);

/** What the reference engine does with the same commands. It takes a sample at a time, to keep what precedes a trap. */
function expectedOf(subject) {
  const { program } = subject;
  const engine = new ReferenceEngine(program, 1);
  const parameters = program.stages.flatMap(({ kernel }, stage) =>
    kernel.parameters.map(({ format }, parameter) => ({ stage, parameter, format })),
  );
  const outcome = { output: [], counts: [], refusals: [], trap: undefined };
  for (const { kind, samples, index, code } of commandsOf(subject)) {
    if (kind === SET) {
      const fits = index in parameters && fitsIn(BigInt(code), parameters[index].format.bits);
      if (fits) engine.setParameter({ ...parameters[index], code: BigInt(code) });
      outcome.refusals.push(!fits);
      continue;
    }
    const before = outcome.output.length;
    try {
      for (const sample of outcome.trap ? [] : samples)
        outcome.output.push(...engine.process(createSamples(program.format, 1).fill(sample)));
    } catch (error) {
      if (!(error instanceof OverflowError)) throw error;
      const { block, node, sample } = error.where;
      outcome.trap = { block, node, sample };
    }
    outcome.counts.push(outcome.output.length - before);
  }
  return outcome;
}

function outcomeOf(subject, reply) {
  const outcome = { output: [], counts: [], refusals: [], trap: undefined };
  let at = 0;
  for (const { kind } of commandsOf(subject)) {
    const word = reply[at++];
    if (kind === SET) outcome.refusals.push(word !== 0);
    else {
      if (word < 0) throw new Error(`${subject.label} wrote past MAX_OUTPUT_FRAMES.`);
      outcome.counts.push(word);
      outcome.output.push(...reply.subarray(at, at + word));
      at += word;
    }
  }
  if (at < reply.length) {
    const [block, node] = new TextDecoder().decode(Uint8Array.from(reply.subarray(at + 1))).split('\0');
    outcome.trap = { block, node, sample: reply[at] };
  }
  return outcome;
}

/** One translation unit for all the subjects, since starting a compiler costs more than most of them. */
function filesOf(subjects) {
  const files = { 'runner.c': RUNNER };
  const entries = subjects.map(({ program, optimise }) => {
    const name = `p${subjects.findIndex((other) => other.program === program && other.optimise === optimise)}`;
    const generated = generateC(program, { name, optimise }).files;
    Object.assign(files, { [`${name}.h`]: generated[`${name}.h`], [`${name}.inc`]: generated[`${name}.c`] });
    return `X(${name}, ${name.toUpperCase()}, ${program.format === 'q15' ? 'int16_t' : 'int32_t'})`;
  });
  const lines = [
    ...Object.keys(files).flatMap((file) => (file.endsWith('.inc') ? [`#include "${file}"`] : [])),
    `#define PROGRAMS(X) ${[...new Set(entries)].join(' ')}`,
    `#define SUBJECTS(X) ${entries.join(' ')}`,
  ];
  return { ...files, 'subjects.h': `${lines.join('\n')}\n` };
}

/** Writes the files into a folder of their own for the length of `action`. */
export function inFolder(files, action) {
  const cwd = mkdtempSync(join(tmpdir(), 'fxsim-test-'));
  try {
    for (const [name, text] of Object.entries(files)) writeFileSync(join(cwd, name), text);
    const env = { ...process.env, ASAN_OPTIONS: 'detect_leaks=0' };
    return action((command, args = [], input = undefined) =>
      execFileSync(command, args, { cwd, env, input, maxBuffer: 1 << 28, stdio: 'pipe' }),
    );
  } finally {
    rmSync(cwd, { recursive: true, force: true });
  }
}

function repliesOnHost(files, scripts) {
  const input = Buffer.concat(
    scripts.flatMap((script) => [Int32Array.of(script.length), script].map(({ buffer }) => Buffer.from(buffer))),
  );
  const bytes = inFolder(files, (run) => {
    run('gcc', [...STRICT, ...SANITISED, 'runner.c', '-o', 'runner']);
    return run('./runner', [], input);
  });
  const words = new Int32Array(new Uint8Array(bytes).buffer);
  let at = 0;
  return scripts.map(() => {
    const start = at + 1;
    at = start + words[at];
    return words.subarray(start, at);
  });
}

async function repliesOnCore(files, scripts, core, flags) {
  const elf = readElf(await buildElf({ core, files, flags: [...STRICT, ...flags, ...CALLABLE_FLAGS] }), 'runner.elf');
  const machine = new Machine(elf, { core });
  const [script, reply] = [machine.allocate(4 * REPLY_WORDS), machine.allocate(4 * REPLY_WORDS)];
  return scripts.map((words, subject) => {
    machine.write(script, words);
    const state = machine.allocate(machine.call('state_bytes', [subject]).result, 'the state');
    const { result } = machine.call('run', [subject, state, script, reply]);
    return new Int32Array(machine.read(reply, 4 * result).buffer);
  });
}

/** What each subject's C does on `host`, under the sanitisers, or on a simulated core. */
export async function outcomesOn(place, subjects, flags = ['-O2']) {
  const [files, scripts] = [filesOf(subjects), subjects.map((subject) => scriptOf(commandsOf(subject)))];
  const replies = place === 'host' ? repliesOnHost(files, scripts) : await repliesOnCore(files, scripts, place, flags);
  return subjects.map((subject, index) => outcomeOf(subject, replies[index]));
}

const expectations = new WeakMap();

export function expectationOf(subject) {
  if (!expectations.has(subject)) expectations.set(subject, expectedOf(subject));
  return expectations.get(subject);
}

/** How each subject's C departs from the reference engine: nothing, if all is well. */
export async function departuresOn(place, subjects, flags) {
  const outcomes = await outcomesOn(place, subjects, flags);
  return subjects.flatMap((subject, index) => {
    const departure = departureOf(outcomes[index], expectationOf(subject), subject.program);
    return departure ? [`${subject.label}: ${departure}`] : [];
  });
}

function departureOf(actual, expected, { stages }) {
  const differs = (key) => JSON.stringify(actual[key]) !== JSON.stringify(expected[key]);
  const report = (key) => `${key} is ${JSON.stringify(actual[key])}, not ${JSON.stringify(expected[key])}`;
  const wrong = expected.output.findIndex((code, index) => actual.output[index] !== code);
  if (differs('trap')) return report('trap');
  if (wrong >= 0) return `output ${wrong} is ${actual.output[wrong]}, not ${expected.output[wrong]}`;
  if (differs('refusals')) return report('refusals');
  // The engine drops all outputs of the input frame that traps; the C keeps those that were complete.
  const mayKeepMore = expected.trap && stages.some(({ kernel }) => kernel.outputs.length > 1);
  return differs('counts') && !mayKeepMore ? report('counts') : undefined;
}
