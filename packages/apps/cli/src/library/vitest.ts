/** `quintetdb/vitest`: a database of its own for each test. */
import { test, type TestAPI } from 'vitest';
import { type OpenOptions, Quintet } from './index.ts';

export interface FixtureOptions extends Omit<OpenOptions, 'data'> {
  /** Migrates and seeds the database that each test gets a fork of. It runs once in a file, when a test first asks for `db`. */
  readonly setup?: ((db: Quintet) => unknown) | undefined;
}

/** Vitest's `test`, with the fixture `db`. */
export function testWithDatabase({ setup, ...options }: FixtureOptions = {}): TestAPI<{ db: Quintet }> {
  return test.extend<{ quintetTemplate: Quintet; db: Quintet }>({
    quintetTemplate: [
      // Vitest reads a fixture's needs from this pattern.
      async ({}, use) => {
        const template = await Quintet.open(options);
        try {
          await setup?.(template);
          await use(template);
        } finally {
          await template.close();
        }
      },
      { scope: 'file' },
    ],
    db: async ({ quintetTemplate }, use) => {
      const db = await quintetTemplate.fork();
      await use(db);
      await db.close();
    },
  });
}
