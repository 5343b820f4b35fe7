/** Functions on the counts that `pg_stat_all_tables` shows. */
import type { Oid } from '@quintet/runtime';
import { type Family, fn } from '../registry/declare.ts';
import type { SessionEnvironment } from '../session-environment.ts';

function reset({ catalog }: SessionEnvironment, only?: Oid): string {
  for (const { oid, activity } of catalog.store.ledger.entries()) if (oid === (only ?? oid)) activity.reset();
  return '';
}

export const TABLE_COUNTERS: Family = [
  fn('pg_stat_reset()', (env: SessionEnvironment) => reset(env)),
  fn('pg_stat_reset_single_table_counters(oid)', (oid: Oid, env: SessionEnvironment) => reset(env, oid)),
  // The counts are shared as each transaction ends, so there is never anything to flush.
  fn('pg_stat_force_next_flush()', () => ''),
];
