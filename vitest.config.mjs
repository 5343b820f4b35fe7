import { availableParallelism } from 'node:os';
import { defineConfig } from 'vitest/config';

export default defineConfig({
  test: {
    include: ['packages/*/*/src/**/*.test.ts'],
    // These need PostgreSQL's own tools, or a registry, so `npm run test:postgres` and `test:package` run them.
    exclude: ['**/*.postgres.test.ts', '**/*.package.test.ts'],
    // Tests spend much of their time waiting for servers, so no core is kept free.
    maxWorkers: Math.max(2, availableParallelism()),
    testTimeout: 60_000,
    hookTimeout: 60_000,
  },
});
