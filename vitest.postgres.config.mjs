import { defineConfig } from 'vitest/config';

/** The tests that need PostgreSQL 15's own programs. */
export default defineConfig({
  test: { include: ['packages/*/*/src/**/*.postgres.test.ts'], testTimeout: 120_000, hookTimeout: 120_000 },
});
