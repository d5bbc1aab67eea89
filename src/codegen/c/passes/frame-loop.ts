import type { Statement } from '../arithmetic/body.js';
import { isMainline } from '../text/paths.js';
import { block, plus, times, typeOf } from '../text/syntax.js';
import { type Load, overhead, type Pass, type SampleWord, type Stretch, type Unit } from './pass.js';

/** The loop that takes `frames` samples from `in` through a step function. */
export interface FrameLoop {
  readonly lines: () => string[];
  /** How many samples it wrote, as C. */
  readonly written: string;
  /** The steps in one turn. */
  readonly unroll: number;
  /** The registers that it keeps for itself. */
  readonly pointers: number;
  /** Its own work in one call, without the steps'. */
  readonly work: (load: Load) => Stretch[];
}

interface Stepping {
  readonly inputs: number;
  readonly outputs: number;
  readonly ports: Pass['ports'];
  readonly inWord: SampleWord;
  /** The call of one step, as C. */
  readonly call: (from: string, to: string) => string;
}

/** Unrolled, a chain of states is renamed instead of moved, and the steps share the loop's test. */
function unrollOf({ path, optimise }: Unit, statements: readonly Statement[]): number {
  const ops = statements.flatMap((statement) => statement.ops);
  const isSlow = ops.some((op) => /^(call|turn|divide|root)/.test(op));
  if (optimise === 'size' || path === 'portable' || isSlow) return 1;
  if (isMainline(path)) return ops.length <= 12 ? 4 : ops.length <= 24 ? 2 : 1;
  return ops.length <= 12 && !ops.some((op) => /64|high/.test(op)) ? 2 : 1;
}

const advance = (pointer: string, samples: number): string =>
  samples > 1 ? `${pointer} += ${samples};` : `${pointer}++;`;

/** For a step that takes one frame and cannot fail. */
export function plainLoop(
  unit: Unit,
  { outputs, ports, inWord, call }: Stepping,
  statements: readonly Statement[],
): FrameLoop {
  const unroll = outputs * ports.outputs * ports.inputs === 1 ? unrollOf(unit, statements) : 1;
  const type = typeOf(inWord);
  const single = [`${call('in', 'out')};`, advance('in', ports.inputs), advance('out', outputs * ports.outputs)];
  // On a core with a load pipeline, two loads side by side overlap.
  const twoSteps = (at: number): string[] =>
    isMainline(unit.path)
      ? [
          `const ${type} x${at}[2] = {in[${at}], in[${at + 1}]};`,
          `${call(`x${at}`, plus('out', at))};`,
          `${call(`x${at} + 1`, plus('out', at + 1))};`,
        ]
      : [at, at + 1].map((k) => `${call(plus('in', k), plus('out', k))};`);
  const lines = (): string[] => {
    if (unroll === 1) return block('for (size_t n = frames; n > 0; n--)', single);
    const turn = Array.from({ length: unroll / 2 }, (_, k) => twoSteps(2 * k)).flat();
    return [
      `const ${type} *const end = in + frames;`,
      ...block(`for (size_t n = frames % ${unroll}; n > 0; n--)`, single),
      ...block(`for (; in != end; in += ${unroll}, out += ${unroll})`, turn),
    ];
  };
  const work = ({ frames }: Load): Stretch[] => [
    overhead(['loop'], Math.floor(frames / unroll) + (frames % unroll), unroll > 1 ? 2 : 1),
    overhead(unroll > 1 ? ['unrolled'] : [], 1),
  ];
  return { lines, written: outputs > 1 ? `frames * ${outputs}` : 'frames', unroll, pointers: 3, work };
}

/** Where the inputs of a step that is not yet whole are kept, and how many there are. */
interface Waiting {
  readonly samples: string;
  readonly count: string;
}

/** The count of inputs before this call, and the program's input frame for such a count. */
interface Trapping {
  readonly seen: string;
  readonly frameOf: (sample: string) => string;
}

/** For a step that takes several frames, or can trap. */
export function countingLoop(
  { inputs, outputs, ports, inWord, call }: Stepping,
  waiting?: Waiting,
  trapping?: Trapping,
): FrameLoop {
  const gather = ({ samples, count }: Waiting): string[] => [
    `const ${typeOf(inWord)} *first = in + ${times('i', ports.inputs)};`,
    `if (${count} == 0 && frames - i >= ${inputs}) {`,
    `    i += ${inputs};`,
    ...block('} else', [
      ports.inputs > 1
        ? `memcpy(${samples} + ${count} * ${ports.inputs}, in + i++ * ${ports.inputs}, ${ports.inputs} * sizeof *in);`
        : `${samples}[${count}] = in[i++];`,
      `if (++${count} < ${inputs}) continue;`,
      `${count} = 0;`,
      `first = ${samples};`,
    ]),
  ];
  const step = call(
    waiting ? 'first' : `in + ${times('i++', ports.inputs)}`,
    `out + ${times('written', ports.outputs)}`,
  );
  const guard = ({ seen, frameOf }: Trapping): string[] => [
    `const int32_t site = ${step};`,
    ...block('if (site != 0)', [
      'state->trap_site = site;',
      `state->trap_frame = ${frameOf(`${seen} + i - 1`)};`,
      'break;',
    ]),
  ];
  const lines = (): string[] => [
    'size_t written = 0;',
    ...block('for (size_t i = 0; i < frames;)', [
      ...(waiting ? gather(waiting) : []),
      ...(trapping ? guard(trapping) : [`${step};`]),
      `written += ${outputs};`,
    ]),
    ...(trapping ? [`${trapping.seen} += frames;`] : []),
  ];
  // Where frames do not hold whole steps, about one step's inputs a call go through the waiting place.
  const work = ({ frames, steps }: Load): Stretch[] => [
    overhead(waiting ? ['loop', 'gather'] : ['loop'], steps),
    overhead(trapping ? ['trap'] : [], 1),
    ...(waiting
      ? [overhead(['loop', 'load', 'index', 'store', 'gather'], frames % inputs === 0 ? 0 : Math.min(frames, inputs))]
      : []),
  ];
  return { lines, written: 'written', unroll: 1, pointers: waiting ? 6 : 4, work };
}
