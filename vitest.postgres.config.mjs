import { defineConfig } from 'vitest/config';

/** The tests that need PostgreSQL 15's own programs. */
export default defineConfig({
  test: { include: ['packages/*/*/src/**/*.postgres.test.ts'], testTimeout: 300_000, hookTimeout: 300_000 },
});
