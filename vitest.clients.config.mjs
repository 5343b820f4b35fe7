import { defineConfig } from 'vitest/config';

/** The tests that need other people's drivers and frameworks. */
export default defineConfig({
  test: {
    include: ['clients/src/**/*.test.ts'],
    globalSetup: 'clients/src/harness/start-servers.ts',
    testTimeout: 180_000,
    hookTimeout: 180_000,
  },
});
