/** pgrowlocks: the rows of a table that running transactions hold. These are in the tuples, so `pg_locks` lacks them. */
import { type Heap, holdersOf } from '@quintet/access';
import { retrying, type TransactionManager } from '@quintet/concurrency';
import { Infomask, itemPosition, type Tid, tidOffset, tupleInfomask, tupleXmax } from '@quintet/format';
import type { Task } from '@quintet/runtime';
import { arrayOf, type Row } from '@quintet/types';
import type { SessionEnvironment } from '../session-environment.ts';
import type { ExtensionModule } from './interface/module.ts';
import { openHeap } from './open-relation.ts';

/** By status. PostgreSQL 15 spells two of them differently inside a multixact. */
const MODES = ['For Key Share', 'For Share', 'For No Key Update', 'For Update', 'No Key Update', 'Update'];
const MEMBER_MODES = ['Key Share', 'Share', ...MODES.slice(2)];

/** May stall. */
function describeRow(manager: TransactionManager, heap: Heap, tid: Tid): Row | undefined {
  const page = heap.changes.pageOf(tid);
  const tuple = itemPosition(page, tidOffset(tid));
  const holders = holdersOf(manager, page, tuple);
  if (!holders.some(({ xid }) => manager.ownerOf(xid))) return undefined;
  const isMulti = (tupleInfomask(page, tuple) & Infomask.xmaxIsMulti) !== 0;
  return [
    tid,
    tupleXmax(page, tuple),
    isMulti,
    arrayOf(holders.map(({ xid }) => xid)),
    arrayOf(holders.map(({ status }) => (isMulti ? MEMBER_MODES : MODES)[status]!)),
    arrayOf(holders.map(({ xid }) => manager.ownerOf(xid)?.backend.pid ?? 0)),
  ];
}

function* lockedRows(name: string, env: SessionEnvironment): Task<Row[]> {
  const { transaction } = env;
  const heap = yield* openHeap(name, env);
  const snapshot = transaction.takeSnapshot();
  const scan = heap.scan(snapshot, []);
  const rows: Row[] = [];
  try {
    while (scan.next() || (!scan.done && (yield* scan.resume()))) {
      for (let index = 0; index < scan.count; index++) {
        const row = yield* retrying(() => describeRow(transaction.manager, heap, scan.tids[index]!));
        if (row) rows.push(row);
      }
    }
    return rows;
  } finally {
    scan.close();
    transaction.releaseSnapshot(snapshot);
  }
}

export const PGROWLOCKS: ExtensionModule = {
  name: 'pgrowlocks',
  version: '1.2',
  comment: 'show who holds rows',
  functions: [
    {
      signature: 'pgrowlocks(relname text)',
      returns: 'setof locked_row tid, locker xid, multi bool, xids xid[], modes text[], pids int4[]',
      body: lockedRows,
    },
  ],
};
