import type { Command } from 'commander';
import { OPTIMISATION_GOALS } from '../../codegen/targets.js';
import { BOARD_NAMES } from '../../link/board-names.js';
import type { FirmwareOptions } from '../../workflows/board/build.js';
import type { SerialOptions } from '../../workflows/shared/serial-port.js';
import { addLineOptions, baudOption, SERIAL_OPTION, untilInterrupted } from '../device-options.js';
import {
  addInputOptions,
  addTargetOptions,
  examples,
  type InputFlags,
  inputOptions,
  JSON_OPTION,
  PIPELINE_ARGUMENT,
  pipelineToUse,
  type TargetFlags,
} from '../options.js';
import { choiceOption, numberOption } from '../signal-options.js';

interface Reporting {
  readonly json?: boolean;
}
type LineFlags = Omit<SerialOptions, 'abort'> & Reporting;

const BUILD_EXAMPLE = 'fxsim board build filter.yaml --board stm32f407 --output firmware';
const VERIFY_EXAMPLE = 'fxsim board verify filter.yaml --serial /dev/ttyUSB0';
const SET_EXAMPLE = 'fxsim board set eq.yaml bass.gainDb=3 --serial /dev/ttyUSB0';

const reports = () => Promise.all([import('../../report/board.js'), import('../../report/output.js')]);

export function registerBoard(program: Command): void {
  const board = program
    .command('board')
    .description('build firmware, verify it bit for bit on the board, and tune it while it runs')
    .addHelpText('after', examples(BUILD_EXAMPLE, VERIFY_EXAMPLE, SET_EXAMPLE));
  for (const register of [registerBuild, registerVerify, registerSet]) register(board);
}

function registerBuild(board: Command): void {
  board
    .command('build')
    .description('make a flashable image (needs arm-none-eabi-gcc), or an Arduino sketch')
    .argument(...PIPELINE_ARGUMENT)
    .addOption(choiceOption('--board <name>', 'what it will run on', BOARD_NAMES).makeOptionMandatory())
    .option('--output <folder>', 'where to put it (default: firmware-<board>)')
    .addOption(baudOption())
    .addOption(numberOption('--channels <count>', "channels to keep a state for (default: the pipeline's, or 1)"))
    .addOption(choiceOption('--optimise <goal>', 'which form of the exported C to build', OPTIMISATION_GOALS))
    .option(...JSON_OPTION)
    .addHelpText('after', examples(BUILD_EXAMPLE, 'fxsim board build filter.yaml --board arduino --output my_filter'))
    .action(async (file: string, flags: FirmwareOptions & Reporting & { readonly output?: string }) => {
      const { buildToFolder } = await import('../../workflows/board/build.js');
      const [{ describeBuild }, { printResult }] = await reports();
      const result = await buildToFolder(await pipelineToUse(file), flags, flags.output ?? `firmware-${flags.board}`);
      printResult(result, flags.json, describeBuild);
    });
}

function registerVerify(board: Command): void {
  const command = board
    .command('verify')
    .description('run a signal through the board, and compare every sample with the simulator')
    .argument(...PIPELINE_ARGUMENT)
    .requiredOption(...SERIAL_OPTION);
  addTargetOptions(addInputOptions(addLineOptions(command)))
    .option(...JSON_OPTION)
    .addHelpText('after', examples(VERIFY_EXAMPLE, 'fxsim board verify filter.yaml --serial virtual:drop=0.0002'))
    .action(async (file: string, flags: LineFlags & InputFlags & TargetFlags) => {
      const { connectBoard } = await import('../../workflows/board/board.js');
      const { withProgress } = await import('../../report/progress.js');
      const [{ describeVerify }, { printResult, printWarnings }] = await reports();
      const pipeline = await pipelineToUse(file, flags);
      await untilInterrupted(async (abort) => {
        const connected = await connectBoard(pipeline, { ...flags, abort });
        const result = await withProgress('frames', (onProgress) =>
          connected.verify({ ...inputOptions(flags), onProgress }),
        ).finally(() => connected.close());
        printWarnings(result.warnings);
        printResult(result, flags.json, describeVerify);
        if (!result.pass) process.exitCode = 1;
      });
    });
}

function registerSet(board: Command): void {
  const command = board
    .command('set')
    .description('change controls of tunable blocks on the running board')
    .argument(...PIPELINE_ARGUMENT)
    .argument('[changes...]', 'BLOCK.CONTROL=VALUE; with none, show what has been set')
    .requiredOption(...SERIAL_OPTION);
  addLineOptions(command)
    .option(...JSON_OPTION)
    .addHelpText('after', examples(SET_EXAMPLE))
    .action(async (file: string, changes: string[], flags: LineFlags) => {
      const { setOnBoard } = await import('../../workflows/board/set.js');
      const [{ describeSet }, { printResult }] = await reports();
      const pipeline = await pipelineToUse(file);
      await untilInterrupted(async (abort) => {
        printResult(await setOnBoard(pipeline, changes, { ...flags, abort }), flags.json, describeSet);
      });
    });
}
