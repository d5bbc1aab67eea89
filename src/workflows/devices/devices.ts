import type { AudioDevice } from '../../link/audio/device.js';
import { listAudioDevices } from '../../link/audio/index.js';
import { listSerialPorts, type SerialDevice } from '../../link/serial/list.js';

/** The JSON of `fxsim devices`. */
export interface Devices {
  readonly serial: readonly SerialDevice[];
  /** The outputs. */
  readonly audio: readonly AudioDevice[];
  readonly audioInputs: readonly AudioDevice[];
  /** Why a list could not be made. */
  readonly warnings: readonly string[];
}

/** It always answers: a list that cannot be made is empty, with a warning. */
export async function listDevices(): Promise<Devices> {
  const warnings: string[] = [];
  const failed = (what: string) => (error: Error) => {
    warnings.push(`The ${what} could not be listed. ${error.message}`);
    return [];
  };
  const [serial, audio, audioInputs] = await Promise.all([
    listSerialPorts().catch(failed('serial ports')),
    listAudioDevices('output').catch(failed('audio outputs')),
    listAudioDevices('input').catch(failed('audio inputs')),
  ]);
  return { serial, audio, audioInputs, warnings };
}
