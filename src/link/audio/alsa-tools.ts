import { execFile } from 'node:child_process';
import { promisify } from 'node:util';
import { DeviceError } from '../../common/errors.js';
import { counted } from '../../common/units.js';
import type { StreamFormat } from '../client.js';
import { sampleBytes } from '../protocol/messages.js';
import type { AudioDevice, Direction } from './device.js';

// What playing and recording share on Linux. aplay and arecord are one program under two names.

const PROGRAMS = { output: 'aplay', input: 'arecord' } as const;
/** They read a smaller number as kilohertz, or refuse it. */
export const LOWEST_RATE = 2000;
const LISTING_MILLISECONDS = 30_000;

/** Their messages are matched in English. */
export const inEnglish = (): NodeJS.ProcessEnv => ({ ...process.env, LC_ALL: 'C' });

export const notRunnable = (direction: Direction, { code }: NodeJS.ErrnoException): DeviceError =>
  new DeviceError(
    code === 'ENOENT'
      ? `Audio on Linux needs ${PROGRAMS[direction]}, which was not found.`
      : `${PROGRAMS[direction]} could not be run (${code}).`,
    'Install it (Debian and Ubuntu: sudo apt install alsa-utils).',
  );

export async function listAlsaDevices(direction: Direction): Promise<AudioDevice[]> {
  const options = { env: inEnglish(), timeout: LISTING_MILLISECONDS };
  const { stdout } = await promisify(execFile)(PROGRAMS[direction], ['--list-pcms'], options).catch((error) => {
    throw notRunnable(direction, error);
  });
  // A name at the margin, and its description indented below it.
  return (stdout.match(/^\S.*(\n[ \t].*)*/gm) ?? []).map((entry) => {
    const [name, ...description] = entry.split('\n').map((line) => line.trim());
    return { name, description: description.join('; ') };
  });
}

export const alsaArguments = (device: string, { format, sampleRate, channels }: StreamFormat): string[] => [
  ...[`--device=${device}`, '--file-type=raw', `--format=S${8 * sampleBytes(format)}_LE`],
  ...[`--rate=${sampleRate}`, `--channels=${channels}`, '--verbose'],
];

/** What aplay or arecord has said under `--verbose`. */
export class AlsaLog {
  /** Underruns of an output, or overruns of an input. */
  gaps = 0;
  rate?: number;
  /** The plug-ins that the samples pass through, from the program to the device. */
  readonly #plugins: string[] = [];
  readonly #complaints: string[] = [];
  #isHeadingNext = false;

  constructor(private readonly direction: Direction) {}

  read(line: string): void {
    if (/^(under|over)run!!!/.test(line)) this.gaps++;
    else if (/^(aplay:|arecord:|ALSA lib)/.test(line)) this.#complaints.splice(0, this.#complaints.push(line) - 3);
    else if (/^(Playing|Recording) raw data/.test(line)) this.#isHeadingNext = true;
    else if (this.#isHeadingNext || line.startsWith('Slave: ')) {
      this.#plugins.push(line.replace(/^(Slave: |Plug PCM: )+/, ''));
      this.#isHeadingNext = false;
    }
    const [, rate] = /^\s+rate\s+: (\d+)/.exec(line) ?? [];
    if (rate) this.rate ??= Number(rate);
  }

  /** A warning, unless every plug-in on the path is known to leave the codes alone. */
  get inexactness(): string | undefined {
    const converter =
      this.#plugins.length === 0
        ? `a path that ${PROGRAMS[this.direction]} does not describe`
        : this.#plugins.find((plugin) => !/^(Hardware|File|Null) PCM/.test(plugin));
    return converter && `The samples pass through ${converter}, which may change them. A hw: device is bit-exact.`;
  }

  /** Why the program ended before it was told to. */
  failure(device: string, { format, channels }: StreamFormat): DeviceError {
    const { direction } = this;
    const said = this.#complaints.join(' ');
    const audio = `audio ${direction}`;
    const plug = 'Name it with plughw: in place of hw:, which converts and so is not bit-exact';
    const list = `\`fxsim devices\` lists the ${direction}s.`;
    const causes: [RegExp, string, string][] = [
      [/busy/, `The ${audio} is in use.`, 'Close the program that has it, or go through `default`.'],
      [/Permission denied/, `You are not allowed to open the ${audio}.`, 'Join the group `audio` and log in again.'],
      [/Sample format non/, `The ${audio} does not take ${format} samples.`, `${plug}, or change the format.`],
      [/Channels count non/, `The ${audio} does not take ${counted(channels, 'channel')}.`, `${plug}.`],
      [/(write|read) error/, `The ${audio} went away while it ran.`, `Check its cable; ${list}`],
      [/audio open error/, `There is no such ${audio}.`, list],
    ];
    const [, problem, remedy] = causes.find(([pattern]) => pattern.test(said)) ?? [];
    const unknown = `${PROGRAMS[direction]} stopped early${said ? ` (${this.#complaints.at(-1)})` : ''}.`;
    return new DeviceError(problem ?? unknown, remedy ?? list, { file: device });
  }
}
