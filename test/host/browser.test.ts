import { readFileSync } from 'node:fs';
import { isBuiltin } from 'node:module';
import { build } from 'esbuild';
import { check, compare, exportPipeline, loadPipeline, tune } from 'fxsim';
import { afterAll, beforeAll, describe, expect, test } from 'vitest';
import { launchChromium } from '../report/chromium.js';
import { scratchFolder } from '../support/scratch.js';

const NODE_GLOBALS = ['Buffer', 'process', 'global', 'require', 'setImmediate', '__dirname', '__filename'];

/** A module as one script for a browser, with each of Node's modules and globals that it would need. */
async function bundle(entry) {
  const modules = new Set();
  const noteBuiltins = ({ onResolve }) =>
    onResolve({ filter: /^[^./]/ }, ({ path }) => {
      if (!isBuiltin(path)) return undefined;
      modules.add(path);
      return { external: true };
    });
  const { outputFiles } = await build({
    entryPoints: [entry],
    bundle: true,
    write: false,
    platform: 'browser',
    globalName: 'fxsim',
    logLevel: 'silent',
    plugins: [{ name: 'note-builtins', setup: noteBuiltins }],
    // esbuild replaces only real uses of a global, so a method or a local of the same name is not counted.
    define: Object.fromEntries(NODE_GLOBALS.map((name) => [name, `NODE_GLOBAL_${name}`])),
  });
  const [{ text: script }] = outputFiles;
  return { script, fromNode: [...modules, ...NODE_GLOBALS.filter((name) => script.includes(`NODE_GLOBAL_${name}`))] };
}

test("the workflows need none of Node's modules or globals, and the same search finds them in Node's host", async () => {
  expect((await bundle('test/host/portable.ts')).fromNode).toEqual([]);
  expect((await bundle('src/host/node.ts')).fromNode).toEqual(
    expect.arrayContaining(['node:fs', 'node:child_process', 'Buffer', 'process']),
  );
});

/** JavaScript engines differ in the last bit of Math.sin and the like. Text and integers must be equal. */
const withTolerance = (results) =>
  JSON.parse(JSON.stringify(results), (_, value) =>
    typeof value === 'number' && !Number.isInteger(value) ? expect.closeTo(value, 6) : value,
  );

describe('in Chromium', () => {
  const scratch = scratchFolder();
  const codes = Array.from(
    { length: 4000 },
    (_, n) => ((n * n * 7919) % 16_001) - 8000 + (n % 960 < 480 ? 4000 : -4000),
  );
  const variants = { structures: ['df1', 'df2'], roundings: ['floor', 'half-up'] };
  let [browser, page] = [];
  beforeAll(async () => {
    browser = await launchChromium();
    page = await browser.newPage();
    await page.addScriptTag({ content: (await bundle('test/host/portable.ts')).script });
  });
  afterAll(() => browser?.close());

  test.each([
    { pass: true, cutoff: 4000, target: 'stm32f407' },
    { pass: false, cutoff: 200, target: 'samd21' },
  ])(
    "a lowpass at $cutoff Hz gets the library's verdict, comparison, tuning and C",
    async ({ pass, cutoff, target }) => {
      const text = `sampleRate: 48000
target: ${target} # This comment stays in the tuned file.
require: { snrDb: 50 }
chain:
  - { type: iir, order: 2, cutoff: ${cutoff} }
`;
      const there = JSON.parse(
        await page.evaluate((args) => globalThis.fxsim.runAll(...args), [text, codes, variants]),
      );

      const pipeline = await loadPipeline(scratch.write('filter.yaml', text));
      const [input, output] = [Int16Array.from(codes), scratch.path('tuned.yaml')];
      const here = {
        check: await check(pipeline),
        compare: await compare(pipeline, { ...variants, input }),
        tune: { ...(await tune(pipeline, { input, output })), output: 'tuned.yaml' },
        tunedText: readFileSync(output, 'utf8'),
        c: exportPipeline(pipeline, { to: 'c', name: 'filter', selfTest: true }).files,
      };
      expect([there.check.pass, there.tune.pass, there.compare.rows.length]).toEqual([pass, true, 8]);
      expect(there).toEqual(withTolerance(here));
    },
  );
});
