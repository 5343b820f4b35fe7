import { defineConfig } from 'vitest/config';

/** The tests that drive the console in Chromium. */
export default defineConfig({
  test: {
    include: ['packages/*/*/src/**/*.browser.test.ts'],
    testTimeout: 90_000,
    hookTimeout: 90_000,
    expect: { poll: { timeout: 20_000 } },
  },
});
