import type { Kernel } from '../../../kernel/graph.js';
import {
  exactly,
  fullRange,
  hull,
  rangeBeforeOverflow,
  rangeFits,
  roundedRange,
  spanning,
} from '../../../kernel/range.js';
import { type Accumulator, narrowed, narrowNote, planAccumulator, settle } from '../arithmetic/accumulator.js';
import { Body, printed, type Statement } from '../arithmetic/body.js';
import { compact, type Expression, element, literal, named, shiftUp, typeFor } from '../arithmetic/expression.js';
import { wordRange } from '../arithmetic/products.js';
import { type BasicBlock, once, overhead, repeated } from '../basic-block.js';
import { type Partition, scopeOf } from '../loops/fission.js';
import { Ring, stored, wordFor } from '../memory/ring.js';
import { Convolver, MOST_WINDOWS, OVERREAD } from '../sums/convolution.js';
import { block, cFunction, comment, initialised, list, typeOf } from '../text/syntax.js';
import { type StageContext, scalarMember, type TranslationUnit } from '../translation-unit.js';
import type { Conversion, Filter } from './filter.js';
import { type FrameFunction, frameFunctionHead, type TripCounts } from './frame-function.js';

function converted(body: Body, conversion: Conversion, start: Expression, source?: Accumulator): Expression {
  return conversion.reduce((value, node, index) => {
    if (node.op === 'shift') return body.hold('scaled', shiftUp(value, node.bits));
    const { bits } = node.format;
    const result = narrowed(body, node, value, index === 0 ? { source } : {});
    const range = rangeFits(result.range, bits) ? result.range : fullRange(bits);
    const canOverflow = !rangeFits(roundedRange(value.range, node.shift, node.rounding), bits);
    return body.hold('y', compact({ ...result, range }), narrowNote(node, canOverflow));
  }, start);
}

/** One accumulator that is wide enough for every phase. */
function accumulatorOf(kernel: Kernel, { sums, after: [next] }: Filter): Accumulator {
  const exact = hull([exactly(0n), ...sums.map((sum) => rangeBeforeOverflow(kernel, sum))]);
  const consumer = next?.op === 'narrow' ? next : undefined;
  return planAccumulator(sums[0], { name: 'acc', exact, canTrap: false, consumer });
}

/**
 * The filter's delay line. At an unchanged rate inputs are pushed in batches, so it has room for one more batch, its
 * size is a multiple of the batch, and it is fully mirrored.
 */
function ringOf(unit: TranslationUnit, hint: string, { line, phases }: Filter, keepsRate: boolean): Ring {
  const reach = Math.max(...phases.map(({ delay, taps }) => delay + taps.length));
  const size = keepsRate ? Math.ceil((reach + MOST_WINDOWS - 1) / MOST_WINDOWS) * MOST_WINDOWS : reach;
  const window = Math.max(keepsRate ? size : 0, ...phases.map(({ taps }) => taps.length + OVERREAD));
  return new Ring(unit, `${hint} line`, line, size, window, 'at');
}

/**
 * The batches in one call. Samples are processed singly until the ring's position is a multiple of the batch size,
 * which it always is if `frames` is.
 */
function batchesIn({ frames, isWorst }: TripCounts, size: number): number {
  if (frames % size === 0) return frames / size;
  const starts = Array.from({ length: size }, (_, start) => start).filter(
    (start) => frames % 2 !== 0 || start % 2 === 0,
  );
  const counts = starts.map((start) => Math.max(0, Math.floor((frames - start) / size)));
  return isWorst ? Math.min(...counts) : counts.reduce((sum, count) => sum + count) / counts.length;
}

/**
 * The frame function of an FIR filter. It loops over tables, so its code does not grow with its taps or its rates.
 * Inputs go straight into the ring, and at an unchanged rate several outputs share each load of a tap.
 */
export function filterFrameFunction(
  unit: TranslationUnit,
  stage: StageContext,
  partition: Partition,
  filter: Filter,
): FrameFunction {
  const { kernel, inWord, outWord } = partition;
  const [inputs, outputs] = [kernel.inputs, filter.phases.length];
  const hint = `${stage.name} ${scopeOf(partition)}`;
  const [name, delaysName] = [unit.names.claim(hint), unit.names.claim(hint, 'delays')];

  const keepsRate = inputs === 1 && outputs === 1;
  const ring = ringOf(unit, hint, filter, keepsRate);
  // One more zero tap makes an odd delay even, and so keeps the loads of pairs aligned.
  const phases = filter.phases.map(({ delay, taps }) =>
    keepsRate && unit.instructionSet === 'dsp' && delay % 2 === 1
      ? { delay: delay - 1, taps: [0n, ...taps] }
      : { delay, taps },
  );
  const length = Math.max(...phases.map(({ taps }) => taps.length));
  const rows = phases.map(({ taps }) => Array.from({ length }, (_, i) => taps[i] ?? 0n));
  const counters = [
    ['at', 'where the newest sample is'],
    ...(inputs > 1 ? [['waiting', 'inputs since the last step']] : []),
  ].map(([local, note]) => {
    const member = unit.memberNames.claim(hint, local);
    unit.members.push(scalarMember(member, 'int32_t', note));
    return { local, member };
  });

  const accumulator = accumulatorOf(kernel, filter);
  const { wide } = accumulator;
  const convolver = new Convolver(unit, {
    hint,
    sum: accumulator,
    rows,
    word: ring.word,
    samples: ring.samples,
    mayBeUnrolled: true,
  });
  const [one, several] = [convolver.one(), keepsRate ? convolver.several() : undefined];

  const body = new Body(unit.prefix);
  const inputRange = partition.source === undefined ? fullRange(inWord) : kernel.nodes[partition.source].range;
  const input = (index: number): Expression =>
    converted(body, filter.before, body.hold('x', element(`in[${index}]`, inputRange, inWord)));
  const give = (index: string, word: Expression): void => {
    const sum = settle(body, accumulator, body.constant('acc', word, accumulator.note));
    body.effect(`out[${index}] = ${stored(compact(converted(body, filter.after, sum, accumulator)), outWord)};`, [
      'store',
    ]);
  };
  const delays = spanning(phases.map(({ delay }) => BigInt(delay)));
  const delayWord = wordFor(rangeFits(delays, 16) ? 16 : 32);
  const hasDelays = delays.min !== delays.max;
  const window = (): Expression =>
    ring.window(body, hasDelays ? element(`${delaysName}[n]`, delays, delayWord, ['lookup']) : literal(delays.min));
  const sumAt = (row?: string): Expression => {
    const address = window();
    return {
      ...named(`${one.name}(${convolver.argumentsFor(address, row)})`, wordRange(wide)),
      ops: [...address.ops, ...(row ? ['index' as const] : []), 'call'],
    };
  };
  const part = (write: () => void): Statement[] => {
    write();
    return body.finish();
  };
  const basicBlock = (statements: readonly Statement[], times: number): BasicBlock => ({
    ...once(statements, 5),
    times,
  });

  const taking = part(() => ring.push(body, input(0)));
  const giving = part(() => give('0', sumAt(outputs > 1 ? 'n' : undefined)));
  const windows = several?.windows ?? 0;
  const together = part(() => {
    if (!several) return;
    ring.pushTogether(
      body,
      Array.from({ length: windows }, (_, k) => () => input(k)),
    );
    const address = window();
    body.effect(`${several.name}(${convolver.argumentsFor(address)}, sums);`, [...address.ops, 'batch']);
    // The newest window comes first.
    for (let k = 0; k < windows; k++) give(`${k}`, named(`sums[${windows - 1 - k}]`, wordRange(wide)));
  });

  const loop = (): string[] => {
    const output = [...printed(giving), 'out++;'];
    const single = [
      ...printed(taking),
      'in++;',
      ...(inputs > 1 ? [`if (++waiting < ${inputs}) continue;`, 'waiting = 0;'] : []),
      ...(outputs > 1 ? block(`for (int32_t n = 0; n < ${outputs}; n++)`, output) : output),
    ];

    const batch = [
      `${typeFor(wide)} sums[${windows}];`,
      ...printed(together),
      `in += ${windows};`,
      `out += ${windows};`,
      'continue;',
    ];
    return block('while (in != end)', [
      ...(several ? block(`if (end - in >= ${windows} && (at & ${windows - 1}) == 0)`, batch) : []),
      ...single,
    ]);
  };
  const rates = keepsRate ? '' : `, ${outputs} out for every ${inputs} in`;
  unit.definitions.push(
    {
      name: delaysName,
      lines: () =>
        initialised(
          `static const ${typeOf(delayWord)} ${delaysName}[${outputs}]`,
          list(phases.map(({ delay }) => delay)),
        ),
    },
    {
      name,
      lines: () => [
        ...comment(`"${stage.name}": a filter${rates}.`),
        ...cFunction(frameFunctionHead(unit, name, inWord, outWord), [
          `const ${typeOf(inWord)} *const end = in + frames;`,
          ...(keepsRate ? [] : [`const ${typeOf(outWord)} *const first = out;`]),
          ...counters.map(({ local, member }) => `int32_t ${local} = state->${member};`),
          ...loop(),
          ...counters.map(({ local, member }) => `state->${member} = ${local};`),
          keepsRate ? 'return frames;' : 'return (size_t)(out - first);',
        ]),
      ],
    },
  );

  const work = (trips: TripCounts): BasicBlock[] => {
    const batches = several ? batchesIn(trips, windows) : 0;
    const singles = trips.frames - batches * windows;
    const given = keepsRate ? singles : trips.steps * outputs;
    return [
      overhead(['entry', 'copy', 'copy'], 1),
      overhead(['sample'], batches + singles),
      overhead(outputs > 1 ? ['loop'] : [], given),
      basicBlock(taking, singles),
      basicBlock(giving, given),
      ...repeated(one.work, given),
      ...(several ? [basicBlock(together, batches), ...repeated(several.work, batches)] : []),
    ];
  };
  const functions = [name, one.name];
  const tableBytes = convolver.tableBytes + (hasDelays ? (outputs * delayWord) / 8 : 0);
  return {
    name,
    inputs,
    outputs,
    ports: { inputs: 1, outputs: 1 },
    inWord,
    outWord,
    functions,
    firstSite: unit.sites.length + 1,
    tableBytes,
    work,
  };
}
