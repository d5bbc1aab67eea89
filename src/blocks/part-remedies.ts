import type { Arithmetic } from '../fixed/arithmetic.js';
import type { Part } from './block.js';
import { type Choice, type Fault, type FaultSite, NEAREST, truncates, WIDEST } from './remedies.js';

/** What any block can do about a fault, through the arithmetic that all blocks share. The strongest comes first. */
function arithmeticRemedies(arithmetic: Arithmetic, fault: Fault, site?: FaultSite): Choice[] {
  const nearest = truncates(arithmetic) ? [{ ...WIDEST, ...NEAREST }, NEAREST] : [];
  switch (fault) {
    case 'coefficients':
      return [WIDEST];
    case 'rounding':
      return [WIDEST, ...nearest];
    case 'limit-cycle':
      // Floor turns the least negative value into −1, however many bits there are.
      return [...(arithmetic.rounding === 'floor' ? [] : [WIDEST]), ...nearest];
    case 'overflow':
      return site?.kind === 'accumulator' ? [{ accumulator: 64 }] : [];
    case 'oscillation':
      return [{ overflow: 'saturate' }, { overflow: 'saturate', accumulator: 64 }];
    case 'jump':
      return [];
  }
}

/** The part of a choice that the block does not have already. */
export function difference({ options, arithmetic }: Part, choice: Choice): Choice {
  const inForce: Choice = { ...options, ...arithmetic };
  return Object.fromEntries(
    Object.entries(choice).filter(([key, value]) => JSON.stringify(inForce[key]) !== JSON.stringify(value)),
  );
}

/** Everything that a block offers for a fault, in the order in which to try it. */
export function remediesOf(part: Part, fault: Fault, site?: FaultSite): Choice[] {
  const { first = [], after = [] } = part.block.remedies?.(fault, site) ?? {};
  if (part.hasFixedArithmetic) return [...first, ...after];
  // Rounding towards zero ends a limit cycle on silence but widens the dead band elsewhere, so it is the last resort.
  const last = fault === 'limit-cycle' ? [{ rounding: 'zero' }] : [];
  return [...first, ...arithmeticRemedies(part.arithmetic, fault, site), ...after, ...last];
}
