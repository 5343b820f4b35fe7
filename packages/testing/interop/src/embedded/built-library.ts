/** The built package, as a program that depends on it gets it. */
import { createRequire } from 'node:module';
import { join } from 'node:path';
import type * as Library from '@quintet/cli';
import { onTestFinished } from 'vitest';
import { PROJECT_ROOT } from '../server-process.ts';

export const { DatabaseError, Quintet } = createRequire(join(PROJECT_ROOT, 'package.json'))(
  'quintetdb',
) as typeof Library;

/** Closes it when the present test ends. */
export async function kept<T extends { close(): Promise<void> }>(opening: Promise<T>): Promise<T> {
  const opened = await opening;
  onTestFinished(() => opened.close());
  return opened;
}

export async function rowsOf(target: Library.Queryable, text: string): Promise<unknown[]> {
  return (await target.query({ text, rowMode: 'array' })).rows;
}
