import { defineConfig } from 'vitest/config';

/** The tests that install the package elsewhere, and so need a registry for its dependencies. */
export default defineConfig({
  test: { include: ['packages/*/*/src/**/*.package.test.ts'], testTimeout: 300_000, hookTimeout: 300_000 },
});
