/** pg_freespacemap: the room that the free space map records for each page. For an index that is all or nothing. */
import { recordedFreeSpace, type RelationFile } from '@quintet/access';
import { retrying } from '@quintet/concurrency';
import { type Oid, SqlError, type Task } from '@quintet/runtime';
import type { Int8, Row } from '@quintet/types';
import type { SessionEnvironment } from '../session-environment.ts';
import type { ExtensionModule } from './interface/module.ts';
import { blockNumber, openRelation } from './open-relation.ts';

function* openFile(oid: Oid, env: SessionEnvironment): Task<RelationFile> {
  const { name, file } = yield* openRelation(oid, env);
  if (file) return file;
  throw new SqlError('wrong_object_type', `relation "${name}" does not have storage`);
}

function* one(oid: Oid, block: Int8, env: SessionEnvironment): Task<number> {
  const { freeSpaceMap } = yield* openFile(oid, env);
  return yield* retrying(() => recordedFreeSpace(freeSpaceMap, blockNumber(block)));
}

function* all(oid: Oid, env: SessionEnvironment): Task<Row[]> {
  const { main, freeSpaceMap } = yield* openFile(oid, env);
  const rows: Row[] = [];
  for (let block = 0, blocks = yield* retrying(() => main.size()); block < blocks; block++) {
    rows.push([block, yield* retrying(() => recordedFreeSpace(freeSpaceMap, block))]);
  }
  return rows;
}

export const PG_FREESPACEMAP: ExtensionModule = {
  name: 'pg_freespacemap',
  version: '1.2',
  comment: 'look into the free space map',
  functions: [
    { signature: 'pg_freespace(regclass, int8)', returns: 'int2', body: one },
    { signature: 'pg_freespace(rel regclass)', returns: 'setof blkno int8, avail int2', body: all },
  ],
};
