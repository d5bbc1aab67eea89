import fc from 'fast-check';

// Pipelines of linear blocks with fan-out, joins and feedback, wired at random.

/** A pipeline's keys. Every input and block reaches an output. Loops have gains that are usually, but not always, stable. */
export const randomGraph = fc.noBias(fc.array(fc.nat(9999), { minLength: 120, maxLength: 120 })).map((draws) => {
  let next = 0;
  const below = (n) => draws[next++ % draws.length] % n;
  const pick = (items) => items[below(items.length)];
  const weight = (most) => pick([-1, 1]) * (0.05 + (below(100) / 100) * most);
  const inputs = ['a', 'b', 'c'].slice(0, 1 + below(3));
  const names = Array.from({ length: 2 + below(4) }, (_, i) => `n${i}`);
  const chain = names.map((name, i) => {
    const before = [...inputs, ...names.slice(0, i)];
    const own = { name, from: pick(before), ...(below(4) === 0 && { format: pick(['q15', 'q31']) }) };
    const other = below(2) ? pick(before) : pick(names.slice(i));
    const mix = { type: 'mix', from: [own.from, other], gains: [weight(1), weight(0.6)] };
    const block = pick([
      mix,
      mix,
      { type: 'fir', taps: [weight(0.7), weight(0.5), weight(0.5)] },
      { type: 'sos', sections: [[weight(0.6), weight(0.3), 0, 1, weight(0.6), below(30) / 100]] },
      { type: 'delay', samples: 1 + below(5) },
    ]);
    return { ...own, ...block };
  });
  const isReadLater = (name) => chain.slice(names.indexOf(name) + 1).some(({ from }) => [from].flat().includes(name));
  const outputs = [...inputs, ...names].filter((name) => !isReadLater(name));
  const arithmetic = { format: pick(['q15', 'q31']), rounding: pick(['floor', 'half-up', 'half-even']) };
  return { sampleRate: 8000, ...arithmetic, overflow: pick(['saturate', 'wrap']), inputs, chain, outputs };
});

/** Such a pipeline in float64, block by block and sample by sample. Samples are interleaved. */
export function simulateGraph({ inputs, chain, outputs }, samples) {
  const frames = samples.length / inputs.length;
  const signals = Object.fromEntries([
    ...inputs.map((name, port) => [name, Array.from({ length: frames }, (_, n) => samples[n * inputs.length + port])]),
    ...chain.map(({ name }) => [name, []]),
  ]);
  const result = [];
  for (let n = 0; n < frames; n++) {
    for (const block of chain) {
      // A block that has not run yet in this frame still ends with its sample of the frame before.
      const read = (name, delay = 0) => signals[name][Math.min(n, signals[name].length - 1) - delay] ?? 0;
      const weighted = (weights, valueAt) => weights.reduce((sum, weight, i) => sum + weight * valueAt(i), 0);
      const value = {
        mix: () => weighted(block.gains, (i) => read(block.from[i])),
        fir: () => weighted(block.taps, (i) => read(block.from, i)),
        delay: () => read(block.from, block.samples),
        sos: () =>
          weighted(block.sections[0].slice(0, 3), (i) => read(block.from, i)) -
          weighted(block.sections[0].slice(4), (i) => read(block.name, i)),
      };
      signals[block.name].push(value[block.type]());
    }
    result.push(...outputs.map((name) => signals[name][n]));
  }
  return result;
}
