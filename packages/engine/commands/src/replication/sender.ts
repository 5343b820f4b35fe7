/** What the replication commands have to work with. */
import type { Replication, SlotHolder, Standby, Transaction } from '@quintet/concurrency';
import { INVALID_OID } from '@quintet/runtime';
import { type DataType, NO_TYPMOD, type Row, textType } from '@quintet/types';
import type { SessionContext } from '../session/session-context.ts';

export interface Sender {
  readonly session: SessionContext;
  readonly replication: Replication;
  /** The client, as `pg_stat_replication` shows it. */
  readonly standby: Standby;
  readonly holder: SlotHolder;
  /** Keeps the snapshot that the last command exported, until the next. */
  exporter?: Transaction | undefined;
}

/** A column is text unless it says otherwise. */
export function sendRows(
  { session }: Sender,
  names: readonly (string | readonly [string, DataType])[],
  rows: readonly Row[],
): void {
  const columns = names.map((column) => {
    const [name, type] = typeof column === 'string' ? [column, textType] : column;
    return { name, type, typmod: NO_TYPMOD, table: INVALID_OID, attnum: 0 };
  });
  session.client.beginRows(columns);
  for (const row of rows) void session.client.row(row, columns);
}
