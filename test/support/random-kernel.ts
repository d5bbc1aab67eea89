import fc from 'fast-check';
import { InputError } from '../../src/common/errors.js';
import { ACCUMULATORS, SAMPLE_FORMATS } from '../../src/fixed/arithmetic.js';
import { Q15, Q31 } from '../../src/fixed/format.js';
import { ROUNDINGS } from '../../src/fixed/rounding.js';
import { buildKernel } from '../../src/kernel/build.js';
import { simplify } from '../../src/kernel/simplify.js';

// Random programs that use every operation, with widths, shifts and constants drawn to the edges.

const WIDTHS = [2, 8, 15, 16, 17, 24, 31, 32, 33, 40, 63, 64];

/** Draws from a fixed list of numbers, so that fast-check can shrink the kernel by shrinking the list. */
function chooser(numbers) {
  let next = 0;
  const below = (n) => (numbers[next % numbers.length] + Math.floor(next++ / numbers.length) * 7919) % n;
  const pick = (items) => items[below(items.length)];
  const real = ({ bits, fraction }) => {
    const top = 2 ** (Math.min(bits, 53) - 1);
    const any = Math.floor((below(1 << 30) / 2 ** 29 - 1) * top);
    return (
      pick([-top, top - 1, 0, -1, top / 2, any, any, any, Math.trunc(any / 8), Math.trunc(any / 64)]) / 2 ** fraction
    );
  };
  const format = (most = 64) => {
    const bits = pick(WIDTHS.filter((width) => width <= most));
    return pick([
      { bits: 16, fraction: 15 },
      { bits: 32, fraction: 31 },
      { bits, fraction: bits - 1 - below(Math.min(bits, 5)) },
    ]);
  };
  return { below, pick, real, format };
}

/** What the steps of one kernel share: its memories, and the values that are in scope. */
function workbench(k, inputs, overflows) {
  let count = 0;
  return {
    k,
    inputs,
    overflows,
    pool: [...inputs],
    states: [],
    lines: [],
    arrays: [],
    counters: [],
    name: () => `n${count++}`,
  };
}

/** A value in another format, whatever its own. */
function fit({ k, name }, from, to, { pick }, overflow) {
  const fraction = Math.max(to.fraction, Math.min(from.format.fraction, to.fraction + 40));
  return k.narrow(name(), k.shift(from, from.format.fraction - fraction), to, { rounding: pick(ROUNDINGS), overflow });
}

/** Every value in scope from number `first` on, folded into one, so that none is pruned and a wrong low bit shows. */
function folded(bench, first, to, draws) {
  const { k, pool, overflows } = bench;
  const lowBits = pool
    .slice(first)
    .map((from) => fit(bench, k.shift(from, from.format.fraction - to.fraction), to, draws, 'wrap'));
  return lowBits.reduce((a, b) => k.xor(a, b), fit(bench, pool.at(-1), to, draws, draws.pick(overflows)));
}

function updateStates(bench, first, draws) {
  const { k, pool, states, overflows } = bench;
  for (const state of states.splice(first))
    k.update(state, fit(bench, draws.pick(pool), state.format, draws, draws.pick(overflows)));
}

/** Ways to make one more value. `nested` describes the body of a loop. */
function makersOf(bench, draws, nested) {
  const { k, pool, states, lines, arrays, counters, overflows, name } = bench;
  const { below, pick, real, format } = draws;
  const value = () => pool[pool.length - 1 - below(below(2) ? Math.min(3, pool.length) : pool.length)];
  const modes = () => ({ rounding: pick(ROUNDINGS), overflow: pick(overflows) });
  const narrow = (to, from = value()) => k.narrow(name(), from, to, modes());
  const constant = (of = format(32)) => k.constant(real(of), of);
  const position = (size) => {
    const whole = pick([
      () => k.narrow(name(), k.shift(value(), 6), 'q8.0', { overflow: 'wrap', deliberate: true }),
      () => k.counter(pick([1, 3, size])),
      ...counters.flatMap((counter) => [() => counter, () => k.add(counter, pick(counters))]),
    ])();
    return k.min(k.and(whole, k.integer(127)), k.integer(size - 1));
  };
  /** Lines and arrays are declared outside loops, and written at once, since one that never is would be refused. */
  const memory = (known, declare, write) => {
    const isNew = counters.length === 0 && (known.length === 0 || below(3) === 0);
    if (isNew) known.push(declare());
    if (known.length === 0) throw new InputError('', '');
    const chosen = isNew ? known.at(-1) : pick(known);
    if (!isNew && below(2)) return chosen;
    try {
      write(chosen, narrow(chosen.format));
    } catch {
      write(chosen, k.integer(0));
    }
    return chosen;
  };
  const line = () =>
    memory(
      lines,
      () => k.line(name(), pick([1, 2, 5, 16, 37, 70]), format(32)),
      (to, sample) => k.push(to, sample),
    );
  const newArray = () => {
    const [of, length] = [format(pick([32, 32, 64])), pick([1, 2, 5, 16, 19])];
    return k.array(name(), below(3) ? length : Array.from({ length }, () => real(of)), of);
  };
  const array = () =>
    memory(arrays, newArray, (to, sample) => k.store(to, below(2) ? below(to.length) : position(to.length), sample));
  const table = (size) => {
    const of = format(32);
    return k.table(
      name(),
      Array.from({ length: size }, () => real(of)),
      of,
    );
  };
  const dotOptions = () => ({
    accumulator: pick(ACCUMULATORS),
    ...(below(4) === 0 && { productShift: pick([1, 15, 31, 32]), productRounding: pick(ROUNDINGS) }),
  });
  return [
    () => k[pick(['add', 'subtract', 'multiply'])](value(), pick([value, constant])()),
    () => k[pick(['min', 'max', 'and', 'or', 'xor'])](value(), pick([value, constant])()),
    () => k[pick(['negate', 'abs', 'leadingSignBits'])](value()),
    () => k.shift(value(), below(3) ? below(9) - 4 : k.subtract(position(9), k.integer(below(9)))),
    () => k.select(k[pick(['less', 'equal'])](value(), value()), value(), value()),
    () => narrow(format()),
    () => narrow(k.arithmetic.format),
    () => {
      pool.push(narrow(format(32)));
      return k.residue(pool.at(-1));
    },
    () => {
      const of = format(32);
      return k.parameter(name(), real(of), of);
    },
    () => {
      const of = format();
      states.push(k.state(name(), of, below(3) ? 0 : real(of), below(4) ? {} : { resetEvery: 1 + below(7) }));
      return states.at(-1);
    },
    () => {
      const size = 1 + below(9);
      return k.lookup(table(size), position(size));
    },
    () => {
      const from = line();
      return k.tap(from, below(2) ? below(from.length) : position(from.length));
    },
    () => {
      const [of, operand] = [format(32), format(32)];
      const term = () => [below(5) ? constant(of) : narrow(of), narrow(operand)];
      const terms = [...Array.from({ length: 1 + below(6) }, term), ...(below(4) ? [] : [value()])];
      return k.dot(name(), terms, dotOptions());
    },
    () => {
      const [from, of] = [line(), format(32)];
      const delay = below(Math.min(3, from.length));
      const length = from.length - delay - below(Math.min(3, from.length - delay));
      const taps = Array.from({ length }, () => real(of));
      const mirrored = taps.map((tap, i) => (2 * i < taps.length ? tap : taps[taps.length - 1 - i]));
      const small = taps.map((tap) => tap / taps.length);
      return k.convolve(name(), from, pick([taps, mirrored, small]), { ...dotOptions(), format: of, delay });
    },
    () => {
      const from = array();
      return k.load(from, below(2) ? below(from.length) : position(from.length));
    },
    () => {
      const vectors = [0, 1].map(() => pick([line, array, () => table(pick([3, 16, 19]))])());
      const sizes = vectors.map((vector) => vector.size ?? vector.length);
      const length = Math.max(1, Math.min(...sizes) - below(3));
      const from = sizes.map((size) => (below(2) ? below(size - length + 1) : position(size - length + 1)));
      return k.inner(name(), vectors[0], vectors[1], { ...dotOptions(), length, from });
    },
    () =>
      k.divide(name(), narrow(format(32)), pick([value, constant, () => narrow(format(32))])(), format(40), modes()),
    () => k.sqrt(name(), value(), format(32), modes()),
    () => {
      const list = pick([() => bench.inputs, () => [constant(), constant(), constant()], () => [value(), value()]])();
      return k.pick(list, position(list.length));
    },
    ...(counters.length < 2 ? [nested, nested] : []),
  ];
}

function addValues(bench, steps) {
  const { k, pool, states, counters, overflows } = bench;
  for (let next = 0; next < steps.length; ) {
    const draws = chooser(steps[next++]);
    const loop = () => {
      const body = steps.slice(next, next + 1 + draws.below(4));
      next += body.length;
      const initial = Array.from({ length: 1 + draws.below(2) }, () =>
        fit(bench, draws.pick(pool), draws.format(draws.pick([32, 64])), draws, 'wrap'),
      );
      const iteration = (counter, ...carried) => {
        const [values, declared] = [pool.length, states.length];
        counters.push(counter);
        pool.push(counter, ...carried);
        addValues(bench, body);
        updateStates(bench, declared, draws);
        const first = fit(bench, folded(bench, values, Q31, draws), carried[0].format, draws, 'wrap');
        // The second carried value takes over the first, which shows whether they change at once.
        const rest = carried.slice(1).map(({ format }) => fit(bench, carried[0], format, draws, draws.pick(overflows)));
        pool.length = values;
        counters.pop();
        return [first, ...rest];
      };
      pool.push(...k.loop(draws.pick(counters.length > 0 ? [1, 2, 3] : [1, 2, 3, 8, 9]), iteration, ...initial));
      return pool.pop();
    };
    const maker = draws.pick(makersOf(bench, draws, loop));
    try {
      pool.push(maker());
    } catch (error) {
      // The builder refuses a result of over 64 bits; the kernel goes on without it.
      if (!(error instanceof InputError) || maker === loop) throw error;
    }
  }
}

function describeRandom(k, inputs, { steps, outputs, ports, outputFormat, overflows }) {
  const bench = workbench(k, inputs, overflows);
  addValues(bench, steps);
  const draws = chooser(steps.flat());
  updateStates(bench, 0, draws);
  const to = outputFormat === 'q15' ? Q15 : Q31;
  const any = () => fit(bench, draws.pick(bench.pool), to, draws, draws.pick(overflows));
  const port = (index) => {
    const samples = Array.from({ length: outputs }, (_, i) => (i + index === 0 ? folded(bench, 0, to, draws) : any()));
    if (draws.below(2)) return samples;
    const array = k.array(bench.name(), outputs, to);
    for (const [i, sample] of samples.entries()) k.store(array, i, sample);
    return array;
  };
  return Object.fromEntries(Array.from({ length: ports }, (_, index) => [`out${index}`, port(index)]));
}

/**
 * A `Program` of one to three random kernels. With `trap`, nodes may trap; with `multirate`, rates may change; and with
 * `ports`, it may have several inputs and outputs.
 */
export function randomProgram({ trap = false, multirate = true, ports = false } = {}) {
  const overflows = trap ? ['saturate', 'wrap', 'saturate', 'wrap', 'trap'] : ['saturate', 'wrap'];
  const rate = multirate ? fc.constantFrom(1, 1, 1, 1, 1, 2, 3) : fc.constant(1);
  const portCount = ports ? fc.constantFrom(2, 1, 3) : fc.constant(1);
  const draws = fc.noBias(fc.array(fc.nat(2 ** 30), { minLength: 24, maxLength: 24 }));
  const stage = fc.record({
    inputs: rate,
    outputs: rate,
    format: fc.constantFrom(...SAMPLE_FORMATS),
    steps: fc.array(draws, { minLength: 1, maxLength: 14, size: 'max' }),
  });
  return fc
    .tuple(fc.constantFrom(...SAMPLE_FORMATS), fc.array(stage, { minLength: 1, maxLength: 3 }), portCount, portCount)
    .map(([format, plans, inputCount, outputCount]) => ({
      format,
      stages: plans.map((plan, i) => {
        const [inputFormat, outputFormat] = [i === 0 ? format : plan.format, plans[i + 1]?.format ?? format];
        const arithmetic = {
          format: plan.format,
          rounding: 'half-up',
          overflow: trap && i === 1 ? 'trap' : 'saturate',
          accumulator: 64,
        };
        const own = { ...plan, outputFormat, overflows, ports: i === plans.length - 1 ? outputCount : 1 };
        const inputPorts = Array.from({ length: i === 0 ? inputCount : 1 }, (_, port) => `in${port}`);
        const shape = { inputs: plan.inputs, inputPorts, inputFormat, outputFormat };
        return {
          name: `stage${i}`,
          kernel: simplify(buildKernel(arithmetic, (k, ...inputs) => describeRandom(k, inputs, own), shape)),
        };
      }),
    }));
}

/** Fractions of full scale, drawn to the edges and to near silence. `toSamples` turns them into a format's codes. */
export function edgySignal(length) {
  const sample = fc.oneof(
    fc.constantFrom(-1, 1, 0, 0.5, -0.5, 2 ** -15, -(2 ** -15), 2 ** -31, -(2 ** -31)),
    fc.noBias(fc.integer()).map((code) => code / 2 ** 31),
    fc.noBias(fc.integer()).map((code) => code / 2 ** 35),
  );
  return fc.array(sample, { minLength: length, maxLength: length });
}
