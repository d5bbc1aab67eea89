import { join } from 'node:path';
import { counted, formatBytes, formatHertz, significant } from '../common/units.js';
import type { BoardName } from '../link/board-names.js';
import type { LinkStatistics } from '../link/session.js';
import { describeInForce } from '../pipeline/in-force.js';
import type { BuildResult } from '../workflows/board/build.js';
import type { BoardInfo, ControlsByBlock } from '../workflows/board/info.js';
import type { SetResult } from '../workflows/board/set.js';
import type { VerifyResult } from '../workflows/board/verify.js';
import { describeTarget } from './budget.js';
import { describeVerdict } from './findings.js';
import { printable, table } from './output.js';

export const describeLink = ({ bytesSent, bytesReceived, retransmissions, damagedPackets }: LinkStatistics): string =>
  `${formatBytes(bytesSent)} out, ${formatBytes(bytesReceived)} back, ${counted(retransmissions, 'retransmission')}, ` +
  counted(damagedPackets, 'damaged packet');

const boardRow = ({ name, clockHz, hash }: BoardInfo): string[] => [
  'Board',
  `${name}${clockHz === null ? '' : ` at ${formatHertz(clockHz)}`}, pipeline ${hash}`,
];

const controlRows = (controls: ControlsByBlock): string[][] =>
  Object.entries(controls).map(([block, values], index) => [
    index === 0 ? 'Set' : '',
    Object.entries(values)
      .map(([control, value]) => `${block}.${control}=${significant(value, 10)}`)
      .join(' '),
  ]);

function verdict({ firstDifference: difference, samples, channels }: VerifyResult): string {
  if (!difference)
    return `${describeVerdict(true)}  The board and the simulator agree, bit for bit, on ${counted(samples, 'sample')}.`;
  const { signal, frame, channel, expected, actual, trapped } = difference;
  const where = `output frame ${frame}${channels > 1 ? `, channel ${channel + 1},` : ''} of ${printable(signal)}`;
  const board = trapped ? 'stopped at an overflow' : `gave ${actual ?? 'no sample'}`;
  const simulator = trapped && expected === null ? 'did not' : `gives ${expected ?? 'no sample'}`;
  return [
    `${describeVerdict(false)}  The first difference is at ${where}: the board ${board}, and the simulator ${simulator}.`,
    '      The firmware has the right hash, so look for edits to chain.c, compiler flags, or memory that is overwritten.',
  ].join('\n');
}

function describeCycles({ counted: onBoard, estimated, estimatedFor }: VerifyResult['cyclesPerSample']): string {
  const count = onBoard === null ? 'not counted by this board' : `${onBoard.toFixed(1)} a sample, counted by the board`;
  if (estimated === null || estimatedFor === null) return count;
  return `${count}; ${estimated.toFixed(1)} a sample estimated for ${describeTarget(estimatedFor)}`;
}

export function describeVerify(result: VerifyResult): string {
  const rows = [
    boardRow(result.board),
    ...controlRows(result.controls),
    ['Signal', `${result.signals.join(', ')}; ${counted(result.channels, 'channel')}`],
    ['Arithmetic', describeInForce(result.arithmetic)],
    ['Cycles', describeCycles(result.cyclesPerSample)],
    ['Link', describeLink(result.link)],
  ];
  return `${verdict(result)}\n\n${table(rows)}`;
}

export function describeSet({ board, controls }: SetResult): string {
  const rows = controlRows(controls);
  return table([boardRow(board), ...(rows.length > 0 ? rows : [['Set', 'nothing since it started']])], '', '');
}

const stFlash = (folder: string): string =>
  `write ${join(folder, 'firmware.bin')} to 0x08000000, with st-flash or the like`;

const FLASHING: Record<BoardName, (folder: string) => string> = {
  'mps2-an386': (folder) =>
    `run ${join(folder, 'firmware.elf')} under qemu-system-arm -M mps2-an386, or load it on the board`,
  microbit: (folder) => `copy ${join(folder, 'firmware.hex')} to the MICROBIT drive`,
  stm32f407: stFlash,
  stm32f405: stFlash,
  arduino: (folder) => `open ${folder} in the Arduino IDE, and upload it`,
};

export function describeBuild({ board, hash, baud, channels, flashBytes, ramBytes, folder }: BuildResult): string {
  const sizes = flashBytes === null || ramBytes === null ? [] : [flashBytes, ramBytes].map(formatBytes);
  return table(
    [
      ['Built', `${board}, pipeline ${hash}, ${counted(channels, 'channel')}, ${baud} baud`],
      ...(sizes.length > 0 ? [['Memory', `${sizes[0]} of flash, ${sizes[1]} of RAM`]] : []),
      ['Next', FLASHING[board](folder)],
    ],
    '',
    '',
  );
}
