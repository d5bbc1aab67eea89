import { formatGain, formatHertz, significant } from '../common/units.js';
import { describeInForce } from '../pipeline/in-force.js';
import type { BlockDesign, DesignResult, Pole } from '../workflows/design/design.js';
import { printable, table } from './output.js';

const MOST_TAPS = 64;

function coefficientRows(block: BlockDesign): string[][] {
  const digits = (values: readonly number[]): string[] => values.map((value) => significant(value, 9));
  if (block.sos) {
    const stored = (row?: number | readonly number[]): number[] => [row ?? []].flat().filter((_, i) => i !== 3);
    return [
      ['', '', 'b0', 'b1', 'b2', 'a1', 'a2'],
      ...block.sos.flatMap((section, i) => [
        [`s${i + 1}`, 'ideal', ...digits(stored(section))],
        ['', 'quantised', ...digits(stored(block.quantised?.[i]))],
        ...(block.codes ? [['', 'codes', ...stored(block.codes[i]).map(String)]] : []),
      ]),
    ];
  }
  if (!block.taps) return [];
  const rows = block.taps
    .slice(0, MOST_TAPS)
    .map((tap, i) => [`${i}`, '', ...digits([tap, Number(block.quantised?.[i])]), String(block.codes?.[i] ?? '')]);
  const more = block.taps.length > MOST_TAPS ? [['…', '', `${block.taps.length} taps;`, '--json has all']] : [];
  return [['tap', '', 'ideal', 'quantised', 'code'], ...rows, ...more];
}

const describePoles = (poles: readonly Pole[]): string =>
  poles
    .slice(0, 8)
    .map(({ radius, frequency }) => `${significant(radius, 7)} at ${formatHertz(frequency)}`)
    .join(', ') + (poles.length > 8 ? ', …' : '');

function describeBlock(block: BlockDesign): string[] {
  const { name, type, format, sampleRate, postShift, poles } = block;
  const facts = [
    type,
    format,
    block.structure,
    postShift !== undefined && `postShift ${postShift}`,
    formatHertz(sampleRate),
  ];
  const poleRows = Object.entries(poles).flatMap(([which, list]) =>
    list?.length ? [[`${which} poles`, describePoles(list)]] : [],
  );
  const own = [
    printable(`${name} (${facts.filter(Boolean).join(', ')})`),
    table(coefficientRows(block), 'llrrrrr'),
    table(poleRows),
  ];
  return [own.filter(Boolean).join('\n'), ...(block.branches ?? []).flat().flatMap(describeBlock)];
}

export function describeDesign({ arithmetic, blocks, response }: DesignResult): string {
  const columns = (['ideal', 'quantised', 'measured'] as const).filter(
    (name) => response[0]?.[`${name}Db`] !== undefined,
  );
  const rows = response.map((point) => [
    formatHertz(point.frequency),
    ...columns.map((name) => formatGain(point[`${name}Db`] ?? 0)),
  ]);
  const gains =
    rows.length > 0
      ? `Gain of the chain\n${table([['', ...columns], ...rows], 'rrrr')}`
      : 'The chain is nonlinear or changes with time, so it has no frequency response.';
  return [printable(`Arithmetic: ${describeInForce(arithmetic)}`), ...blocks.flatMap(describeBlock), gains].join(
    '\n\n',
  );
}
