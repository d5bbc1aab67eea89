import { atan2 } from './atan2.js';
import { exp2, log2 } from './logarithm.js';
import { magnitude, sqrt } from './roots.js';
import { sincos } from './sine-cosine.js';

export const FUNCTION_BLOCKS = [sqrt, magnitude, sincos, atan2, log2, exp2] as const;
