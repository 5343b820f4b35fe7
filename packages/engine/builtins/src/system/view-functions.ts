/** Functions about views and rules. */
import { deparseRule, loadTree, type SelectQuery, takesChange } from '@quintet/analyzer';
import type { RuleDefinition } from '@quintet/catalog';
import type { Oid } from '@quintet/runtime';
import { quoteIdentifier } from '@quintet/types';
import { type Family, fn } from '../registry/declare.ts';
import type { SessionEnvironment } from '../session-environment.ts';
import { viewText } from './definition-text.ts';

const CHANGE_BITS = [
  ['update', 4],
  ['insert', 8],
  ['delete', 16],
] as const;

function heading(name: string, event: string, table: Oid, { catalog }: SessionEnvironment, pretty: boolean): string {
  const { namespace, name: relation } = catalog.relation(table);
  const shown = pretty
    ? catalog.path.displayName('relation', namespace, relation)
    : catalog.path.qualifiedName(namespace, relation);
  return `CREATE RULE ${quoteIdentifier(name)} AS\n    ON ${event.toUpperCase()} TO ${shown}`;
}

export function ruleText(
  { name, event, table, instead, body }: RuleDefinition,
  env: SessionEnvironment,
  pretty = false,
): string {
  const { catalog } = env;
  const rest = deparseRule({ catalog, environment: env }, loadTree<SelectQuery>(catalog, body.tree), instead, pretty);
  return heading(name, event, table, env, pretty) + rest;
}

/** A view's own rule goes by the view's OID. */
function ruleDefinition(oid: Oid, pretty: boolean, env: SessionEnvironment): string | null {
  const found = env.catalog.objects.find(oid);
  if (found?.kind === 'view')
    return `${heading('_RETURN', 'select', oid, env, pretty)} DO INSTEAD ${viewText(found, env, pretty)}`;
  return found?.kind === 'rule' ? ruleText(found, env, pretty) : null;
}

function changesTaken(oid: Oid, triggers: boolean, { catalog }: SessionEnvironment): number {
  if (!catalog.relationName(oid)) return 0;
  const relation = catalog.relation(oid);
  return CHANGE_BITS.reduce(
    (bits, [change, bit]) => (takesChange(catalog, relation, change, { triggers }) ? bits | bit : bits),
    0,
  );
}

export function isUpdatable(
  oid: Oid,
  attnum: number | undefined,
  triggers: boolean,
  { catalog }: SessionEnvironment,
): boolean {
  if (!catalog.relationName(oid) || (attnum !== undefined && attnum <= 0)) return false;
  return (['update', 'delete'] as const).every((change) =>
    takesChange(catalog, catalog.relation(oid), change, { attnum, triggers }),
  );
}

export const VIEW_FUNCTIONS: Family = [
  fn('pg_get_ruledef(oid)', (oid: Oid, env: SessionEnvironment) => ruleDefinition(oid, false, env)),
  fn('pg_get_ruledef(oid, bool)', ruleDefinition),
  fn('pg_relation_is_updatable(regclass, bool)', changesTaken),
  fn('pg_column_is_updatable(regclass, int2, bool)', isUpdatable),
];
