import { type Command, Option } from 'commander';
import { parseQuantity } from '../../common/quantity.js';
import { SIGNAL_TYPES } from '../../io/signal/types.js';
import type { RecordOptions } from '../../workflows/record/record.js';
import { addLineOptions, untilInterrupted } from '../device-options.js';
import { examples, JSON_OPTION } from '../options.js';
import { addSignalOptions, choiceOption, numberOption, type SignalFlags, signalOptions } from '../signal-options.js';

interface RecordFlags extends SignalFlags, Omit<RecordOptions, 'signal' | 'abort'> {
  readonly json?: boolean;
}

export function registerRecord(program: Command): void {
  const duration = new Option('--duration <seconds>', 'how much to record (default: until Ctrl-C)');
  const command = program
    .command('record')
    .description("record a board's samples or an audio input into a signal file")
    .option('--serial <port>', 'a port on which a board prints its samples, one frame on each line')
    .option('--raw', 'the board sends bare little-endian codes instead')
    .option('--audio <device>', 'an audio input that `fxsim devices` lists')
    .requiredOption('--output <file>', 'a .wav, .raw, .csv or .txt file, or - for standard output')
    .addOption(choiceOption('--output-type <type>', 'what to write, where the name does not say', SIGNAL_TYPES))
    .addOption(numberOption('--sample-rate <hz>', "the board's rate, or the audio input's (default: 48k)", 'frequency'))
    .addOption(choiceOption('--format <name>', 'the codes to write (default: q15)', ['q15', 'q31']))
    .addOption(duration.argParser((text) => parseQuantity(text, 'seconds')));
  addSignalOptions(addLineOptions(command))
    .option(...JSON_OPTION)
    .addHelpText(
      'after',
      examples(
        'fxsim record --serial /dev/ttyACM0 --adc-bits 10 --sample-rate 500 --output sensor.wav',
        'fxsim record --serial /dev/ttyUSB0 --baud 2000000 --raw --adc-bits 12 --duration 5 --output adc.raw',
        'fxsim record --audio default --duration 10 --output speech.wav',
      ),
    )
    .action(async (flags: RecordFlags) => {
      const [{ record }, { describeRecording }, { withLevelMeter }, { printable, printResult, printWarnings }] =
        await Promise.all([
          import('../../workflows/record/record.js'),
          import('../../report/record.js'),
          import('../../report/level-meter.js'),
          import('../../report/output.js'),
        ]);
      const onListening = (): void =>
        console.error(`Listening to ${printable(flags.serial ?? flags.audio ?? '')}. Ctrl-C ends the recording.`);
      await untilInterrupted(async (abort) => {
        const result = await withLevelMeter((onReading) =>
          record({ ...flags, signal: signalOptions(flags), abort, onListening, onReading }),
        );
        printWarnings(result.warnings);
        const isPiped = ['-', '/dev/stdout'].includes(flags.output);
        printResult(result, flags.json, describeRecording, isPiped ? process.stderr : process.stdout);
        if (result.failure === null) return;
        console.error(`fxsim: ${result.failure}`);
        process.exitCode = 3;
      });
    });
}
