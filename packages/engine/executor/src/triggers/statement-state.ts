/** What one statement, with all that its foreign keys make it do, has done so far to one table in one way. */
import type { TriggerEvent } from '@quintet/catalog';
import type { Oid } from '@quintet/runtime';
import type { RecordValue } from '@quintet/types';
import type { PendingCheck } from '../writing/pending-checks.ts';

export interface StatementState {
  /** The BEFORE triggers have fired. */
  hasBegun: boolean;
  /** How often the AFTER triggers have been queued. Only the last of those fire. */
  endings: number;
  /** A trigger has seen the transition tables, so later changes go to new ones. */
  isClosed: boolean;
  readonly oldRows: RecordValue[];
  readonly newRows: RecordValue[];
}

/** A statement and its cascades share one list of checks, which therefore stands for them. */
const states = new WeakMap<PendingCheck[], Map<string, StatementState>>();

export function openStatementState(
  checks: PendingCheck[],
  table: Oid,
  event: TriggerEvent,
): StatementState | undefined {
  const state = states.get(checks)?.get(`${event} ${table}`);
  return state?.isClosed ? undefined : state;
}

export function statementState(checks: PendingCheck[], table: Oid, event: TriggerEvent): StatementState {
  const open = openStatementState(checks, table, event);
  if (open) return open;
  const state = { hasBegun: false, endings: 0, isClosed: false, oldRows: [], newRows: [] };
  states.set(checks, (states.get(checks) ?? new Map<string, StatementState>()).set(`${event} ${table}`, state));
  return state;
}
