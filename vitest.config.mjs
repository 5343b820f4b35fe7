import { defineConfig } from 'vitest/config';

export default defineConfig({
  test: {
    include: ['packages/*/*/src/**/*.test.ts'],
    // These need PostgreSQL's own tools, so `npm run test:postgres` runs them.
    exclude: ['**/*.postgres.test.ts'],
    testTimeout: 60_000,
    hookTimeout: 60_000,
  },
});
