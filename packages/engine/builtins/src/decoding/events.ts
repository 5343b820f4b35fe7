/** What a decoder finds in the log, and what an output plugin is. */
import type { PartialRow } from '@quintet/access';
import type { LogicalMessage } from '@quintet/format';
import type { Xid } from '@quintet/runtime';
import type { LoggedTable } from './logged-table.ts';

export interface Commit {
  readonly xid: Xid;
  /** The start and the end of its commit record. */
  readonly lsn: number;
  readonly endLsn: number;
  readonly wallMs: number;
}

export interface RowEvent {
  readonly kind: 'insert' | 'update' | 'delete';
  readonly table: LoggedTable;
  /** The replica identity, with nulls in the other columns. An update that keeps the key has none. */
  readonly old: PartialRow | undefined;
  /** A value that an update has left in the TOAST table is not in the log, and is undefined. */
  readonly row: PartialRow | undefined;
}

export type ChangeEvent =
  | RowEvent
  | { readonly kind: 'truncate'; readonly tables: readonly LoggedTable[]; readonly flags: number }
  | { readonly kind: 'message'; readonly message: LogicalMessage; readonly lsn: number };

export type Output = string | Buffer;

export interface OutputPlugin {
  readonly isBinary: boolean;
  /** Leaves out the transactions for which `change` gives nothing. */
  readonly skipsEmpty: boolean;
  /** To that end, a transaction that has only sent messages counts as empty. The messages are given all the same. */
  readonly overlooksMessages?: boolean;
  begin(commit: Commit): Output;
  change(event: ChangeEvent, xid: Xid): Output[];
  commit(commit: Commit): Output;
}
