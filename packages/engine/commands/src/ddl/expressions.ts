/** The expressions that DDL stores: defaults, checks, index keys and predicates. A column's id in one is its attnum. */
import {
  analyzeTableExpression,
  castExpression,
  deparse,
  type Expression,
  freeColumns,
  loadTree,
  parseSql,
  bodyOf,
  type SelectQuery,
  storeTree,
  type Syntax,
  type TableExpressionOptions,
  typeOf,
  volatilityOf,
} from '@quintet/analyzer';
import type { DomainDefinition, IndexColumnDefinition, RowDefinition, StoredExpression } from '@quintet/catalog';
import { compileRowFunction, compileRowTask } from '@quintet/executor';
import { type Oid, SqlError, type Task } from '@quintet/runtime';
import type { Row } from '@quintet/types';
import type { SessionState } from '../settings/session-state.ts';
import { referencesOf } from './references.ts';
import type { SchemaChange } from './schema-change.ts';
import type { NewColumn } from './tables/columns.ts';

type Clause = TableExpressionOptions['clause'];
type Target = Pick<NewColumn, 'name' | 'type' | 'typmod'>;

/** `table` is the one whose columns it may read. */
export function storeExpression(
  { catalog }: SchemaChange,
  tree: Expression | SelectQuery,
  table?: Oid,
): StoredExpression {
  return { tree: storeTree(catalog, tree), uses: referencesOf(catalog, tree, table) };
}

export function analyzeOver(
  change: SchemaChange,
  syntax: Syntax.Node,
  clause: Clause,
  table?: RowDefinition,
  target?: Target,
): Expression {
  const { catalog, env } = change;
  return analyzeTableExpression({ catalog, environment: env }, syntax, {
    clause,
    table: table && catalog.relation(table.oid),
    assignTo: target && { ...target, type: catalog.type(target.type) },
  });
}

function immutable({ catalog }: SchemaChange, expression: Expression, complaint: string): Expression {
  if (volatilityOf(catalog, expression) !== 'immutable') throw new SqlError('invalid_object_definition', complaint);
  return expression;
}

/** Undefined for a plain NULL, which is every column's default anyway, unless its type is a domain. */
export function defaultExpression(
  change: SchemaChange,
  syntax: Syntax.Node,
  target: Target,
): StoredExpression | undefined {
  const expression = analyzeOver(change, syntax, 'DEFAULT expressions', undefined, target);
  return expression.kind === 'constant' && expression.value === null ? undefined : storeExpression(change, expression);
}

export function nextValueExpression(change: SchemaChange, sequence: Oid, column: Target): StoredExpression {
  return defaultExpression(change, parseExpression(`pg_catalog.nextval('${sequence}'::pg_catalog.regclass)`), column)!;
}

export function generationExpression(
  change: SchemaChange,
  syntax: Syntax.Node,
  table: RowDefinition,
  column: Target,
): StoredExpression {
  const expression = analyzeOver(change, syntax, 'column generation expressions', table, column);
  const generated = [...freeColumns(expression)].map((id) => table.columns[id - 1]!).find((each) => each.generated);
  if (generated) {
    throw new SqlError(
      'invalid_object_definition',
      `cannot use generated column "${generated.name}" in column generation expression`,
    );
  }
  return storeExpression(change, immutable(change, expression, 'generation expression is not immutable'), table.oid);
}

export function checkExpression(change: SchemaChange, syntax: Syntax.Node, table: RowDefinition): StoredExpression {
  return storeExpression(change, analyzeOver(change, syntax, 'check constraints', table), table.oid);
}

/** VALUE is column 1. */
export function domainCheckExpression(
  change: SchemaChange,
  syntax: Syntax.Node,
  domain: DomainDefinition,
): StoredExpression {
  const { catalog, env } = change;
  const value = {
    name: 'value',
    attnum: 1,
    type: catalog.type(domain.base),
    typmod: domain.typmod,
    collation: domain.collation,
  };
  const options = { clause: 'check constraints', table: { name: '', columns: [value] } } as const;
  return storeExpression(change, analyzeTableExpression({ catalog, environment: env }, syntax, options));
}

export function systemColumnInIndex(): SqlError {
  return new SqlError('feature_not_supported', 'index creation on system columns is not supported');
}

export function indexExpression(
  change: SchemaChange,
  syntax: Syntax.Node,
  table: RowDefinition,
): Omit<IndexColumnDefinition, 'name'> {
  const written = analyzeOver(change, syntax, 'index expressions', table);
  const { type, typmod, collation } = typeOf(written);
  const key = written.kind === 'conversion' && written.method === 'collate' ? written.args[0]! : written;
  if (key.kind === 'column') return { attnum: key.id, type, typmod, collation };
  immutable(change, key, 'functions in index expression must be marked IMMUTABLE');
  return { attnum: 0, expression: storeExpression(change, key, table.oid), type, typmod, collation };
}

export function indexPredicate(change: SchemaChange, syntax: Syntax.Node, table: RowDefinition): StoredExpression {
  const predicate = analyzeOver(change, syntax, 'index predicates', table);
  return storeExpression(
    change,
    immutable(change, predicate, 'functions in index predicate must be marked IMMUTABLE'),
    table.oid,
  );
}

/** As an assignment to `target` would convert it. Undefined if no such cast exists. */
export function assignable(
  { catalog, env }: SchemaChange,
  value: Expression,
  { type, typmod }: Target,
): Expression | undefined {
  try {
    return castExpression({ catalog, environment: env }, value, catalog.type(type), typmod);
  } catch (error) {
    if (error instanceof SqlError && error.condition === 'cannot_coerce') return undefined;
    throw error;
  }
}

export function parseExpression(text: string): Syntax.Node {
  const [target] = bodyOf(parseSql(`SELECT ${text}`)[0], 'SelectStmt')!.targetList!;
  return bodyOf(target, 'ResTarget')!.val!;
}

/** Turns a stored expression back into syntax, to be analyzed again once a column has another type. */
export function syntaxOf(
  { catalog, env }: SchemaChange,
  { tree }: StoredExpression,
  table: RowDefinition,
): Syntax.Node {
  return parseExpression(
    deparse(
      { catalog, environment: env },
      loadTree(catalog, tree),
      table.columns.map(({ name }) => name),
    ),
  );
}

export function evaluator(env: SessionState, expressions: readonly Expression[]): (row: Row) => Task<Row> {
  const evaluate = compileRowTask(env.catalog, expressions);
  return (row) => evaluate(row, env);
}

/** For expressions that never wait. */
export function immutableEvaluator(env: SessionState, expressions: readonly Expression[]): (row: Row) => Row {
  const evaluate = compileRowFunction(env.catalog, expressions);
  return (row) => evaluate(row, env);
}
