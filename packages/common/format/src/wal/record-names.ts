/**
 * What `pg_waldump` calls each kind of record, and how it sums one up. A summary is a template over the record's main
 * data: `{2@4}` is the two-byte number at offset 4, `{x@2}` a byte of flags, and `{locks@6}` a tuple's lock bits.
 */
import { HEAP_INIT_PAGE, HEAP_OPERATION_MASK } from '../heap/heap-records.ts';
import { forkPath } from '../page/fork-path.ts';
import { Fork } from '../page/page.ts';
import { parseFolderChange } from '../records/folder-records.ts';
import { decodeLogicalMessage } from '../records/logical-records.ts';
import { parseStorageChange } from '../records/storage-records.ts';
import { parseTransactionEnd } from '../records/transaction-records.ts';
import { decodeCheckpoint, parseBackupEnd, parseRestorePoint } from '../records/xlog-records.ts';
import { formatLsn } from './lsn.ts';
import { ResourceManagerId, type WalRecord } from './record.ts';

type Summary = string | ((record: WalRecord) => string);

export const RESOURCE_MANAGER_NAMES: readonly string[] =
  'XLOG Transaction Storage CLOG Database Tablespace MultiXact RelMap Standby Heap2 Heap Btree Hash Gin Gist Sequence SPGist BRIN CommitTs ReplicationOrigin Generic LogicalMessage'.split(
    ' ',
  );

const LOCK_BITS = ['IS_MULTI', 'LOCK_ONLY', 'EXCL_LOCK', 'KEYSHR_LOCK', 'KEYS_UPDATED'];
const UPDATE = 'off {2@4} xmax {4@0} flags {x@7} {locks@6}; new off {2@12} xmax {4@8}';
const SPLIT = 'level {4@0}, firstrightoff {2@4}, newitemoff {2@6}, postingoff {2@8}';
const UNLINK =
  'left {4@0}; right {4@4}; level {4@8}; safexid {4@20}:{4@16}; leafleft {4@24}; leafright {4@28}; leaftopparent {4@32}';

function checkpoint({ main }: WalRecord): string {
  const { redoLsn, fullPageWrites, nextXid, nextOid, nextMultiXact, oldestXid, oldestXidDatabase } =
    decodeCheckpoint(main);
  const xid = `${Math.floor(nextXid / 2 ** 32)}:${nextXid >>> 0}`;
  return `redo ${formatLsn(redoLsn)}; fpw ${fullPageWrites}; xid ${xid}; oid ${nextOid}; multi ${nextMultiXact}; oldest xid ${oldestXid} in DB ${oldestXidDatabase}`;
}

function transactionEnd(record: WalRecord): string {
  const { xid, prepared, wallMs, drops, subtransactions } = parseTransactionEnd(record)!;
  const time = new Date(wallMs).toISOString().replace('T', ' ').replace('Z', '000 UTC');
  const lists = Object.entries({ rels: drops.map((node) => forkPath(node, Fork.main)), subxacts: subtransactions });
  const parts = lists.flatMap(([name, items]) => (items.length > 0 ? `${name}: ${items.join(' ')}` : []));
  return [prepared ? `${xid}: ${time}` : time, ...parts].join('; ');
}

function storageChange(record: WalRecord): string {
  const change = parseStorageChange(record)!;
  if (change.kind === 'create') return forkPath(change.node, change.fork);
  return `${forkPath(change.node, Fork.main)} to ${change.blocks} blocks flags ${change.flags}`;
}

function folderChange(record: WalRecord): string {
  const change = parseFolderChange(record)!;
  if (change.kind === 'drop database')
    return `dir ${change.tablespaces.map((each) => `${each}/${change.database}`).join(' ')}`;
  if (change.kind === 'create database') return `create dir ${change.tablespace}/${change.database}`;
  return change.kind === 'create tablespace' ? `${change.tablespace} "${change.location}"` : String(change.tablespace);
}

function logicalMessage({ main }: WalRecord): string {
  const { isTransactional, prefix, content } = decodeLogicalMessage(main);
  const bytes = content
    .toString('hex')
    .toUpperCase()
    .replace(/..(?!$)/g, '$& ');
  return `${isTransactional ? '' : 'non-'}transactional, prefix "${prefix}"; payload (${content.length} bytes): ${bytes}`;
}

/** By the high four bits of a record's info. */
const KINDS: Partial<Record<ResourceManagerId, Readonly<Record<number, readonly [name: string, summary: Summary]>>>> = {
  [ResourceManagerId.xlog]: {
    0x00: ['CHECKPOINT_SHUTDOWN', checkpoint],
    0x10: ['CHECKPOINT_ONLINE', checkpoint],
    0x30: ['NEXTOID', '{4@0}'],
    0x40: ['SWITCH', ''],
    0x50: ['BACKUP_END', (record) => formatLsn(parseBackupEnd(record)!)],
    0x70: ['RESTORE_POINT', (record) => parseRestorePoint(record)!.name],
    0xa0: ['FPI_FOR_HINT', ''],
    0xb0: ['FPI', ''],
  },
  [ResourceManagerId.standby]: {
    0x10: ['RUNNING_XACTS', 'nextXid {4@12} latestCompletedXid {4@20} oldestRunningXid {4@16}'],
  },
  [ResourceManagerId.transaction]: {
    0x00: ['COMMIT', transactionEnd],
    0x10: ['PREPARE', 'xid {4@8}'],
    0x20: ['ABORT', transactionEnd],
    0x30: ['COMMIT_PREPARED', transactionEnd],
    0x40: ['ABORT_PREPARED', transactionEnd],
  },
  [ResourceManagerId.storage]: { 0x10: ['CREATE', storageChange], 0x20: ['TRUNCATE', storageChange] },
  [ResourceManagerId.clog]: { 0x00: ['ZEROPAGE', 'page {4@0}'], 0x10: ['TRUNCATE', 'page {4@0}; oldestXact {4@4}'] },
  [ResourceManagerId.database]: { 0x10: ['CREATE_WAL_LOG', folderChange], 0x20: ['DROP', folderChange] },
  [ResourceManagerId.tablespace]: { 0x00: ['CREATE', folderChange], 0x10: ['DROP', folderChange] },
  [ResourceManagerId.multixact]: {
    0x20: ['CREATE_ID', '{4@0} offset {4@4} nmembers {4@8}'],
    0x30: ['TRUNCATE_ID', 'offsets [{4@4}, {4@8}), members [{4@12}, {4@16})'],
  },
  [ResourceManagerId.heap2]: {
    0x10: ['PRUNE', 'latestRemovedXid {4@0} nredirected {2@4} ndead {2@6}'],
    0x20: ['VACUUM', 'nunused {2@0}'],
    0x30: ['FREEZE_PAGE', 'cutoff xid {4@0} ntuples {2@4}'],
    0x40: ['VISIBLE', 'cutoff xid {4@0} flags {x@4}'],
    0x50: ['MULTI_INSERT', '{2@2} tuples flags {x@0}'],
    0x60: ['LOCK_UPDATED', 'off {2@4}: xmax {4@0}: flags {x@7} {locks@6}'],
  },
  [ResourceManagerId.heap]: {
    0x00: ['INSERT', 'off {2@0} flags {x@2}'],
    0x10: ['DELETE', 'off {2@4} flags {x@7} {locks@6}'],
    0x20: ['UPDATE', UPDATE],
    0x40: ['HOT_UPDATE', UPDATE],
    0x50: ['HEAP_CONFIRM', 'off {2@0}'],
    0x60: ['LOCK', 'off {2@4}: xid {4@0}: flags {x@7} {locks@6}'],
    0x70: ['INPLACE', 'off {2@0}'],
  },
  [ResourceManagerId.btree]: {
    0x00: ['INSERT_LEAF', 'off {2@0}'],
    0x10: ['INSERT_UPPER', 'off {2@0}'],
    0x20: ['INSERT_META', 'off {2@0}'],
    0x30: ['SPLIT_L', SPLIT],
    0x40: ['SPLIT_R', SPLIT],
    0x50: ['INSERT_POST', 'off {2@0}'],
    0x60: ['DEDUP', 'nintervals {2@0}'],
    0x70: ['DELETE', 'latestRemovedXid {4@0}; ndeleted {2@4}; nupdated {2@6}'],
    0x80: ['UNLINK_PAGE', UNLINK],
    0x90: ['UNLINK_PAGE_META', UNLINK],
    0xa0: ['NEWROOT', 'lev {4@4}'],
    0xb0: ['MARK_PAGE_HALFDEAD', 'topparent {4@16}; leaf {4@4}; left {4@8}; right {4@12}'],
    0xc0: ['VACUUM', 'ndeleted {2@0}; nupdated {2@2}'],
    0xd0: ['REUSE_PAGE', 'rel {4@0}/{4@4}/{4@8}; latestRemovedXid {4@20}:{4@16}'],
    0xe0: ['META_CLEANUP', ''],
  },
  [ResourceManagerId.logicalMessage]: { 0x00: ['MESSAGE', logicalMessage] },
  [ResourceManagerId.sequence]: { 0x00: ['LOG', 'rel {4@0}/{4@4}/{4@8}'] },
};

/** These keep a flag in the highest bit. */
const THREE_BIT_KINDS: readonly ResourceManagerId[] = [
  ResourceManagerId.heap,
  ResourceManagerId.heap2,
  ResourceManagerId.transaction,
];

function kindOf({ resourceManager, info }: WalRecord): readonly [name: string, summary: Summary] {
  const kind = info & (THREE_BIT_KINDS.includes(resourceManager) ? HEAP_OPERATION_MASK : 0xf0);
  return KINDS[resourceManager]?.[kind] ?? [`UNKNOWN (${kind.toString(16)})`, ''];
}

export function recordTypeName(record: WalRecord): string {
  const isHeap =
    record.resourceManager === ResourceManagerId.heap || record.resourceManager === ResourceManagerId.heap2;
  return kindOf(record)[0] + (isHeap && record.info & HEAP_INIT_PAGE ? '+INIT' : '');
}

export function summarizeRecord(record: WalRecord): string {
  const [, summary] = kindOf(record);
  if (typeof summary !== 'string') return summary(record);
  return summary.replace(/\{(\w+)@(\d+)\}/g, (_, form: string, offset: string) => {
    const value = record.main.readUIntLE(Number(offset), Number(form) || 1);
    if (form === 'locks') return LOCK_BITS.map((name, bit) => (value & (1 << bit) ? `${name} ` : '')).join('');
    return form === 'x' ? `0x${value.toString(16).toUpperCase().padStart(2, '0')}` : String(value);
  });
}
