/**
 * What the log tells those who answer queries while they replay it: which transactions are running, and which
 * snapshots a record would leave with wrong answers.
 *
 *     running    0 a count    4 subtransactions (zero: they are counted as the others are)    8 whether some are left out
 *               12 next XID  16 oldest running XID   20 latest ended XID   24 the XIDs
 */
import { INVALID_XID, type Oid, type Xid } from '@quintet/runtime';
import { BTreeOperation } from '../btree/btree-record.ts';
import { Heap2Operation } from '../heap/heap2-records.ts';
import { xidBefore } from '../heap/xid-order.ts';
import { ResourceManagerId, type WalRecord } from '../wal/record.ts';
import { readRelFileNode } from './rel-file-node.ts';

const RUNNING_TRANSACTIONS = 0x10;
const HEADER_SIZE = 24;

export interface RunningTransactions {
  /** Without its epoch. */
  readonly nextXid: Xid;
  /** Ascending, with subtransactions. Every other id before `nextXid` has ended. */
  readonly xids: readonly Xid[];
}

export function runningTransactionsRecord({ nextXid, xids }: RunningTransactions): WalRecord {
  const main = Buffer.alloc(HEADER_SIZE + 4 * xids.length);
  main.writeInt32LE(xids.length, 0);
  main.writeUInt32LE(nextXid, 12);
  main.writeUInt32LE(xids[0] ?? nextXid, 16);
  main.writeUInt32LE(xidBefore(nextXid, 1), 20);
  xids.forEach((xid, index) => main.writeUInt32LE(xid, HEADER_SIZE + 4 * index));
  return { resourceManager: ResourceManagerId.standby, info: RUNNING_TRANSACTIONS, xid: INVALID_XID, blocks: [], main };
}

export function parseRunningTransactions({ resourceManager, info, main }: WalRecord): RunningTransactions | undefined {
  if (resourceManager !== ResourceManagerId.standby || (info & 0xf0) !== RUNNING_TRANSACTIONS) return undefined;
  const xidAt = (offset: number): Xid => main.readUInt32LE(offset) as Xid;
  const xids = Array.from({ length: main.readInt32LE(0) }, (_, index) => xidAt(HEADER_SIZE + 4 * index));
  return { nextXid: xidAt(12), xids };
}

/** A snapshot in that database, for which `xid` might be running, cannot outlast the record. */
export interface SnapshotConflict {
  readonly database: Oid;
  readonly xid: Xid;
}

export function snapshotConflictOf({ resourceManager, info, blocks, main }: WalRecord): SnapshotConflict | undefined {
  let [database, xid] = [blocks[0]?.node.database, INVALID_XID];
  if (resourceManager === ResourceManagerId.heap2) {
    const operation = info & 0x70;
    if (operation === Heap2Operation.prune || operation === Heap2Operation.visible) xid = main.readUInt32LE(0) as Xid;
    else if (operation === Heap2Operation.freeze) xid = xidBefore(main.readUInt32LE(0) as Xid, 1);
  } else if (resourceManager === ResourceManagerId.btree) {
    // A deletion names the horizon, which no removed entry had reached.
    if ((info & 0xf0) === BTreeOperation.delete) xid = xidBefore(main.readUInt32LE(0) as Xid, 1);
    if ((info & 0xf0) === BTreeOperation.reusePage)
      [database, xid] = [readRelFileNode(main, 0).database, main.readUInt32LE(16) as Xid];
  }
  return xid === INVALID_XID ? undefined : { database: database!, xid };
}
