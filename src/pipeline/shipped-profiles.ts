import { PROFILES } from '../../targets/index.js';
import { OptionError } from '../common/errors.js';
import { quoted } from '../common/quantity.js';
import { suggest } from '../common/suggest.js';
import { spelling } from './normalise.js';
import { type Profile, type ProfileFile, validateProfile } from './target.js';

const validated = new Map<string, Profile>();

export const shippedProfileNames = (): string[] => Object.keys(PROFILES).sort();

/** The profile of a part or a bare core that fxsim knows, by any usual spelling of its name. */
export function shippedProfile(typed: string): Profile {
  const known = validated.get(typed);
  if (known) return known;
  const names = shippedProfileNames();
  const spelt = typed.replace(/\+$/, 'plus');
  const name = spelling(spelt, names) ?? spelling(`cortex-${spelt}`, names);
  if (name === undefined) {
    const remedy = `${suggest(typed, names)} For another part, name a profile file, such as ./board.yaml.`;
    throw new OptionError(['target'], `${quoted(typed)} is not a known target.`, remedy);
  }
  const profile = completeProfile(validateProfile(PROFILES[name]), name);
  validated.set(typed, profile);
  return profile;
}

/** Fills in what a profile may leave out: its name, and its interrupt timing, which is then that of the bare core. */
export function completeProfile(profile: ProfileFile, defaultName: string): Profile {
  const { name = defaultName, interrupt = shippedProfile(profile.core).interrupt } = profile;
  return { ...profile, name, interrupt };
}
