/** CREATE RULE, and finding, enabling and disabling rules. */
import { analyzeRule, bodyOf, partsOfRule, type Query, relationName, type Syntax } from '@quintet/analyzer';
import { liveColumns, type QualifiedName, type RowDefinition, type RuleDefinition } from '@quintet/catalog';
import { LockMode } from '@quintet/concurrency';
import { INVALID_OID, type Oid, SqlError, type Task, unsupported } from '@quintet/runtime';
import type { CommandContext } from '../../command-context.ts';
import type { Alteration, Alterations } from '../alter-table/alteration.ts';
import { storeExpression } from '../expressions.ts';
import type { SchemaChange } from '../schema-change.ts';
import { createView } from './create-view.ts';

/** The name under which PostgreSQL keeps a view's query. */
export const VIEW_RULE = '_RETURN';

function invalid(message: string): SqlError {
  return new SqlError('invalid_object_definition', message);
}

function checkReturning(
  { catalog }: SchemaChange,
  relation: RowDefinition,
  statement: Syntax.RuleStmt,
  actions: readonly Query[],
): void {
  const [returning, another] = actions.filter(({ kind, targets }) => kind !== 'select' && targets.length > 0);
  const refuse = (message: string): SqlError => new SqlError('feature_not_supported', message);
  if (!returning) return;
  if (another) throw refuse('cannot have multiple RETURNING lists in a rule');
  if (statement.whereClause) throw refuse('RETURNING lists are not supported in conditional rules');
  if (!statement.instead) throw refuse('RETURNING lists are not supported in non-INSTEAD rules');
  const columns = liveColumns(relation);
  for (const [index, { expression }] of returning.targets.entries()) {
    const column = columns[index];
    if (!column) throw invalid('RETURNING list has too many entries');
    if (expression.type === column.type) continue;
    const [given, wanted] = [expression, column].map(({ type }) => catalog.type(type).displayName());
    throw new SqlError(
      'invalid_object_definition',
      `RETURNING list's entry ${index + 1} has different type from column "${column.name}"`,
      {
        detail: `RETURNING list entry has type ${given}, but column has type ${wanted}.`,
      },
    );
  }
  if (returning.targets.length < columns.length) throw invalid('RETURNING list has too few entries');
}

/** The only rule ON SELECT is a view's own. */
function* replaceViewQuery(statement: Syntax.RuleStmt, relation: RowDefinition, change: SchemaChange): Task<void> {
  const { actions = [], instead, whereClause, rulename, replace } = statement;
  if (actions.length !== 1 || !instead || whereClause || !bodyOf(actions[0], 'SelectStmt'))
    throw unsupported('a rule ON SELECT other than DO INSTEAD SELECT');
  if (relation.kind !== 'view') throw unsupported('turning a table into a view by a rule');
  if (!replace) throw new SqlError('object_not_in_prerequisite_state', `"${relation.name}" is already a view`);
  if (rulename !== VIEW_RULE) throw invalid(`view rule for "${relation.name}" must be named "${VIEW_RULE}"`);
  const view = { ...statement.relation, schemaname: change.catalog.namespaceName(relation.namespace) };
  yield* createView({ view, query: actions[0]!, replace, withCheckOption: 'NO_CHECK_OPTION' }, change);
  yield* change.put({ ...change.objects.get(relation.oid, 'view'), options: relation.options });
}

export function* createRule(statement: Syntax.RuleStmt, change: SchemaChange, context: CommandContext): Task<string> {
  const relation = (yield* change.relation(relationName(statement.relation!), LockMode.accessExclusive))!;
  if (relation.kind === 'table' && relation.materialized) throw unsupported('a rule on a materialized view');
  if (relation.kind !== 'table' && relation.kind !== 'view')
    throw new SqlError('wrong_object_type', `relation "${relation.name}" cannot have rules`);
  if (statement.event === 'CMD_SELECT') {
    yield* replaceViewQuery(statement, relation, change);
    return 'CREATE RULE';
  }
  const name = statement.rulename!;
  const event = statement.event!.replace('CMD_', '').toLowerCase() as RuleDefinition['event'];
  const body = analyzeRule(context, change.catalog.relation(relation.oid), event, statement);
  checkReturning(change, relation, statement, partsOfRule(body).actions);
  if (name === VIEW_RULE) throw invalid(`non-view rule for "${relation.name}" must not be named "${VIEW_RULE}"`);
  const old = change.objects.named('rule', relation.oid, name) as RuleDefinition | undefined;
  if (old && !statement.replace)
    throw new SqlError('duplicate_object', `rule "${name}" for relation "${relation.name}" already exists`);
  yield* change.put({
    kind: 'rule',
    oid: old?.oid ?? (yield* change.newOid()),
    name,
    namespace: INVALID_OID,
    comment: old?.comment,
    table: relation.oid,
    event,
    instead: statement.instead ?? false,
    conditional: body.where !== undefined,
    enabled: old?.enabled ?? 'origin',
    body: storeExpression(change, body),
  });
  return 'CREATE RULE';
}

function ruleNamed(change: SchemaChange, oid: Oid, name: string, missingOk?: boolean): RuleDefinition | undefined {
  const relation = change.objects.find(oid)!;
  if (name === VIEW_RULE && relation.kind === 'view')
    throw new SqlError('dependent_objects_still_exist', `rule ${name} is a part of view ${relation.name}`);
  const rule = change.objects.named('rule', oid, name) as RuleDefinition | undefined;
  return (
    rule ??
    change.skipOrThrow(
      missingOk,
      new SqlError('undefined_object', `rule "${name}" for relation "${relation.name}" does not exist`),
    )
  );
}

export function* findRule(
  change: SchemaChange,
  table: QualifiedName,
  name: string,
  mode: LockMode,
  missingOk?: boolean,
): Task<RuleDefinition | undefined> {
  const relation = yield* change.relation(table, mode, missingOk);
  return relation && ruleNamed(change, relation.oid, name, missingOk);
}

export function* renameRule({ relation, subname, newname }: Syntax.RenameStmt, change: SchemaChange): Task<string> {
  if (subname === VIEW_RULE) throw invalid('renaming an ON SELECT rule is not allowed');
  const rule = (yield* findRule(change, relationName(relation!), subname!, LockMode.accessExclusive))!;
  if (newname === VIEW_RULE && change.objects.find(rule.table)!.kind === 'view')
    throw new SqlError('duplicate_object', `rule "${newname}" for relation "${relation!.relname}" already exists`);
  yield* change.put({ ...rule, name: newname! });
  return 'ALTER RULE';
}

function switchTo(enabled: RuleDefinition['enabled']): Alteration {
  const run: Alteration['run'] = ({ name }, change, oid) => change.put({ ...ruleNamed(change, oid, name!)!, enabled });
  return { spelling: `${enabled === 'never' ? 'DISABLE' : 'ENABLE'} RULE`, pass: 'other', kinds: ['table'], run };
}

export const RULE_ALTERATIONS: Alterations = {
  AT_EnableRule: switchTo('origin'),
  AT_EnableAlwaysRule: switchTo('always'),
  AT_EnableReplicaRule: switchTo('replica'),
  AT_DisableRule: switchTo('never'),
};
