export type Direction = 'input' | 'output';

export interface AudioDevice {
  /** What `--audio` takes. */
  readonly name: string;
  readonly description: string;
}
