import type { LimitCycle } from '../../analysis/limit-cycle/index.js';
import { counted, formatPercent, formatSeconds, powerRatioDb } from '../../common/units.js';
import { powerSpectrum } from '../../design/spectrum.js';
import { fullScale } from '../../fixed/arithmetic.js';
import { settingLabel, worstCycles, worstReviews } from '../../verdict/figures.js';
import type { Inspection } from '../../workflows/check/check.js';
import { describeTarget } from '../budget.js';
import { figure } from './figure.js';
import { type Content, html, note, tableOf } from './markup.js';
import { COLOURS, type Plot, rangeAround, type Series, scattered, type Zone } from './plot.js';

// Plots of what was run: the error's spectrum, limit cycles, and the schedule.

const [LEAST_SAMPLES, LONGEST_SEGMENT] = [32, 2048];
const MOST_CYCLES = 2;
const LONGEST_ROW_NAME = 20;

export function spectrumContent({ pipeline: { outputRate, format }, survey }: Inspection): Content {
  const { noisiest } = worstReviews(survey);
  const [measurement, setting] = [noisiest.explained(), settingLabel(survey, noisiest)];
  const { ideal, error } = measurement.excerpt;
  if (error.length < LEAST_SAMPLES) return note('The signal is silent, or too short for a spectrum.');
  if (!ideal.every((y) => Math.abs(y) < 1e6))
    return note("The design's output grows without bound, so it has no spectrum.");
  const segment = Math.min(LONGEST_SEGMENT, 2 ** Math.floor(Math.log2(error.length / 4)));
  const density = (power: number): number => powerRatioDb(power, outputRate);
  const [signal, noise] = [ideal, error].map((values) =>
    Array.from(powerSpectrum(Float64Array.from(values), { segment }).subarray(1), density),
  );
  const at = signal.map((_, bin) => ((bin + 1) * outputRate) / segment);
  // A step² / 12 of power, spread evenly over half a cycle a sample.
  const floor = density(1 / fullScale(format) ** 2 / 6);
  const series: Series[] = [
    { label: 'Ideal output', colour: COLOURS.ideal, style: 'line', values: signal },
    { label: 'Error', colour: COLOURS.quantised, style: 'line', values: noise },
    { label: `Rounding once to ${format}`, colour: COLOURS.neutral, style: 'dashed', values: at.map(() => floor) },
  ];
  const plot: Plot = {
    title: `Output and error${setting ? `, with ${setting}` : ''}`,
    shape: 'wide',
    x: { label: 'Frequency, Hz', range: [at[0], outputRate / 2], log: true },
    y: {
      label: 'dB of full scale per Hz',
      range: rangeAround(
        [...signal, ...noise, floor - 10].map((db) => Math.max(db, floor - 30)),
        20,
      ),
    },
    at,
    series,
  };
  const isExact = error.every((value) => value === 0);
  return figure(
    plot,
    `Simulated: the fixed-point output less the ideal, over ${counted(error.length, 'sample')} of ${measurement.signals[0].name}, by Welch's method.${isExact ? ' There is no error at all.' : ''}`,
  );
}

function cycleFigure({ block, node, kind, period, excerpt, witness }: LimitCycle, count: number): Content {
  const motion = period === 1 ? 'sticks' : period ? `repeats every ${period} samples` : 'oscillates';
  const remark = [
    `The node ${motion}, through ${kind === 'overflow' ? 'overflow' : 'rounding'}.`,
    !witness && ' No input tried gets there.',
  ];
  const plot: Plot = {
    title: `${block}.${node}`,
    shape: count === 1 ? 'strip' : 'half',
    x: { label: 'Sample', range: [0, Math.max(1, excerpt.length - 1)] },
    y: { label: 'Codes', range: rangeAround([0, ...excerpt], 4) },
    at: excerpt.map((_, n) => n),
    series: [{ label: 'At the output', colour: COLOURS.fault, style: 'steps', values: excerpt }],
  };
  return figure(plot, remark);
}

export function limitCycleContent({ survey }: Inspection): Content {
  const limitCycles = worstCycles(survey)?.report;
  const decays = survey.start.decays();
  if (!limitCycles)
    return note(`None is sought, since the chain ${decays ? 'makes its own signal' : 'does not decay'}.`);
  const { cycles, method, idleAmplitude, trials } = limitCycles;
  if (idleAmplitude > 0)
    return note(`None is sought: with no input at all, the output reaches ${counted(idleAmplitude, 'code')}.`);
  const audible = cycles.filter(({ outputAmplitude }) => outputAmplitude > 0);
  const shown = audible.toSorted((a, b) => Number(!a.witness) - Number(!b.witness)).slice(0, MOST_CYCLES);
  const none = {
    proved:
      survey.heldReviews().length > 0
        ? 'None can show at the output at the settings that were judged.'
        : 'Proved: no limit cycle can show at the output.',
    exhaustive: 'An exhaustive search found no limit cycle at the output.',
    search: `A search that followed ${counted(trials, 'input')} into silence found none at the output. That is no proof.`,
  };
  return [
    note(
      audible.length > 0
        ? `Simulated, once the input has stopped. ${counted(audible.length, 'cycle')} reached the output${audible.length > shown.length ? '; these are the largest, with those that an input leads to first' : ''}.`
        : none[method],
    ),
    shown.map((cycle) => cycleFigure(cycle, shown.length)),
  ];
}

export function timelineContent({ result: { budget } }: Inspection): Content {
  const { timeline, tasks } = budget.schedule;
  const names = [...new Set([...timeline.runs, ...timeline.deadlines].map(({ task }) => task))].reverse();
  const zones = timeline.runs.map(({ task, start, end }): Zone => {
    const row = names.indexOf(task);
    return {
      x: [1000 * start, 1000 * end],
      y: [row - 0.3, row + 0.2],
      colour: task === tasks[0].name ? COLOURS.quantised : COLOURS.neutral,
    };
  });
  const { at, columns } = scattered(
    [false, true].map((missed) =>
      timeline.deadlines
        .filter((due) => due.missed === missed)
        .map(({ task, time }) => [1000 * time, names.indexOf(task) + 0.3]),
    ),
  );
  const deadlines: Series[] = [
    { label: 'Deadline met', colour: COLOURS.range[1], style: 'flag', values: columns[0] },
    { label: 'Deadline missed', colour: COLOURS.fault, style: 'flag', values: columns[1] },
  ];
  const shortened = names.map((name) =>
    name.length > LONGEST_ROW_NAME ? `${name.slice(0, LONGEST_ROW_NAME - 1)}…` : name,
  );
  const plot: Plot = {
    title: 'Who runs when',
    shape: 'wide',
    x: { label: 'Time, ms', range: [0, 1010 * timeline.seconds] },
    y: { label: '', range: [-0.6, names.length - 0.4], rows: shortened },
    at,
    series: deadlines,
    zones,
  };
  const rows = tasks.map(({ name, load, deadlineSeconds, worstResponseSeconds: worst, meetsDeadline }) => [
    name,
    formatPercent(load),
    worst === null ? 'may never finish' : formatSeconds(worst),
    formatSeconds(deadlineSeconds),
    meetsDeadline ? html`<span class="good">on time</span>` : html`<span class="bad">late</span>`,
  ]);
  const cycles = budget.method === 'measured' ? 'measured on the simulated core' : 'estimated';
  return [
    figure(
      plot,
      `The first frames, simulated with cycles ${cycles} for ${describeTarget(budget.target)}. The table covers every phasing.`,
    ),
    tableOf(['Task', 'Load', 'Worst response', 'Deadline', 'Verdict'], rows, 'lrrrl'),
  ];
}
