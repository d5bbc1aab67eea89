import type { Command } from 'commander';
import type { ImportOptions } from '../../io/coefficients/types.js';
import { choiceOption, numberOption } from '../signal-options.js';

interface ImportFlags extends Omit<ImportOptions, 'variables'> {
  readonly variable?: readonly string[];
}

const HELP = `
It reads CSV and text, JSON, NumPy and MATLAB/Octave source or printed output, .fcf, pyfda's CSV,
C arrays, SoX arguments, Xilinx .coe, Equalizer APO, AutoEq and REW text, and the output of miniDSP,
Iowa Hills, ASN, WinFilter and mkfilter. Where a file can be read two ways, it asks for the options
that decide. Its last line says what the filter does: check that against what you expect.

Examples:
  fxsim import sos.csv --sample-rate 48k > filter.yaml
  fxsim import coeffs.h --cmsis arm_biquad_cascade_df1_q15 --post-shift 1 --sample-rate 10k > filter.yaml`;

const repeated = (value: string, earlier: string[] = []): string[] => [...earlier, value];

export function registerImport(program: Command): void {
  program
    .command('import')
    .description("print a pipeline made from another tool's coefficients")
    .argument('<file>', 'the coefficients, or - for standard input')
    .addOption(numberOption('--sample-rate <rate>', 'the sample rate, where the file has none', 'frequency'))
    .option('--variable <name>', 'which array to take, as NAME or NAME:LINE; repeat it for a cascade', repeated)
    .option('--define <macro>', 'a macro that an #if tests, as NAME or NAME=VALUE', repeated)
    .option('--undefine <macro>', 'a macro that is not defined', repeated)
    .addOption(choiceOption('--as <form>', 'what the numbers are', ['sos', 'transfer', 'taps']))
    .option('--columns <names>', 'their order, such as b0,b1,b2,a1,a2 or b,a; _ skips one', (names) =>
      names
        .toLowerCase()
        .trim()
        .split(/[\s,;]+/),
    )
    .addOption(choiceOption('--feedback <sign>', 'how a1, a2, ... enter the sum', ['subtracted', 'added']))
    .addOption(numberOption('--fraction-bits <bits>', 'the values are scaled by 2^bits'))
    .addOption(numberOption('--radix <radix>', '2, 10 or 16, for numbers with no prefix'))
    .addOption(numberOption('--word-bits <bits>', "the taps are two's complement words of this width"))
    .addOption(choiceOption('--tap-order <order>', 'forward: the newest sample has the first', ['forward', 'reversed']))
    .option('--cmsis <function>', 'the CMSIS-DSP function that runs the array')
    .addOption(numberOption('--post-shift <bits>', 'postShift of a CMSIS-DSP biquad'))
    .addOption(numberOption('--factor <factor>', 'factor of a CMSIS-DSP decimator or interpolator'))
    .addOption(choiceOption('--decimal <mark>', 'the decimal mark in a table', ['point', 'comma']))
    .addHelpText('after', HELP)
    .action(async (file: string, { variable: variables, ...flags }: ImportFlags) => {
      const { importCoefficients } = await import('../../workflows/import/import.js');
      const { pipeline, notes } = importCoefficients(file, { ...flags, variables });
      process.stdout.write(pipeline);
      for (const note of notes) process.stderr.write(`${note}\n`);
    });
}
