// Pipelines that use ports, branches, division and roots, beside the FFT and the LMS of test/support.

/** An automatic gain control, which divides each sample by the root of the smoothed power. */
export function agcPipeline(format) {
  const build = (k, x) => {
    const power = k.state('power');
    const change = k.subtract(k.narrow('square', k.multiply(x, x)), power);
    const smoothed = k.narrow('smoothed', k.add(power, k.shift(change, -4)));
    k.update(power, smoothed);
    return k.divide('y', k.shift(x, -2), k.sqrt('level', smoothed));
  };
  return { sampleRate: 16000, format, chain: [{ type: 'kernel', name: 'agc', build }] };
}

/** The energy of 64 elements of an array from `start` on. An odd start misaligns every pair of Q15 samples. */
export function energyPipeline(start) {
  const build = (k, x) => {
    const samples = k.array('samples', 66);
    k.store(samples, k.integer(3), x);
    return k.narrow('y', k.inner('sum', samples, samples, { from: [start, start], length: 64 }));
  };
  return { sampleRate: 16000, chain: [{ type: 'kernel', name: 'energy', build }] };
}

export const GRAPHS = {
  'two inputs': {
    sampleRate: 48000,
    inputs: ['left', 'right'],
    chain: [
      { type: 'iir', name: 'low', from: 'left', order: 4, cutoff: 2000 },
      { type: 'fir', name: 'high', from: 'right', length: 31, cutoff: 6000 },
      { type: 'mix', from: ['low', 'high'], gains: [0.5, -0.5] },
    ],
  },
  'fan-out': {
    sampleRate: 48000,
    format: 'q31',
    inputs: ['in'],
    chain: [
      { type: 'iir', name: 'low', from: 'in', order: 4, cutoff: 2000 },
      { type: 'iir', name: 'high', from: 'in', response: 'highpass', order: 4, cutoff: 2000 },
    ],
    outputs: ['low', 'high'],
  },
  feedback: {
    sampleRate: 48000,
    inputs: ['in'],
    chain: [
      { type: 'mix', name: 'sum', from: ['in', 'damped'], gains: [0.5, 0.7] },
      { type: 'fir', name: 'damped', length: 21, cutoff: 5000 },
    ],
    outputs: ['sum'],
  },
  'a rate change in a branch': {
    sampleRate: 48000,
    inputs: ['in'],
    chain: [
      { type: 'decimate', factor: 4, attenuation: 30 },
      { type: 'iir', order: 2, cutoff: 1000 },
      { type: 'interpolate', name: 'bass', factor: 4, attenuation: 30 },
      { type: 'mix', from: ['in', 'bass'], gains: [0.5, 0.5] },
    ],
  },
};
