import { execFileSync } from 'node:child_process';
import { readFileSync } from 'node:fs';
import { describe, expect, test } from 'vitest';
import { profileFunction } from '../../../src/workflows/profile/profile.js';
import { scratchFolder } from '../../support/scratch.js';
import { assemble, buildElf, fixture } from '../core/build.js';

const scratch = scratchFolder();
const profile = (file, call, options) => profileFunction(file, { core: 'cortex-m0', call, ...options });
const unsetIn = ({ warnings }) => warnings.filter((warning) => warning.includes('ran on zeros'));

function link(name, startUp, afterwards, ...flags) {
  const names = [`-DSTART_UP=${startUp}`, `-DAFTERWARDS=${afterwards}`];
  const linking = ['-nostdlib', '-fno-builtin', '-Wl,-n', '-T', fixture('packed.ld')];
  return buildElf(fixture('packed.c'), scratch.path(name), 'cortex-m0', [...names, ...linking, ...flags]).file;
}

/** Keil lists packed data as a section at its address in RAM with its size in flash, and adds RAM to flash's segment. */
function asKeil(file) {
  const bytes = readFileSync(file);
  const listing = execFileSync('arm-none-eabi-readelf', ['-SW', file], { encoding: 'utf8' });
  const headerOf = (name) => bytes.readUInt32LE(32) + 40 * Number(new RegExp(`(\\d+)\\] \\${name} `).exec(listing)[1]);
  const [FLAGS, ADDRESS, WRITABLE_MEMORY] = [8, 12, 3];
  bytes.writeUInt32LE(WRITABLE_MEMORY, headerOf('.packed') + FLAGS);
  bytes.writeUInt32LE(0x2000_0000, headerOf('.packed') + ADDRESS);
  bytes.writeUInt32LE(0, headerOf('.vars') + FLAGS);
  const memorySize = bytes.readUInt32LE(28) + 20;
  bytes.writeUInt32LE(bytes.readUInt32LE(memorySize) + 212, memorySize);
  return scratch.write('keil.axf', bytes);
}

const iar = link('iar.out', '__iar_data_init3', '__iar_cstart_call_ctors');

describe.each([
  ['Keil', asKeil(link('keil.elf', '__scatterload', '__rt_entry'))],
  ['IAR', iar],
])('an image laid out as by %s', (_, file) => {
  test('has its variables unpacked before the call, which alone is counted', () => {
    const runs = [0, 100, 199].map((i) => profile(file, `gain(${i})`));
    expect(runs.map(({ result }) => result)).toEqual([3 + 1, 5 + 1, 7 + 1]);
    expect(runs.flatMap(unsetIn)).toEqual([]);
    expect(runs[0]).toMatchObject({ ramBytes: 200 + 3 * 4, functions: [{ name: 'gain' }] });
  });

  test('warns of a variable that nothing has set, until the advice is followed', () => {
    expect(unsetIn(profile(file, 'read_resets'))).toEqual([expect.stringMatching(/it read resets, .*--load/)]);
    const loads = [['resets', scratch.write('nine.raw', Int32Array.of(9))]];
    for (const remedy of [{ loads }, { setup: ['set_resets(9)'] }]) {
      const run = profile(file, 'read_resets', remedy);
      expect([run.result, unsetIn(run)]).toEqual([9, []]);
    }
  });

  test('keeps its registers among the peripherals, and its code in flash', () => {
    expect(() => profile(file, 'read_timer')).toThrow(/among the peripherals/);
    expect(profile(file, 'twice', { waitStates: 3 }).cycles).toBeGreaterThan(profile(file, 'twice').cycles);
  });
});

test("IAR's manually initialised data is copied, and its constructors' own function is named", () => {
  expect(profile(iar, 'read_offset')).toMatchObject({
    result: 1000,
    warnings: [expect.stringContaining('--setup __iar_cstart_call_ctors')],
  });
});

test('where start-up code fails, a variable cannot be read, but a pure function still runs', () => {
  const file = link('broken.out', '__iar_data_init3', '__iar_cstart_call_ctors', '-DBROKEN');
  expect(profile(file, 'twice(21)').result).toBe(42);
  expect(() => profile(file, 'gain(0)')).toThrow(/has no value, since .* start-up code failed.* peripherals/);
});

test("a .data section that holds no bytes, as TI's and SEGGER's, draws the warning", () => {
  const level =
    '.pushsection .data.level, "aw", %nobits; .type level, %object; level: .space 4; .size level, 4; .popsection';
  const script = scratch.write(
    'ti.ld',
    'SECTIONS { .text 0 : { *(.text) } .data 0x20000000 (NOLOAD) : { *(.data*) } }',
  );
  const bodies = {
    read_level: `${level}; ldr r0, =level; ldr r0, [r0]; bx lr`,
    __TI_auto_init: 'ldr r0, =level; movs r1, #6; str r1, [r0]; bx lr',
  };
  const { file } = assemble(scratch, 'cortex-m0', bodies, ['-T', script, '-Wa,-W']);
  expect(profile(file, 'read_level').warnings).toEqual([expect.stringMatching(/read level, .*--setup __TI_auto_init/)]);
  expect(profile(file, 'read_level', { setup: ['__TI_auto_init'] })).toMatchObject({ result: 6, warnings: [] });
});
