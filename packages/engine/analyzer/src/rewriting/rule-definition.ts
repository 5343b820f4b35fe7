/**
 * CREATE RULE's condition and actions. They are kept as one query, so that all that walks or stores a tree serves them:
 *
 *     WITH action AS (...), action AS (...) SELECT FROM t AS old, t AS new WHERE condition
 */
import type { Relation } from '@quintet/catalog';
import { SqlError } from '@quintet/runtime';
import { analyzeCondition } from '../expressions/analyze-expression.ts';
import { Analysis, type AnalysisContext } from '../scope/analysis.ts';
import { relationRange } from '../scope/ranges.ts';
import { Scope } from '../scope/scope.ts';
import { analyzeQuery } from '../statements.ts';
import { bodyOf, parseSql, type Syntax } from '../syntax/parse.ts';
import { simpleSelect } from '../trees/build.ts';
import type { Query, RelationSource, SelectQuery } from '../trees/query.ts';
import { walkQuery } from '../trees/traversal.ts';
import { quoteLiteral } from '@quintet/types';
import { withoutDefaults } from './stored-defaults.ts';
import type { Change } from './updatable.ts';

export interface RuleParts {
  readonly old: RelationSource;
  readonly new: RelationSource;
  readonly condition: SelectQuery['where'];
  readonly actions: readonly Query[];
}

export function partsOfRule({ from, where, ctes }: SelectQuery): RuleParts {
  const [old, fresh] = from as RelationSource[];
  return { old: old!, new: fresh!, condition: where, actions: ctes.map(({ query }) => query) };
}

export function readsFrom(query: Query, { columns }: RelationSource): boolean {
  let found = false;
  walkQuery(query, {
    expression: (node) => void (found ||= node.kind === 'column' && columns.some(({ id }) => id === node.id)),
  });
  return found;
}

/** The name of an action that was written as NOTIFY. */
export const NOTIFY_ACTION = 'notify';

function invalid(message: string): SqlError {
  return new SqlError('invalid_object_definition', message);
}

function actionOf(node: Syntax.Node, outer: Scope, conditional: boolean): Query {
  const notify = bodyOf(node, 'NotifyStmt');
  if (notify && conditional)
    throw invalid('rules with WHERE conditions can only have SELECT, INSERT, UPDATE, or DELETE actions');
  const notice = notify && [notify.conditionname!, notify.payload ?? ''].map(quoteLiteral).join(', ');
  return withoutDefaults(
    analyzeQuery(
      notice ? parseSql(`SELECT pg_catalog.pg_notify(${notice})`)[0]! : node,
      new Scope(outer.analysis, outer, true),
    ),
  );
}

export function analyzeRule(
  context: AnalysisContext,
  relation: Relation,
  event: Change,
  statement: Syntax.RuleStmt,
): SelectQuery {
  const scope = new Scope(new Analysis(context));
  const [old, fresh] = ['old', 'new'].map((aliasname) => relationRange(scope, relation, { aliasname }));
  scope.ranges = [...(event === 'insert' ? [] : [old!]), ...(event === 'delete' ? [] : [fresh!])];
  const where = analyzeCondition(statement.whereClause, scope, 'WHERE');
  scope.ranges = [old!, fresh!].map((range) => ({ ...range, columnsHidden: true }));

  const ctes = (statement.actions ?? []).map((node) => {
    const query = actionOf(node, scope, where !== undefined);
    const reads = (each: Query): boolean => readsFrom(each, old!.source) || readsFrom(each, fresh!.source);
    if (event === 'insert' && readsFrom(query, old!.source)) throw invalid('ON INSERT rule cannot use OLD');
    if (event === 'delete' && readsFrom(query, fresh!.source)) throw invalid('ON DELETE rule cannot use NEW');
    if (query.ctes.some((cte) => reads(cte.query)))
      throw new SqlError('feature_not_supported', 'cannot refer to OLD or NEW within WITH query');
    if (query.from[0]?.kind === 'set-operation' && (where || reads(query)))
      throw new SqlError('feature_not_supported', 'conditional UNION/INTERSECT/EXCEPT statements are not implemented');
    const id = scope.analysis.newId();
    return {
      id,
      name: 'NotifyStmt' in node ? NOTIFY_ACTION : 'action',
      columnNames: [],
      query,
      recursive: false,
      materialized: undefined,
      references: 0,
    };
  });
  return { ...simpleSelect(scope.id, [old!.source, fresh!.source], []), where, ctes };
}
