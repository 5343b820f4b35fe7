/** Functions that show transaction ids and snapshots. Each has a twin from the time before `xid8`, which uses `bigint`. */
import { retrying } from '@quintet/concurrency';
import { FIRST_NORMAL_XID } from '@quintet/format';
import { SqlError, type Task, type Xid } from '@quintet/runtime';
import { comparePrimitives, type Int8, snapshotIds, snapshotOf, toInt8 } from '@quintet/types';
import { comparisons, minAndMax } from '../registry/comparisons.ts';
import { cast, type Family, fn } from '../registry/declare.ts';
import type { SessionEnvironment } from '../session-environment.ts';

const OLDEST_AGE = 2 ** 31 - 1;

function* currentXid({ transaction }: SessionEnvironment): Task<number> {
  yield* transaction.assignXid();
  return transaction.fullXid!;
}

/** As in PostgreSQL, it lists neither subtransactions nor the caller. */
function currentSnapshot({ transaction }: SessionEnvironment): string {
  const { manager } = transaction;
  const snapshot = transaction.takeSnapshot();
  const running = snapshot.running.filter(
    (xid) => xid !== transaction.xid && (manager.ownerOf(xid)?.xid ?? xid) === xid,
  );
  transaction.releaseSnapshot(snapshot);
  return snapshotOf([snapshot.xmin, snapshot.xmax, ...running].map((xid) => manager.widen(xid)));
}

function* statusOf(fullXid: Int8, { transaction: { manager } }: SessionEnvironment): Task<string | null> {
  if (fullXid < 0 || fullXid >= manager.nextXid) {
    throw new SqlError('invalid_parameter_value', `transaction ID ${fullXid} is in the future`);
  }
  const xid = (Number(fullXid) >>> 0) as Xid;
  if (xid === 0 || (xid >= FIRST_NORMAL_XID && fullXid < manager.wraparound.oldestXid)) return null;
  return yield* retrying(() =>
    manager.ownerOf(xid) ? 'in progress' : manager.didCommit(xid) ? 'committed' : 'aborted',
  );
}

function isVisibleIn(xid: Int8, snapshot: string): boolean {
  const [, xmax, ...running] = snapshotIds(snapshot);
  return xid < xmax! && !running.includes(BigInt(xid));
}

function ageOf(xid: Xid, { transaction }: SessionEnvironment): number {
  return xid < FIRST_NORMAL_XID ? OLDEST_AGE : ((transaction.fullXid ?? transaction.manager.nextXid) - xid) | 0;
}

function ofSnapshot(part: string): string[] {
  return [`pg_snapshot_${part}(pg_snapshot)`, `txid_snapshot_${part}(txid_snapshot)`];
}

export const TRANSACTION_IDS: Family = [
  comparisons('xid8', 'xid8', { native: 'all' }),
  minAndMax(['xid8']),
  fn('xid8cmp(xid8, xid8)', comparePrimitives),
  cast('xid8 as xid', (xid: Int8) => Number(BigInt.asUintN(32, BigInt(xid)))),
  fn('age(xid)', ageOf),
  fn('mxid_age(xid)', (id: number, { transaction }: SessionEnvironment) =>
    id === 0 ? OLDEST_AGE : transaction.manager.multiXacts.ageOf(id),
  ),
  fn(['pg_current_xact_id()', 'txid_current()'], currentXid, { suspends: true }),
  fn(
    ['pg_current_xact_id_if_assigned()', 'txid_current_if_assigned()'],
    ({ transaction }: SessionEnvironment) => transaction.fullXid ?? null,
  ),
  fn(['pg_xact_status(xid8)', 'txid_status(int8)'], statusOf, { suspends: true }),
  fn(['pg_current_snapshot()', 'txid_current_snapshot()'], currentSnapshot),
  fn(ofSnapshot('xmin'), (snapshot: string) => toInt8(snapshotIds(snapshot)[0]!)),
  fn(ofSnapshot('xmax'), (snapshot: string) => toInt8(snapshotIds(snapshot)[1]!)),
  fn(ofSnapshot('xip'), (snapshot: string) => snapshotIds(snapshot).slice(2).map(toInt8)),
  fn(['pg_visible_in_snapshot(xid8, pg_snapshot)', 'txid_visible_in_snapshot(int8, txid_snapshot)'], isVisibleIn),
];
