// A minute of 48 kHz stereo Q15 through real serialport and a pseudo-terminal, to the C runtime built for the host.
import { execFileSync, spawn } from 'node:child_process';
import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { createInterface } from 'node:readline';
import { setFlagsFromString } from 'node:v8';
import { runInNewContext } from 'node:vm';
import { BOARDS } from '../../sim/board/boards.js';
import { firmwareSources } from '../../sim/board/firmware.js';
import { counted, formatBytes, formatPercent } from '../../src/common/units.js';
import { Processor } from '../../src/engines/processor.js';
import { writeWholeFolder } from '../../src/io/output-file.js';
import { packageFile } from '../../src/io/package-file.js';
import { compilePipeline, type Pipeline } from '../../src/pipeline/pipeline.js';
import { table } from '../../src/report/output.js';
import { stream } from '../../src/workflows/stream/stream.js';

const [SECONDS, RATE, CHANNELS] = [60, 48_000, 2];
const MEMORY_EVERY_SECONDS = 10;

function buildBoard(pipeline: Pipeline, folder: string): string {
  const buffers = { ...BOARDS.arduino, credits: BOARDS.stm32f407.credits };
  const files = firmwareSources(pipeline, buffers, { baud: 2e6, channels: CHANNELS, optimise: 'speed' });
  writeWholeFolder(folder, files, []);
  const sources = [
    ...Object.keys(files).filter((name) => name.endsWith('.c')),
    packageFile('scripts/bench/link-port.c'),
  ];
  const flags = ['-O2', '-D_GNU_SOURCE', '-I.', `-I${packageFile('test/fixtures/link')}`];
  execFileSync('gcc', [...flags, ...sources, '-o', 'board'], { cwd: folder });
  return join(folder, 'board');
}

/** As link-port.c hashes what it plays. */
function expectedHash(pipeline: Pipeline): number {
  const codes = new Processor(pipeline).process(new Int16Array(SECONDS * RATE * CHANNELS));
  let hash = 0;
  for (let i = 0; i < codes.length; i += CHANNELS) {
    if (codes[i] | codes[i + 1]) hash = (Math.imul(Math.imul(hash, 31) + codes[i], 31) + codes[i + 1]) >>> 0;
  }
  return hash;
}

export async function run(): Promise<void> {
  const pipeline = compilePipeline({
    sampleRate: RATE,
    channels: CHANNELS,
    chain: [
      { type: 'noise', amplitude: 0.25 },
      { type: 'iir', family: 'elliptic', response: 'lowpass', order: 8, cutoff: 4000, ripple: 0.5, attenuation: 60 },
    ],
  });
  setFlagsFromString('--expose-gc');
  const collectGarbage: () => void = runInNewContext('gc');
  const folder = mkdtempSync(join(tmpdir(), 'fxsim-bench-'));
  const board = spawn(buildBoard(pipeline, folder), { stdio: ['ignore', 'pipe', 'inherit'] });
  try {
    const lines = createInterface(board.stdout)[Symbol.asyncIterator]();
    const serial: string = (await lines.next()).value;
    const memory: NodeJS.MemoryUsage[] = [];
    const sampler = setInterval(() => {
      collectGarbage();
      memory.push(process.memoryUsage());
    }, 1000 * MEMORY_EVERY_SECONDS);
    const [started, cpuBefore] = [performance.now(), process.cpuUsage()];
    const result = await stream(pipeline, { serial, duration: SECONDS }).finally(() => clearInterval(sampler));
    const [seconds, cpu] = [(performance.now() - started) / 1000, process.cpuUsage(cpuBefore)];
    board.kill();
    const isExact = Number((await lines.next()).value) === expectedHash(pipeline);

    const series = (bytes: (usage: NodeJS.MemoryUsage) => number): string =>
      memory.map(bytes).map(formatBytes).join(', ');
    const payload = result.frames * CHANNELS * 2;
    const { bytesSent = 0, bytesReceived = 0, retransmissions = 0 } = result.link ?? {};
    const overhead = (bytes: number): string => formatPercent(bytes / payload - 1);
    console.log(
      table([
        ['signal', `${result.frames / RATE} s of 48 kHz stereo Q15, sent in ${seconds.toFixed(2)} s`],
        ['played', isExact ? 'the exact stream' : 'A DIFFERENT STREAM'],
        ['underruns', `${result.underruns}, with ${counted(retransmissions, 'retransmission')}`],
        ['overhead', `${overhead(bytesSent)} outward, ${overhead(bytesSent + bytesReceived)} with the replies`],
        ['host CPU', `${formatPercent((cpu.user + cpu.system) / 1e6 / seconds)} of a core`],
        [`live heap, each ${MEMORY_EVERY_SECONDS} s`, series(({ heapUsed }) => heapUsed)],
        [`resident, each ${MEMORY_EVERY_SECONDS} s`, series(({ rss }) => rss)],
      ]),
    );
    if (!isExact) process.exitCode = 1;
  } finally {
    board.kill();
    rmSync(folder, { recursive: true, force: true });
  }
}
