import { createRequire } from 'node:module';
import type { SingleBar } from 'cli-progress';
import type { OnProgress } from '../workflows/shared/input.js';

const QUIET_MILLISECONDS = 500;

/** Runs `work` with a bar on standard error, shown only on a terminal and only once the work proves long. */
export async function withProgress<T>(unit: string, work: (onProgress: OnProgress) => Promise<T> | T): Promise<T> {
  const started = performance.now();
  let bar: SingleBar | undefined;
  const onProgress: OnProgress = (done, total) => {
    if (!process.stderr.isTTY || performance.now() - started < QUIET_MILLISECONDS) return;
    if (!bar) {
      const { SingleBar }: typeof import('cli-progress') = createRequire(import.meta.url)('cli-progress');
      const format = total === undefined ? `{value} ${unit}` : `[{bar}] {percentage}%  {value}/{total} ${unit}`;
      bar = new SingleBar({ format, stream: process.stderr, clearOnComplete: true, linewrap: true });
      bar.start(total ?? Number.MAX_SAFE_INTEGER, done);
    }
    bar.update(done);
  };
  try {
    return await work(onProgress);
  } finally {
    bar?.stop();
  }
}
