import type { Command } from 'commander';
import { examples, JSON_OPTION } from '../options.js';

export function registerDevices(program: Command): void {
  program
    .command('devices')
    .description('list serial ports, with their USB ids, and audio outputs and inputs')
    .option(...JSON_OPTION)
    .addHelpText('after', examples('fxsim devices'))
    .action(async (flags: { readonly json?: boolean }) => {
      const [{ listDevices }, { describeDevices }, { printResult, printWarnings }] = await Promise.all([
        import('../../workflows/devices/devices.js'),
        import('../../report/devices.js'),
        import('../../report/output.js'),
      ]);
      const devices = await listDevices();
      printWarnings(devices.warnings);
      printResult(devices, flags.json, describeDevices);
    });
}
