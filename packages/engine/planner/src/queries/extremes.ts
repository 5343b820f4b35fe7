/** `SELECT min(x) FROM t` can be `SELECT (SELECT x FROM t WHERE x IS NOT NULL ORDER BY x LIMIT 1)`, if an index makes that cheap. */
import {
  type AggregateCall,
  allOf,
  conjunctsOf,
  constant,
  type Expression,
  nullTest,
  plainType,
  replace,
  type SelectQuery,
  simpleSelect,
  typeOf,
  volatilityOf,
} from '@quintet/analyzer';
import { NamespaceOid, TypeOid } from '@quintet/types';
import type { Planning } from '../planning.ts';
import type { QueryPlan } from '../plans/plan.ts';
import { planSelect } from './plan-select.ts';

export function planExtremes(planning: Planning, query: SelectQuery, plain: QueryPlan): QueryPlan {
  const { catalog } = planning;
  const { grouping, from, windows, having } = query;
  const [table] = from;
  if (!grouping || grouping.keys.length > 0 || grouping.sets.length > 1 || windows.length > 0) return plain;
  if (from.length !== 1 || table!.kind !== 'relation') return plain;
  const { indexes, children } = catalog.relation(table!.relation);
  if (indexes.length + children.length === 0) return plain;
  if (volatilityOf(catalog, query) === 'volatile') return plain;

  let possible = true;
  const firstOf = (call: AggregateCall): Expression => {
    const { name, namespace } = catalog.routine(call.routine);
    const [expression] = call.args;
    possible &&= namespace === NamespaceOid.pg_catalog && (name === 'min' || name === 'max') && !call.filter;
    if (!possible) return call;
    const descending = name === 'max';
    const first: SelectQuery = {
      ...simpleSelect(planning.newId(), from, [{ name, expression: expression! }]),
      where: allOf([...conjunctsOf(query.where), nullTest(expression!, true)]),
      orderBy: [{ target: 0, descending, nullsFirst: descending }],
      limit: constant(plainType(TypeOid.int8), 1),
    };
    return { kind: 'subquery', ...typeOf(call), args: [], form: 'scalar', query: first };
  };
  const rewrite = (expression: Expression): Expression =>
    replace(expression, (node) => (node.kind === 'aggregate' && node.owner === query.id ? firstOf(node) : undefined));
  const targets = query.targets.map((target) => ({ ...target, expression: rewrite(target.expression) }));
  const where = having && rewrite(having);
  if (!possible) return plain;
  const direct = planSelect(planning, { ...query, from: [], where, targets, grouping: undefined, having: undefined });
  return direct.plan.total < plain.plan.total ? direct : plain;
}
