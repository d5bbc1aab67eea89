// What a page would bundle: the workflows, and the host that has no files and no compiler.

import { bareHost } from '../../src/host/bare.js';
import { compileText } from '../../src/pipeline/text.js';
import { check } from '../../src/workflows/check/check.js';
import { compare } from '../../src/workflows/compare/compare.js';
import { exportPipeline } from '../../src/workflows/export/export.js';
import { tune } from '../../src/workflows/tune/tune.js';

/** The results of every workflow for one pipeline, as JSON. The tuned file is kept in memory. */
export async function runAll(text, codes, compareOptions) {
  const pipeline = compileText(text, { file: 'filter.yaml' });
  const input = Int16Array.from(codes);
  const written = {};
  const host = {
    ...bareHost,
    refuseBadOutput() {},
    writeFile(path, content) {
      written[path] = content;
    },
  };
  return JSON.stringify({
    check: await check(bareHost, pipeline),
    compare: await compare(bareHost, pipeline, { ...compareOptions, input }),
    tune: await tune(host, pipeline, { input, output: 'tuned.yaml' }),
    tunedText: written['tuned.yaml'],
    c: exportPipeline(pipeline, { to: 'c', name: 'filter', selfTest: true }).files,
  });
}
