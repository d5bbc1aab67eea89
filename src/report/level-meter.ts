import { amplitudeDb, grouped } from '../common/units.js';
import type { Reading } from '../workflows/record/record.js';

const REDRAW_MILLISECONDS = 100;
/** An empty bar stands for this level. */
const FLOOR_DB = -60;
/** With more channels than this, one bar shows the loudest. */
const MOST_BARS = 3;
const [SHORTEST_BAR, LONGEST_BAR] = [4, 30];
const CLEAR_LINE = '\r\x1b[K';

/** One line: the frames so far, a bar for each channel's peak in dB of full scale, and the losses. */
export function meterLine({ frames, peaks, losses }: Reading, columns: number): string {
  const lost = losses.lostLines + losses.lostBytes + losses.overruns;
  const [start, end] = [`${grouped(frames)} frames`, lost > 0 ? `  ${grouped(lost)} lost` : ''];
  const shown = peaks.length > MOST_BARS ? [Math.max(...peaks)] : peaks;
  const room = Math.floor((columns - 1 - start.length - end.length) / shown.length) - '  [] -60 dB'.length;
  const width = Math.max(SHORTEST_BAR, Math.min(LONGEST_BAR, room));
  const bars = shown.map((peak) => {
    const db = Math.round(amplitudeDb(peak));
    const filled = Math.round(width * Math.max(0, 1 - db / FLOOR_DB));
    return `  [${'#'.repeat(filled).padEnd(width)}] ${(peak === 0 ? '-' : `${db}`).padStart(3)} dB`;
  });
  // A line that wraps could not be drawn over.
  return `${start}${bars.join('')}${end}`.slice(0, columns - 1);
}

/** Runs `work` with a level meter on standard error, if that is a terminal. */
export async function withLevelMeter<T>(work: (onReading: (reading: Reading) => void) => Promise<T>): Promise<T> {
  const terminal = process.stderr;
  if (!terminal.isTTY) return work(() => {});
  // A terminal that has been closed must not cost the recording.
  terminal.on('error', () => {});
  let drawnAt = -Infinity;
  let held: readonly number[] = [];
  try {
    return await work((reading) => {
      held = reading.peaks.map((peak, channel) => Math.max(peak, held[channel] ?? 0));
      if (performance.now() - drawnAt < REDRAW_MILLISECONDS) return;
      terminal.write(CLEAR_LINE + meterLine({ ...reading, peaks: held }, terminal.columns || 80));
      [drawnAt, held] = [performance.now(), []];
    });
  } finally {
    terminal.write(CLEAR_LINE);
  }
}
