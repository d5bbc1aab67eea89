import { combine, type Form, type Signal, sizeOf, type Weighted } from './form.js';
import { MINUS_ONE, ONE, type Polynomial, quotient, times, ZERO } from './polynomial.js';
import type { WorkLimit } from './work-limit.js';

/** `combine`, or undefined if the work limit does not allow it. Longer integers count as more work. */
export function combineWithin(parts: readonly Weighted[], workLimit: WorkLimit): Form | undefined {
  const cost = ([weight, form]: Weighted): number =>
    weight.codes.size * sizeOf(form) * (1 + Math.abs(weight.shift) / 256);
  return workLimit.afford(parts.reduce((total, part) => total + cost(part), 0)) ? combine(parts) : undefined;
}

/** Divides every weight by `divisor`. Undefined if some division leaves a remainder, or the work limit is reached. */
export function divideForm(form: Form, divisor: Polynomial, workLimit: WorkLimit): Form | undefined {
  const divided = new Map<Signal, Polynomial>();
  for (const [signal, weight] of form) {
    const exact = quotient(weight, divisor, workLimit);
    if (!exact) return undefined;
    divided.set(signal, exact);
  }
  return divided;
}

/**
 * Solves unknowns[i] = forms[i] as unknowns[i] = numerators[i] / denominator, by fraction-free (Bareiss) Gauss–Jordan
 * elimination. Every loop has a delay in it, so each pivot has the constant term 1 and none is zero. The last pivot is
 * the determinant, which is the loop's characteristic polynomial: no pole is cancelled from it.
 */
export function eliminate(
  unknowns: readonly Signal[],
  forms: readonly Form[],
  workLimit: WorkLimit,
): { numerators: Form[]; denominator: Polynomial } | undefined {
  // Row i says that forms[i] − unknowns[i] is zero.
  const rows = forms.map((form, i) =>
    combine([
      [ONE, form],
      [MINUS_ONE, new Map([[unknowns[i], ONE]])],
    ]),
  );
  let previous = ONE;
  for (const [column, unknown] of unknowns.entries()) {
    const pivot = times(MINUS_ONE, rows[column].get(unknown) ?? ZERO);
    for (const [i, row] of rows.entries()) {
      if (i === column) continue;
      const crossed = combineWithin(
        [
          [pivot, row],
          [row.get(unknown) ?? ZERO, rows[column]],
        ],
        workLimit,
      );
      const reduced = crossed && divideForm(crossed, previous, workLimit);
      if (!reduced) return undefined;
      rows[i] = reduced;
    }
    previous = pivot;
  }
  const numerators = rows.map((row, i) => new Map([...row].filter(([signal]) => signal !== unknowns[i])));
  return { numerators, denominator: previous };
}
