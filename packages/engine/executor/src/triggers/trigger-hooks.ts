/** Joins a table's row triggers to its writer, and gathers its changed rows for the transition tables that want them. */
import { attnumMap, type Relation, type SessionCatalog, type TriggerEvent } from '@quintet/catalog';
import type { Oid } from '@quintet/runtime';
import type { Row } from '@quintet/types';
import type { Execution } from '../execution.ts';
import type { SparseRow } from '../writing/constraints.ts';
import type { RowHooks } from '../writing/row-hooks.ts';
import { type Assigns, triggersOf } from './relation-triggers.ts';
import { openStatementState } from './statement-state.ts';

type Capture = (execution: Execution, event: TriggerEvent, old?: Row, fresh?: Row) => void;

function withAncestors({ objects }: SessionCatalog, table: Oid): Set<Oid> {
  const found = new Set([table]);
  for (const oid of found) for (const parent of objects.get(oid, 'table').parents ?? []) found.add(parent);
  return found;
}

/** A statement on a parent sees the rows of its descendants too, in its own shape. */
function captureFor(catalog: SessionCatalog, table: Relation): Capture | undefined {
  const watchers = [...withAncestors(catalog, table.oid)]
    .map((oid) => catalog.relation(oid))
    .filter(({ triggers }) => triggers.some(({ oldTable, newTable }) => oldTable ?? newTable))
    .map((watcher) => {
      const slots = watcher.columns.map(({ attnum }) => attnumMap(watcher, table)(attnum) - 1);
      return { triggers: triggersOf(catalog, watcher), slotOf: (attnum: number): number => slots[attnum - 1]! };
    });
  if (watchers.length === 0) return undefined;
  return ({ options: { checks } }, event, old, fresh) => {
    for (const { triggers, slotOf } of watchers) {
      const state = openStatementState(checks, triggers.relation.oid, event);
      if (old) state?.oldRows.push(triggers.recordOf(old, slotOf));
      if (fresh) state?.newRows.push(triggers.recordOf(fresh, slotOf));
    }
  };
}

/** Undefined for a table that needs none, which is then written without reading any column that is not needed. */
export function rowHooksOf(catalog: SessionCatalog, table: Relation): RowHooks | undefined {
  const capture = captureFor(catalog, table);
  if (!capture && !table.triggers.some(({ level }) => level === 'row')) return undefined;
  const triggers = triggersOf(catalog, table);
  const generated = table.columns.filter((column) => column.generated).map(({ attnum }) => attnum);
  const assigning =
    (assigned: SparseRow): Assigns =>
    (attnum) =>
      assigned[attnum - 1] !== undefined || generated.includes(attnum);
  const hooks: RowHooks = {};
  if (triggers.has('before', 'row', 'insert')) {
    hooks.beforeInsert = ({ options }, fresh) => triggers.intercept(options.env, 'before', 'insert', undefined, fresh);
  }
  if (triggers.has('before', 'row', 'update')) {
    hooks.beforeUpdate = ({ options }, old, fresh, assigned) => {
      // Generated columns are computed afterwards.
      const shown = fresh.map((value, slot) => (generated.includes(slot + 1) ? null : value));
      return triggers.intercept(options.env, 'before', 'update', old, shown, assigning(assigned));
    };
  }
  if (triggers.has('before', 'row', 'delete')) {
    hooks.beforeDelete = function* ({ options }, old) {
      return (yield* triggers.intercept(options.env, 'before', 'delete', old)) !== undefined;
    };
  }
  if (capture || triggers.has('after', 'row', 'insert')) {
    hooks.afterInsert = (execution, fresh, moved) => {
      capture?.(execution, moved ? 'update' : 'insert', undefined, fresh);
      triggers.afterRow(execution.options, 'insert', undefined, fresh);
    };
  }
  if (capture || triggers.has('after', 'row', 'update')) {
    hooks.afterUpdate = (execution, old, fresh, assigned) => {
      capture?.(execution, 'update', old, fresh);
      triggers.afterRow(execution.options, 'update', old, fresh, assigning(assigned));
    };
  }
  if (capture || triggers.has('after', 'row', 'delete')) {
    hooks.afterDelete = (execution, old, moved) => {
      capture?.(execution, moved ? 'update' : 'delete', old);
      triggers.afterRow(execution.options, 'delete', old);
    };
  }
  return hooks;
}
