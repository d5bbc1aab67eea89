import type { Command } from 'commander';
import { examples, JSON_OPTION, PIPELINE_ARGUMENT, pipelineFrom } from '../options.js';
import { choiceOption } from '../signal-options.js';

export function registerDesign(program: Command): void {
  program
    .command('design')
    .description('show the ideal and quantised coefficients, poles and response')
    .argument(...PIPELINE_ARGUMENT)
    .addOption(
      choiceOption('--measured <stimulus>', 'add the gain that the fixed-point chain shows on a signal', [
        'impulse',
        'noise',
      ]),
    )
    .option(...JSON_OPTION)
    .addHelpText('after', examples('fxsim design filter.yaml'))
    .action(async (file: string, flags: { json?: boolean; measured?: 'impulse' | 'noise' }) => {
      const [{ design }, { describeDesign }, { printResult }] = await Promise.all([
        import('../../workflows/design/design.js'),
        import('../../report/design.js'),
        import('../../report/output.js'),
      ]);
      printResult(design(await pipelineFrom(file), flags), flags.json, describeDesign);
    });
}
