/** Writes stored objects back as SQL: `pg_get_indexdef` and its kin. */
import {
  contains,
  operatorName,
  deparse,
  deparsePolicy,
  deparseQuery,
  type Expression,
  freeColumns,
  loadTree,
  type SelectQuery,
} from '@quintet/analyzer';
import type {
  CheckDefinition,
  Definition,
  ForeignKeyDefinition,
  IndexColumnDefinition,
  IndexDefinition,
  StoredTree,
  ViewDefinition,
} from '@quintet/catalog';
import { type Oid, SqlError } from '@quintet/runtime';
import { CollationOid, quoteIdentifier, quoteLiteral } from '@quintet/types';
import { type Family, fn } from '../registry/declare.ts';
import type { SessionEnvironment } from '../session-environment.ts';
import { RELATION_NAMING } from './object-names.ts';
import { partitionBoundText } from './partition-text.ts';

/** `owner` is the table whose columns it reads. Any other expression can read only a domain's VALUE. */
export function expressionText(
  tree: StoredTree,
  owner: Definition | undefined,
  env: SessionEnvironment,
  pretty = false,
): string {
  const names = owner && 'columns' in owner ? owner.columns.map(({ name }) => name) : [];
  const [context, expression] = [{ catalog: env.catalog, environment: env }, loadTree(env.catalog, tree)];
  if (!owner || !contains(expression, ({ kind }) => kind === 'subquery'))
    return deparse(context, expression, names, pretty);
  return deparsePolicy(context, expression, owner.name, names, pretty);
}

export function viewText(
  { query, columns }: Pick<ViewDefinition, 'query' | 'columns'>,
  env: SessionEnvironment,
  pretty = false,
): string {
  const { catalog } = env;
  const names = columns.map(({ name }) => name);
  return deparseQuery({ catalog, environment: env }, loadTree<SelectQuery>(catalog, query.tree), names, pretty);
}

/** In parentheses, unless it looks like a call. */
export function keyExpressionText(
  tree: StoredTree,
  table: Definition,
  env: SessionEnvironment,
  pretty: boolean,
): string {
  const node = loadTree(env.catalog, tree);
  const isCall =
    node.kind === 'call'
      ? !node.operator && !node.cast
      : ['coalesce', 'nullif', 'greatest', 'least'].includes(node.kind);
  const text = expressionText(tree, table, env, pretty);
  return isCall ? text : `(${text})`;
}

export function indexKeyTexts(index: IndexDefinition, env: SessionEnvironment, pretty = true): string[] {
  const table = env.catalog.objects.get(index.table, 'table');
  return index.columns.map(({ attnum, expression }) =>
    expression
      ? keyExpressionText(expression.tree, table, env, pretty)
      : quoteIdentifier(table.columns[attnum - 1]!.name),
  );
}

function optionsText(options: IndexDefinition['options']): string {
  return Object.entries(options)
    .map(([name, value]) => `${name}=${quoteIdentifier(value) === value ? value : quoteLiteral(value)}`)
    .join(', ');
}

function withClause({ options }: IndexDefinition): string {
  return Object.keys(options).length > 0 ? ` WITH (${optionsText(options)})` : '';
}

/** An extension's class is qualified where the search path does not lead to it. */
function operatorClassName(
  { operatorClass, classExtension }: IndexColumnDefinition,
  catalog: SessionEnvironment['catalog'],
): string {
  const name = operatorClass!;
  const namespace = classExtension && catalog.objects.get(classExtension, 'extension').namespace;
  const isFound = !namespace || catalog.path.search({ name }, (schema) => schema === namespace || undefined);
  return isFound ? name : catalog.path.qualifiedName(namespace, name);
}

function keyOptions(index: IndexDefinition, key: IndexColumnDefinition, { catalog }: SessionEnvironment): string {
  const { collation, operatorClass, descending = false, nullsFirst = false } = key;
  const natural = key.expression
    ? loadTree(catalog, key.expression.tree)
    : catalog.relation(index.table).columns[key.attnum - 1]!;
  // Such a class orders by code point, so its keys are given that collation unasked.
  const isImplied =
    collation === CollationOid.C &&
    operatorClass?.endsWith('_pattern_ops') &&
    natural.collation &&
    catalog.collation(natural.collation).locale;
  return [
    collation !== natural.collation && !isImplied && ` COLLATE ${catalog.collationName(collation)}`,
    operatorClass && ` ${operatorClassName(key, catalog)}`,
    key.classOptions && ` (${optionsText(key.classOptions)})`,
    descending && ' DESC',
    nullsFirst !== descending && ` NULLS ${nullsFirst ? 'FIRST' : 'LAST'}`,
  ]
    .filter(Boolean)
    .join('');
}

function includeClause(texts: readonly string[], { keyCount }: IndexDefinition): string {
  return texts.length > keyCount ? ` INCLUDE (${texts.slice(keyCount).join(', ')})` : '';
}

export function indexText(index: IndexDefinition, env: SessionEnvironment, pretty = false): string {
  const { path, objects } = env.catalog;
  const table = objects.get(index.table, 'table');
  const tableName = pretty
    ? path.displayName('relation', table.namespace, table.name)
    : path.qualifiedName(table.namespace, table.name);
  const texts = indexKeyTexts(index, env, pretty);
  const keys = index.columns
    .slice(0, index.keyCount)
    .map((key, position) => texts[position] + keyOptions(index, key, env));
  return [
    `CREATE ${index.unique ? 'UNIQUE ' : ''}INDEX ${quoteIdentifier(index.name)} ON ${table.partitionKey ? 'ONLY ' : ''}${tableName} USING ${index.method ?? 'btree'} (${keys.join(', ')})`,
    includeClause(texts, index),
    index.nullsNotDistinct ? ' NULLS NOT DISTINCT' : '',
    withClause(index),
    index.predicate ? ` WHERE ${expressionText(index.predicate.tree, table, env, pretty)}` : '',
  ].join('');
}

export function checkText(check: CheckDefinition, owner: Definition, env: SessionEnvironment, pretty = false): string {
  const condition = expressionText(check.expression.tree, owner, env, pretty);
  return `CHECK (${condition})${check.noInherit ? ' NO INHERIT' : ''}${check.validated ? '' : ' NOT VALID'}`;
}

function deferralText(deferral: ForeignKeyDefinition['deferral']): string {
  return deferral ? ` DEFERRABLE${deferral === 'deferred' ? ' INITIALLY DEFERRED' : ''}` : '';
}

function foreignKeyText(key: ForeignKeyDefinition, { catalog }: SessionEnvironment): string {
  const names = (table: Oid, attnums: readonly number[]): string =>
    `(${attnums.map((attnum) => quoteIdentifier(catalog.relation(table).columns[attnum - 1]!.name)).join(', ')})`;
  const action = (event: string, chosen: string): string =>
    chosen === 'no action' ? '' : ` ON ${event} ${chosen.toUpperCase()}`;
  const parent = catalog.relation(key.referencedTable);
  return [
    `FOREIGN KEY ${names(key.table, key.attnums)} REFERENCES ${catalog.path.displayName('relation', parent.namespace, parent.name)}`,
    names(parent.oid, key.referencedAttnums),
    key.matchFull ? ' MATCH FULL' : '',
    action('UPDATE', key.onUpdate) + action('DELETE', key.onDelete),
    key.clearedAttnums ? ` ${names(key.table, key.clearedAttnums)}` : '',
    deferralText(key.deferral) + (key.validated ? '' : ' NOT VALID'),
  ].join('');
}

function exclusionText(index: IndexDefinition, env: SessionEnvironment, pretty: boolean): string {
  const texts = indexKeyTexts(index, env, pretty);
  const keys = index.exclusions!.map(
    (operator, position) =>
      `${texts[position]}${keyOptions(index, index.columns[position]!, env)} WITH ${operatorName(env.catalog, operator)}`,
  );
  const table = env.catalog.objects.get(index.table, 'table');
  return [
    `EXCLUDE USING ${index.method ?? 'btree'} (${keys.join(', ')})${includeClause(texts, index)}${withClause(index)}`,
    index.predicate ? ` WHERE (${expressionText(index.predicate.tree, table, env, pretty)})` : '',
    deferralText(index.constraint!.deferral),
  ].join('');
}

function constraintDefinition(oid: Oid, pretty: boolean, env: SessionEnvironment): string | null {
  const owner = env.catalog.objects.ownerOf(oid);
  const check = owner && 'checks' in owner ? owner.checks.find((each) => each.oid === oid) : undefined;
  if (check) return checkText(check, owner!, env, pretty);
  if (owner?.kind === 'foreign key') return foreignKeyText(owner, env);
  if (owner?.kind === 'trigger' && owner.constraint?.oid === oid)
    return `TRIGGER${deferralText(owner.constraint.deferral)}`;
  if (owner?.kind !== 'index' || owner.constraint?.oid !== oid) return null;
  if (owner.exclusions) return exclusionText(owner, env, pretty);
  const texts = indexKeyTexts(owner, env);
  const kind = owner.constraint.primary
    ? 'PRIMARY KEY'
    : `UNIQUE${owner.nullsNotDistinct ? ' NULLS NOT DISTINCT' : ''}`;
  return `${kind} (${texts.slice(0, owner.keyCount).join(', ')})${includeClause(texts, owner)}${deferralText(owner.constraint.deferral)}`;
}

function indexDefinition(oid: Oid, column: number, pretty: boolean, env: SessionEnvironment): string | null {
  const index = env.catalog.objects.find(oid);
  if (index?.kind !== 'index') return null;
  return column === 0 ? indexText(index, env, pretty) : (indexKeyTexts(index, env, pretty)[column - 1] ?? '');
}

function viewDefinition(view: Oid | string, pretty: boolean, env: SessionEnvironment): string | null {
  const definition = env.catalog.objects.find(typeof view === 'string' ? RELATION_NAMING.find(view, env) : view);
  if (definition?.kind === 'table' && definition.materialized)
    return viewText({ ...definition, ...definition.materialized }, env, pretty);
  return definition?.kind === 'view' ? viewText(definition, env, pretty) : null;
}

/** The caller of `pg_get_expr` may pass any stored tree with any relation. */
function checkIsExpressionOver(tree: StoredTree, owner: Definition | undefined, { catalog }: SessionEnvironment): void {
  const node = tree.startsWith('{') ? loadTree<Expression | SelectQuery>(catalog, tree) : undefined;
  if (!node || !('args' in node)) throw new SqlError('invalid_parameter_value', 'input is not an expression');
  const width = owner && 'columns' in owner ? owner.columns.length : 1;
  if ([...freeColumns(node)].some((id) => id > width)) {
    throw new SqlError('invalid_parameter_value', 'expression contains variables of another relation');
  }
}

/** `pg_index.indexprs` holds several trees, a line each. */
function storedExpression(trees: string, relation: Oid, pretty: boolean, env: SessionEnvironment): string | null {
  // `pg_class.relpartbound` only names its partition, since the text of a value depends on the reader's settings.
  if (trees.startsWith('BOUND ')) return partitionBoundText(Number(trees.slice('BOUND '.length)) as Oid, env);
  const owner = env.catalog.objects.find(relation);
  if (relation && !owner) return null;
  for (const tree of trees.split('\n')) checkIsExpressionOver(tree, owner, env);
  return trees
    .split('\n')
    .map((tree) => expressionText(tree, owner, env, pretty))
    .join(', ');
}

export const DEFINITION_TEXTS: Family = [
  fn('pg_get_expr(pg_node_tree, oid)', (trees: string, oid: Oid, env: SessionEnvironment) =>
    storedExpression(trees, oid, false, env),
  ),
  fn('pg_get_expr(pg_node_tree, oid, bool)', storedExpression),
  fn('pg_get_constraintdef(oid)', (oid: Oid, env: SessionEnvironment) => constraintDefinition(oid, false, env)),
  fn('pg_get_constraintdef(oid, bool)', constraintDefinition),
  fn('pg_get_indexdef(oid)', (oid: Oid, env: SessionEnvironment) => indexDefinition(oid, 0, false, env)),
  fn('pg_get_indexdef(oid, int4, bool)', indexDefinition),
  fn(['pg_get_viewdef(oid)', 'pg_get_viewdef(text)'], (view: Oid | string, env: SessionEnvironment) =>
    viewDefinition(view, false, env),
  ),
  fn('pg_get_viewdef(oid, int4)', (view: Oid, _width: number, env: SessionEnvironment) =>
    viewDefinition(view, true, env),
  ),
  fn(['pg_get_viewdef(oid, bool)', 'pg_get_viewdef(text, bool)'], viewDefinition),
];
