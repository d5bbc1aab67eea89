import { fileURLToPath } from 'node:url';
import { defineConfig } from 'vitest/config';

const source = (path: string): string => fileURLToPath(new URL(path, import.meta.url));

/**
 * Tests in these folders change nothing in their process, so they share loaded modules. Loading them anew for each file
 * takes a tenth of the suite's time.
 */
const SHARING = 'test/{analysis,blocks,codegen,common,design,fixed,kernel,testing,verdict}/**/*.test.ts';

export default defineConfig({
  resolve: {
    alias: [
      { find: /^fxsim$/, replacement: source('src/index.ts') },
      { find: /^fxsim\/testing$/, replacement: source('src/testing/index.ts') },
    ],
  },
  test: {
    setupFiles: ['test/support/setup.ts'],
    testTimeout: 120_000,
    hookTimeout: 120_000,
    maxWorkers: 2,
    projects: [
      { extends: true, test: { name: 'shared', include: [SHARING], isolate: false } },
      { extends: true, test: { name: 'isolated', include: ['test/**/*.test.ts'], exclude: [SHARING] } },
    ],
  },
});
