import { availableParallelism } from 'node:os';
import { defineConfig } from 'vitest/config';

export default defineConfig({
  test: {
    include: ['packages/*/*/src/**/*.test.ts'],
    // These need PostgreSQL's own tools, a registry, a browser or Kubernetes's API server, so each kind has a command of its own.
    exclude: ['**/*.postgres.test.ts', '**/*.package.test.ts', '**/*.kubernetes.test.ts', '**/*.browser.test.ts'],
    // Tests spend much of their time waiting for servers, so no core is kept free.
    maxWorkers: Math.max(2, availableParallelism()),
    testTimeout: 60_000,
    hookTimeout: 60_000,
  },
});
