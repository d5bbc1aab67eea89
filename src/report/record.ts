import { counted, formatGain, formatHertz, formatSeconds } from '../common/units.js';
import type { RecordResult } from '../workflows/record/record.js';
import type { LiveReport } from '../workflows/shared/live-types.js';
import { table } from './output.js';

export function describeLosses(report: LiveReport): string {
  const { lostLines, cutLines, otherLines, missingFrames, lostBytes, overruns } = report;
  const parts: [number, string][] = [
    [lostLines, `${counted(lostLines, 'line')} lost`],
    [missingFrames, `${counted(missingFrames, 'frame')} missing`],
    [lostBytes, `${counted(lostBytes, 'byte')} skipped`],
    [overruns, counted(overruns, 'overrun')],
    [cutLines, `${counted(cutLines, 'line')} cut at the start or the end`],
    [otherLines, `${counted(otherLines, 'line')} of other text`],
  ];
  return parts.flatMap(([count, text]) => (count > 0 ? text : [])).join(', ') || 'no loss seen';
}

export function describeRecording(result: RecordResult): string {
  const { frames, channels, format, sampleRate, measuredRate, levels, output } = result;
  const timing = sampleRate === null ? '' : ` at ${formatHertz(sampleRate)} (${formatSeconds(frames / sampleRate)})`;
  const rate =
    measuredRate === null ? [] : [['Rate', `about ${formatHertz(measuredRate)}, measured by this computer's clock`]];
  return table(
    [
      ['Recorded', `${counted(frames, 'frame')} of ${counted(channels, 'channel')}${timing}, as ${format} codes`],
      ['Output', output === '-' ? 'standard output' : output],
      ...rate,
      ...levels.map(({ name, lowest, highest, peakDb, rmsDb }, channel) => [
        channel === 0 ? 'Levels' : '',
        `${name}: codes ${lowest} to ${highest}, peak ${formatGain(peakDb)}, RMS ${formatGain(rmsDb)}`,
      ]),
      ['Input', describeLosses(result)],
    ],
    '',
    '',
  );
}
