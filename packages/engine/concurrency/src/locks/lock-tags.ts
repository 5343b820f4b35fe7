/** The names of lockable things. */
import { type Tid, tidBlock, tidOffset } from '@quintet/format';
import type { Oid } from '@quintet/runtime';

/** As `pg_locks.locktype` spells it. */
export type LockKind = 'relation' | 'transactionid' | 'virtualxid' | 'spectoken' | 'tuple' | 'advisory';

/** A relation's OID, a transaction's id, or several numbers with commas between them. */
export type LockId = number | string;

export interface LockTag {
  readonly kind: LockKind;
  readonly id: LockId;
  /** Zero for a transaction's id, which is the same in all. */
  readonly database: Oid;
}

/** `file` is the number of the table's file, which is all that the heap knows of it. */
export function tupleLockId(file: number, tid: Tid): LockId {
  return `${file},${tidBlock(tid)},${tidOffset(tid)}`;
}

/** `keys` says whether the halves were given as one key or as two, which name different locks. */
export function advisoryLockId(high: number, low: number, keys: number): LockId {
  return `${high >>> 0},${low >>> 0},${keys}`;
}

export function lockIdParts(id: LockId): number[] {
  return String(id).split(',').map(Number);
}

export function describeLock({ kind, id, database }: LockTag): string {
  if (kind === 'advisory') return `advisory lock [${database},${id}]`;
  if (kind === 'relation') return `relation ${id} of database ${database}`;
  if (kind === 'virtualxid') return `virtual transaction ${id}`;
  if (kind !== 'tuple') return `${kind === 'spectoken' ? 'speculative token of ' : ''}transaction ${id}`;
  const [file, block, line] = lockIdParts(id);
  return `tuple (${block},${line}) of relation file ${file} of database ${database}`;
}
