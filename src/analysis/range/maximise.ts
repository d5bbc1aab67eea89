import { hashedUniform } from '../linear/drives.js';
import { moved, type Point } from './space.js';

// Searches of the unit cube for the worst setting. Each is bounded by a count, and gives the same answer every time.

const [FIRST_STEP, LAST_STEP] = [1 / 8, 1 / 2048];

const clamped = (share: number): number => Math.min(1, Math.max(0, share));

/** The item with the greatest `size`, the first of equals. */
export function greatest<T>(items: readonly T[], size: (item: T) => number): T {
  const sizes = items.map(size);
  return items[sizes.reduce((best, value, i) => (value > sizes[best] ? i : best), 0)];
}

/** Pattern search, for a smooth function: it steps along each axis while that helps, and then halves the step. */
export function patternSearch(
  height: (point: Point) => number,
  start: Point,
  axes: readonly number[],
  mayGoOn: () => boolean,
): Point {
  let [best, top] = [start, height(start)];
  for (let step = FIRST_STEP; step >= LAST_STEP; ) {
    const before = top;
    for (const axis of axes) {
      for (const share of [best[axis] + step, best[axis] - step].map(clamped)) {
        if (!mayGoOn()) return best;
        if (share === best[axis]) continue;
        const point = best.with(axis, share);
        const value = height(point);
        if (!(value > top)) continue;
        [best, top] = [point, value];
        break;
      }
    }
    // A gain of a part in ten thousand is not worth another round at this step.
    if (!(top > before * 1.0001)) step /= 2;
  }
  return best;
}

/**
 * The `count`-th try of a random search, for a function as erratic as the effect of rounding coefficients: `point` with
 * these axes moved by anything from a ten-thousandth to a third of their range. A step past an end is reflected.
 */
export function perturbed(point: Point, axes: readonly number[], count: number): Point {
  const radius = 0.33 * 10 ** (-3.5 * hashedUniform(count, 0) ** 2);
  const shares = axes.map((axis) => point[axis] + radius * (2 * hashedUniform(count, 1 + axis) - 1));
  return moved(
    point,
    axes,
    shares.map((share) => 1 - Math.abs(1 - Math.abs(share))),
  );
}
