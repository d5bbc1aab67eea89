import { createPipeline, Processor } from 'fxsim';
import { expect, test } from 'vitest';
import { transit } from '../../src/analysis/stimuli.js';

/** It keeps one sample in four, and delays what it keeps by 999 steps. */
const slowLine = {
  type: 'kernel',
  inputs: 4,
  build(k, x) {
    const line = k.line('kept', 1000);
    k.push(line, x);
    return k.tap(line, 999);
  },
};
const delay = { type: 'delay', samples: 500 };

test.each([
  ['a delay', [delay]],
  ['a line that moves once in four samples', [slowLine]],
  ['a delay after that', [slowLine, delay]],
])('transit is a little longer than an impulse takes through %s', (_, chain) => {
  const pipeline = createPipeline({ sampleRate: 48_000, chain });
  const impulse = new Int16Array(8000).fill(1000, 0, 1);
  const arrival = new Processor(pipeline).process(impulse).indexOf(1000) * (pipeline.sampleRate / pipeline.outputRate);
  expect(transit(pipeline)).toBeGreaterThanOrEqual(arrival);
  expect(transit(pipeline)).toBeLessThan(1.1 * arrival);
});
