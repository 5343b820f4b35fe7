/**
 * A statement in a rule or in a function's body takes the defaults that its table has when it runs. They may well have
 * changed since it was stored: a dump makes such a function before it gives a serial column its sequence.
 */
import { defaultOf } from '../modify/assignments.ts';
import { NewRows } from '../modify/new-rows.ts';
import type { Analysis } from '../scope/analysis.ts';
import { Scope } from '../scope/scope.ts';
import type { Expression } from '../trees/expression.ts';
import type { Action, FromItem, ModifyQuery, Query } from '../trees/query.ts';
import { asTargetOf } from './updatable.ts';

function mapChanges(query: Query, rewrite: (change: ModifyQuery) => ModifyQuery): Query {
  const mapped = { ...query, ctes: query.ctes.map((cte) => ({ ...cte, query: mapChanges(cte.query, rewrite) })) };
  return mapped.kind === 'select' ? mapped : rewrite(mapped);
}

/** For storing it. */
export function withoutDefaults(query: Query): Query {
  return mapChanges(query, (change) => ({
    ...change,
    actions: change.actions.map((action) => ({
      ...action,
      assignments: action.assignments.filter(({ implicit }) => !implicit),
    })),
  }));
}

export function withPresentDefaults(analysis: Analysis, query: Query): Query {
  const { catalog } = analysis;
  return mapChanges(query, (change) => {
    const { kind, target, actions, from, onConflict } = change;
    const stored = catalog.relation(target.relation);
    const relation = kind === 'merge' ? stored : asTargetOf(catalog, stored, kind);
    const present = (attnum: number): Expression => defaultOf(analysis, relation.columns[attnum - 1]!);
    const refreshed = (action: Action): Action => {
      const given = action.assignments.map((each) =>
        each.isDefault ? { ...each, expression: present(each.attnum) } : each,
      );
      const isWhole = action.command !== 'insert';
      const assignments = isWhole
        ? given
        : new NewRows(relation, undefined, undefined, new Scope(analysis)).complete(given);
      return { ...action, assignments };
    };
    const withRefreshedRows = (item: FromItem): FromItem => {
      if (item.kind !== 'values' || !item.defaults) return item;
      const attnumAt = (column: number): number =>
        actions[0]!.assignments.find(({ position }) => position === column)!.attnum;
      const rows = item.rows.map((cells, row) =>
        cells.map((cell, column) => (item.defaults![row]![column] ? present(attnumAt(column)) : cell)),
      );
      return { ...item, rows };
    };
    return {
      ...change,
      from: from.map(withRefreshedRows),
      actions: actions.map(refreshed),
      onConflict: onConflict && { ...onConflict, action: refreshed(onConflict.action) },
    };
  });
}
