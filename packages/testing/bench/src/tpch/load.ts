import { Readable } from 'node:stream';
import { pipeline } from 'node:stream/promises';
import type pg from 'pg';
import { from as copyFrom } from 'pg-copy-streams';
import { INDEXES, TABLES } from './schema.ts';

const LINES_PER_CHUNK = 500;

function* chunksOf(lines: readonly string[]): Generator<string> {
  for (let start = 0; start < lines.length; start += LINES_PER_CHUNK)
    yield lines.slice(start, start + LINES_PER_CHUNK).join('');
}

export async function load(client: pg.Client, tables: ReadonlyMap<string, readonly string[]>): Promise<void> {
  await client.query(TABLES);
  for (const [table, lines] of tables)
    await pipeline(Readable.from(chunksOf(lines)), client.query(copyFrom(`COPY ${table} FROM STDIN`)));
  for (const sql of [INDEXES, 'VACUUM ANALYZE', 'CHECKPOINT']) await client.query(sql);
}
