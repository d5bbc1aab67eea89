import { agc } from './agc.js';
import { compressor } from './compressor.js';
import { envelope, peak, rms } from './detectors.js';
import { median } from './median.js';
import { pdm } from './pdm.js';

export const LEVEL_BLOCKS = [rms, envelope, peak, median, compressor, agc, pdm] as const;
