import { angle, type Complex, complex, conjugate, magnitude, polar } from '../../common/complex.js';
import { InputError } from '../../common/errors.js';
import { memoised } from '../../common/memoised.js';
import { polynomialRoots } from '../../design/numeric/roots.js';
import type { Wide } from '../../design/numeric/wide.js';
import { sectionPoles } from '../../design/section.js';
import { toCode } from '../../fixed/rounding.js';
import type { Loop } from './loop.js';
import { degreeOf, denseCodes, type Polynomial, tapsOf, toFloat } from './polynomial.js';

const MAX_FACTORED_DEGREE = 64;
/** If a long comb has more poles than this, only those of the lowest frequency are listed. */
const MAX_LISTED = 256;

function rootsOf(p: Polynomial): Complex[] | undefined {
  if (degreeOf(p) > MAX_FACTORED_DEGREE) return undefined;
  const wide = denseCodes(p).map((code): Wide => {
    const high = toFloat(code, p.shift);
    return [high, Number.isFinite(high) ? toFloat(code - toCode(high, p.shift), p.shift) : 0];
  });
  if (wide.length <= 3) return sectionPoles([0, 0, 0, 1, wide[1]?.[0] ?? 0, wide[2]?.[0] ?? 0]);
  try {
    return polynomialRoots(wide.reverse()).flatMap((root) => (root.im === 0 ? [root] : [root, conjugate(root)]));
  } catch (error) {
    if (error instanceof InputError) return undefined;
    throw error;
  }
}

/** Cauchy's bound: no pole lies beyond the radius r at which Σ|a_d|·r^−d is 1. */
function radiusBound(p: Polynomial): number {
  const { delays, weights } = tapsOf(p);
  let [low, high] = [0, 1];
  for (let step = 0; step < 52; step++) {
    const radius = (low + high) / 2;
    if (weights.reduce((sum, weight, k) => sum + Math.abs(weight) * radius ** -delays[k], 0) > 2) low = radius;
    else high = radius;
  }
  return high;
}

/**
 * A loop's poles and their largest radius, in float64, for reports and plots. The verdict on stability does not rest on
 * them, and the radius is clamped so that it never contradicts that verdict.
 */
export const polesOf = memoised(({ reduced, stride, verdict }: Loop): { poles: Complex[]; radius?: number } => {
  const roots = rootsOf(reduced);
  if (!roots) {
    const bound = verdict === 'stable' ? radiusBound(reduced) ** (1 / stride) : 1;
    return { poles: [], radius: bound < 1 || verdict === 'marginal' ? bound : undefined };
  }
  const copies = stride * roots.length <= MAX_LISTED ? stride : 1;
  const spread = (root: Complex): Complex[] =>
    Array.from({ length: copies }, (_, copy) =>
      polar(magnitude(root) ** (1 / stride), (angle(root) + 2 * Math.PI * copy) / stride),
    );
  const poles = stride === 1 ? roots.map(({ re, im }) => complex(re, im)) : roots.flatMap(spread);
  const radius = Math.max(0, ...roots.map(magnitude)) ** (1 / stride);
  if (verdict === 'stable') return { poles, radius: Math.min(radius, 1 - Number.EPSILON / 2) };
  if (verdict === 'unstable') return { poles, radius: Math.max(radius, 1 + Number.EPSILON) };
  return { poles, radius: verdict === 'marginal' ? 1 : radius };
});
