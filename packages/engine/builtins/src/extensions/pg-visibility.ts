/** pg_visibility: what the visibility map promises of a table's pages, and whether it is so. */
import { type Heap, brokenPromises, pageVisibility } from '@quintet/access';
import { LockMode } from '@quintet/concurrency';
import { Visibility } from '@quintet/format';
import type { Oid, Task } from '@quintet/runtime';
import type { Int8, Row, Value } from '@quintet/types';
import type { SessionEnvironment } from '../session-environment.ts';
import type { ExtensionFunction, ExtensionModule } from './interface/module.ts';
import { blockNumber, openHeap } from './open-relation.ts';

/** Two functions: for one block, and for all. */
function perBlock(name: string, readsHeap: boolean): ExtensionFunction[] {
  const columns = `all_visible bool, all_frozen bool${readsHeap ? ', pd_all_visible bool' : ''}`;
  function* flagsOf(heap: Heap, block: number): Task<Row> {
    const { bits, flagged } = yield* pageVisibility(heap, block, readsHeap);
    return [(bits & Visibility.allVisible) !== 0, (bits & Visibility.allFrozen) !== 0, ...(readsHeap ? [flagged] : [])];
  }
  function* one(oid: Oid, block: Int8, env: SessionEnvironment): Task<Row> {
    return yield* flagsOf(yield* openHeap(oid, env), blockNumber(block));
  }
  function* all(oid: Oid, env: SessionEnvironment): Task<Row[]> {
    const heap = yield* openHeap(oid, env);
    const rows = [];
    for (let block = 0, blocks = yield* heap.blocks(); block < blocks; block++) {
      rows.push([block, ...(yield* flagsOf(heap, block))]);
    }
    return rows;
  }
  return [
    { signature: `${name}(regclass, int8)`, returns: columns, body: one },
    { signature: `${name}(regclass)`, returns: `setof blkno int8, ${columns}`, body: all },
  ];
}

function* summary(oid: Oid, env: SessionEnvironment): Task<Row> {
  const heap = yield* openHeap(oid, env);
  let [visible, frozen] = [0, 0];
  for (let block = 0, blocks = yield* heap.blocks(); block < blocks; block++) {
    const { bits } = yield* pageVisibility(heap, block, false);
    if (bits & Visibility.allVisible) visible++;
    if (bits & Visibility.allFrozen) frozen++;
  }
  return [visible, frozen];
}

function check(name: string, bit: number): ExtensionFunction {
  function* body(oid: Oid, env: SessionEnvironment): Task<Value[]> {
    return yield* brokenPromises(yield* openHeap(oid, env), env.transaction, bit);
  }
  return { signature: `${name}(regclass)`, returns: 'setof t_ctid tid', body };
}

function* truncateMap(oid: Oid, env: SessionEnvironment): Task<string> {
  yield* (yield* openHeap(oid, env, LockMode.accessExclusive)).file.truncateVisibilityMap();
  return '';
}

export const PG_VISIBILITY: ExtensionModule = {
  name: 'pg_visibility',
  version: '1.2',
  comment: 'look into the visibility map',
  functions: [
    ...perBlock('pg_visibility_map', false),
    ...perBlock('pg_visibility', true),
    { signature: 'pg_visibility_map_summary(regclass)', returns: 'all_visible int8, all_frozen int8', body: summary },
    check('pg_check_visible', Visibility.allVisible),
    check('pg_check_frozen', Visibility.allFrozen),
    { signature: 'pg_truncate_visibility_map(regclass)', returns: 'void', body: truncateMap },
  ],
};
