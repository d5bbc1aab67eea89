import { clarke, inverseClarke } from './clarke.js';
import { lms } from './lms.js';
import { slew } from './slew.js';

export const CONTROL_BLOCKS = [lms, slew, clarke, inverseClarke] as const;
