/** pg_buffercache: what each of the buffer pool's frames holds. The frontend's own cache is not shown. */
import { type Task, waitFor } from '@quintet/runtime';
import type { Row } from '@quintet/types';
import type { SessionEnvironment } from '../session-environment.ts';
import type { ExtensionModule } from './interface/module.ts';

const FRAMES_PER_CALL = 8192;
const FREE_FRAME: Row = Array<null>(8).fill(null);

function* pages({ inspector }: SessionEnvironment): Task<Row[]> {
  const rows: Row[] = [];
  for (let first = 0; first === rows.length; first += FRAMES_PER_CALL) {
    for (const page of yield* waitFor(inspector.listBuffers(first, FRAMES_PER_CALL), 'IPC:BufferIO')) {
      const { relation, tablespace, database } = page?.node ?? {};
      const state = page && [
        relation!,
        tablespace!,
        database!,
        page.fork,
        page.block,
        page.dirty,
        page.usage,
        Number(page.pinned),
      ];
      rows.push([rows.length + 1, ...(state ?? FREE_FRAME)]);
    }
  }
  return rows;
}

export const PG_BUFFERCACHE: ExtensionModule = {
  name: 'pg_buffercache',
  version: '1.3',
  comment: "look into the buffer pool's frames",
  script: 'CREATE VIEW pg_buffercache AS SELECT * FROM pg_buffercache_pages()',
  functions: [
    {
      signature: 'pg_buffercache_pages()',
      returns: `setof bufferid int4, relfilenode oid, reltablespace oid, reldatabase oid, relforknumber int2,
        relblocknumber int8, isdirty bool, usagecount int2, pinning_backends int4`,
      body: pages,
    },
  ],
};
