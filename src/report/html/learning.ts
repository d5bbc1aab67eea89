import type { Inspection } from '../../workflows/check/check.js';
import { figure } from './figure.js';
import type { Content } from './markup.js';
import { COLOURS, rangeAround } from './plot.js';

/** A window of exact silence would stretch the axis down to −300 dB. */
const LOWEST_DB = -200;

/** Each adaptive filter's learning curves, beside the ideal ones. */
export function learningContent({ result: { learningCurves } }: Inspection): Content {
  if (learningCurves.length === 0) return undefined;
  return learningCurves.map(({ block, signal, seconds, ...curve }) => {
    const [ideal, fixed] = [curve.idealErrorDb, curve.errorDb].map((all) =>
      all.map((db) => (db > LOWEST_DB ? db : null)),
    );
    return figure(
      {
        title: `Error of ${block}`,
        shape: 'wide',
        x: { label: 'Time, s', range: [0, seconds[seconds.length - 1]] },
        y: { label: 'Mean square, dB of full scale', range: rangeAround([...ideal, ...fixed], 10) },
        at: seconds,
        series: [
          { label: 'Ideal', colour: COLOURS.paleIdeal, style: 'broad', values: ideal },
          { label: 'Fixed point', colour: COLOURS.quantised, style: 'line', values: fixed },
        ],
      },
      `Simulated on ${signal}.`,
    );
  });
}
