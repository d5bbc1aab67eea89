import type { Command } from 'commander';
import type { Destination } from '../../workflows/stream/sink.js';
import type { LiveSource } from '../../workflows/stream/source.js';
import { addLineOptions, SERIAL_OPTION, untilInterrupted } from '../device-options.js';
import {
  addInputOptions,
  examples,
  type InputFlags,
  inputOptions,
  JSON_OPTION,
  PIPELINE_ARGUMENT,
  pipelineToUse,
} from '../options.js';
import { numberOption } from '../signal-options.js';

interface StreamFlags extends InputFlags, LiveSource, Omit<Destination, 'abort'> {
  readonly json?: boolean;
}

export function registerStream(program: Command): void {
  const command = program
    .command('stream')
    .description('send processed frames to a board or an audio output, in real time')
    .argument(...PIPELINE_ARGUMENT);
  addInputOptions(command)
    .option('--input-audio <device>', 'take the signal live from an audio input that `fxsim devices` lists')
    .option('--input-serial <port>', 'take it live from a board: lines of text, or raw codes with --input-type raw')
    .addOption(numberOption('--input-baud <rate>', "that port's rate (default: --baud)"))
    .option('--audio <device>', 'an audio output that `fxsim devices` lists')
    .option(...SERIAL_OPTION)
    .option('--raw', 'send bare little-endian PCM, for a board without the fxsim runtime')
    .option('--ignore-baud', 'send a stream that does not fit the baud rate, as on native USB');
  addLineOptions(command)
    .option(...JSON_OPTION)
    .addHelpText(
      'after',
      examples(
        'fxsim stream filter.yaml --input speech.wav --serial virtual',
        'fxsim stream filter.yaml --input speech.wav --serial /dev/ttyUSB0 --baud 2000000',
        'fxsim stream synth.yaml --audio default',
        'fxsim stream filter.yaml --input-audio plughw:1 --audio plughw:1',
      ),
    )
    .action(async (file: string, flags: StreamFlags) => {
      const [{ stream }, { describeStream }, { printResult, printWarnings }, { withProgress }] = await Promise.all([
        import('../../workflows/stream/stream.js'),
        import('../../report/stream.js'),
        import('../../report/output.js'),
        import('../../report/progress.js'),
      ]);
      const pipeline = await pipelineToUse(file, flags);
      await untilInterrupted(async (abort) => {
        const result = await withProgress('frames', (onProgress) =>
          stream(pipeline, { ...flags, ...inputOptions(flags), abort, onProgress }),
        );
        printWarnings(result.warnings);
        printResult(result, flags.json, describeStream);
      });
    });
}
