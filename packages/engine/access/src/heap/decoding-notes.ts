/**
 * What a decoder needs besides the heap's own records, which hold only a file's number and the bytes of new tuples.
 *
 * The catalog keeps no history, so a table's description goes into the log itself: before its first change after the
 * description has changed, and again after each list of running transactions. A decoder can therefore start at any such
 * list. Nothing is logged for a database that has no logical slot.
 */
import type { Transaction } from '@quintet/concurrency';
import { type DecodingNote, decodingNoteRecord, HeapTuple, type Page } from '@quintet/format';
import { INVALID_XID, type Xid } from '@quintet/runtime';
import { copyOut, type PartialRow, type Tuple, type TupleLayout } from '../tuples/tuple-layout.ts';
import type { HeapChanges } from './heap-changes.ts';

export interface DecodedAs {
  /** What the catalog says of the table at this moment. */
  describe(): string;
  /** The positions of the columns of its replica identity. */
  readonly identity: readonly number[] | 'full';
}

export const AS_TOAST_CHUNKS: DecodedAs = { describe: () => '', identity: [] };

/** About as much of the log as a decoder reads again each time that it starts. */
const RESTART_DISTANCE_BYTES = 2 ** 20;
const NO_BYTES = Buffer.alloc(0);

const lastSubtransactions = new WeakMap<Transaction, Xid>();

function log({ manager }: Transaction, xid: Xid, note: DecodingNote): void {
  manager.cluster.wal.insert(decodingNoteRecord(xid, note));
}

/** Gives the id for a change, once a decoder can tell whose it is. May stall. */
export function xidForDecoding(transaction: Transaction): Xid {
  const xid = transaction.xidForChange();
  if (xid === transaction.xid || lastSubtransactions.get(transaction) === xid) return xid;
  lastSubtransactions.set(transaction, xid);
  const { database } = transaction.backend;
  log(transaction, xid, { kind: 'parent', database, numbers: [transaction.xid], bytes: NO_BYTES });
  return xid;
}

/** For tables that are emptied together. May stall. */
export function noteTruncation(transaction: Transaction, tables: readonly DecodingNotes[], flags: number): void {
  if (tables.length === 0) return;
  const xid = xidForDecoding(transaction);
  for (const table of tables) table.describe(transaction);
  const numbers = [flags, ...tables.map(({ changes }) => changes.file.files.node.relation)];
  log(transaction, xid, { kind: 'truncate', database: transaction.backend.database, numbers, bytes: NO_BYTES });
}

export class DecodingNotes {
  readonly identity: readonly number[];
  /** Keeps the identity of a row, and nothing else. */
  readonly #mask: PartialRow;

  constructor(
    private readonly table: DecodedAs,
    readonly changes: HeapChanges,
    private readonly layout: TupleLayout,
  ) {
    this.identity = table.identity === 'full' ? layout.allColumns : table.identity;
    this.#mask = layout.allColumns.map((column) => (this.identity.includes(column) ? undefined : null));
  }

  /** In the same attempt as the change. May stall. */
  beforeChange(transaction: Transaction): void {
    const { manager } = transaction;
    this.changes.file.admit();
    xidForDecoding(transaction);
    if (manager.cluster.wal.insertLsn - manager.runningListLsn > RESTART_DISTANCE_BYTES) manager.logRunning();
    this.describe(transaction);
  }

  describe(transaction: Transaction): void {
    const { changes } = this;
    const [text, listLsn] = [this.table.describe(), transaction.manager.runningListLsn];
    if (changes.described?.text === text && changes.described.listLsn === listLsn) return;
    changes.described = { text, listLsn };
    const { database, relation } = changes.file.files.node;
    log(transaction, INVALID_XID, { kind: 'table', database, numbers: [relation], bytes: Buffer.from(text) });
  }

  /** Follows a deletion, or an update to `next`. The old version must have its identity in line. */
  afterRemoval(transaction: Transaction, page: Page, tuple: number, next?: Tuple): void {
    const { layout, identity } = this;
    if (identity.length === 0) return;
    const old = layout.locate(page, tuple);
    if (next && this.table.identity !== 'full') {
      const now = layout.locate(next, 0);
      if (identity.every((column) => old.stored(column)?.equals(now.stored(column) ?? NO_BYTES))) return;
    }
    const bytes = copyOut(layout.form(this.#mask, old), HeapTuple.body);
    const { database } = transaction.backend;
    log(transaction, transaction.xidForChange(), { kind: 'old row', database, numbers: [], bytes });
  }
}
