// The targets on which the estimate's error is observed.
import { shippedProfile, shippedProfileNames } from '../../src/pipeline/shipped-profiles.js';
import { type Target, targetAt } from '../../src/pipeline/target.js';

export const SHIPPED: readonly Target[] = shippedProfileNames().map((name) => targetAt(shippedProfile(name)));

function variant(name: string, flash: Partial<Target['flash']>, multiplier: Target['multiplier'] = 'fast'): Target {
  const target = targetAt(shippedProfile(name));
  return { ...target, multiplier, flash: { ...target.flash, ...flash } };
}

/** They stand for users' own profiles, and for shipped parts at other clocks. Each case runs on one of them. */
export const OTHERS: readonly Target[] = [
  variant('cortex-m0', { waitStates: 1 }, 'slow'),
  variant('cortex-m0plus', { waitStates: 2, lineBytes: 8, prefetch: true }),
  variant('cortex-m3', { waitStates: 4, lineBytes: 16 }),
  variant('cortex-m4', { waitStates: 4, lineBytes: 8, cacheLines: 32, dataCacheLines: 8 }),
  variant('cortex-m4', { waitStates: 5, lineBytes: 8 }),
  variant('stm32f103', { waitStates: 1 }),
  variant('stm32f407', { waitStates: 2 }),
];
