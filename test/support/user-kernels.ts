// Kernel blocks as users would write them with loops, arrays and ports.

const reversed = (index, bits) => Number.parseInt([...index.toString(2).padStart(bits, '0')].reverse().join(''), 2);

/** A radix-2 FFT of real samples, halved at every stage. It gives the real and the imaginary part of every bin. */
export function fftBlock(size) {
  const stages = Math.log2(size);
  const angles = Array.from({ length: size / 2 }, (_, i) => (-2 * Math.PI * i) / size);
  const build = (k, ...samples) => {
    const [re, im] = [k.array('re', size), k.array('im', size)];
    const order = k.table(
      'order',
      samples.map((_, i) => reversed(i, stages)),
      'q16.0',
    );
    const cosines = k.table('cos', angles.map(Math.cos), 'q2.14');
    const sines = k.table('sin', angles.map(Math.sin), 'q2.14');
    k.loop(size, (i) => {
      k.store(re, i, k.pick(samples, k.lookup(order, i)));
      k.store(im, i, k.constant(0));
    });
    k.loop(stages, (stage) => {
      const span = k.shift(k.integer(1), stage);
      const index = (value, length) => k.and(value, k.integer(length - 1));
      k.loop(size / 2, (j) => {
        const low = k.and(j, k.subtract(span, k.integer(1)));
        const top = index(k.subtract(k.add(j, j), low), size);
        const bottom = index(k.add(top, span), size);
        const angle = index(k.shift(low, k.subtract(k.integer(stages - 1), stage)), size / 2);
        const [c, s] = [k.lookup(cosines, angle), k.lookup(sines, angle)];
        const [ar, ai, br, bi] = [k.load(re, top), k.load(im, top), k.load(re, bottom), k.load(im, bottom)];
        const tr = k.subtract(k.multiply(c, br), k.multiply(s, bi));
        const ti = k.add(k.multiply(c, bi), k.multiply(s, br));
        const halved = (value) => k.narrow('butterfly', k.shift(value, -1));
        k.store(re, top, halved(k.add(ar, tr)));
        k.store(im, top, halved(k.add(ai, ti)));
        k.store(re, bottom, halved(k.subtract(ar, tr)));
        k.store(im, bottom, halved(k.subtract(ai, ti)));
      });
    });
    return { re, im };
  };
  return { type: 'kernel', name: 'fft', build, inputs: size, outputs: size };
}

export const fftPipeline = (size) => ({ sampleRate: 16000, chain: [fftBlock(size)], outputs: ['fft.re', 'fft.im'] });

/** An LMS echo canceller whose weights are as wide as its samples. */
export function lmsPipeline(taps, step = 0.02) {
  const build = (k, speaker, microphone) => {
    const [past, weights] = [k.line('past', taps), k.array('weights', taps)];
    k.push(past, speaker);
    const estimate = k.narrow('estimate', k.inner('sum', past, weights));
    const error = k.narrow('error', k.subtract(microphone, estimate));
    const push = k.narrow('push', k.multiply(k.constant(step), error));
    k.loop(taps, (i) => {
      k.store(weights, i, k.narrow('weight', k.add(k.load(weights, i), k.multiply(push, k.tap(past, i)))));
    });
    return { error, estimate };
  };
  const inputs = ['speaker', 'microphone'];
  return { sampleRate: 16000, inputs, chain: [{ type: 'kernel', name: 'echo', build, from: inputs }] };
}
