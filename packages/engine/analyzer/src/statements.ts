/** The ways into the analyzer: whole statements, and the lone expressions that DDL stores. */
import type { Relation, StoredTree } from '@quintet/catalog';
import { type Oid, SqlError } from '@quintet/runtime';
import { type DataType, type Field, NO_TYPMOD, TypeOid } from '@quintet/types';
import { coerce, coerceArgument, resolveUnknown } from './coercion/coerce.ts';
import { analyzeExpression, locationOf } from './expressions/analyze-expression.ts';
import { coerceForColumn } from './modify/assignments.ts';
import { analyzeFeedInsert, analyzeInsert } from './modify/insert.ts';
import { analyzeMerge } from './modify/merge.ts';
import { analyzeUpdateOrDelete } from './modify/update-delete.ts';
import { analyzeSelect } from './queries/select.ts';
import { withCommonTables } from './queries/with-clause.ts';
import { rewrite, type Rewritten } from './rewriting/rewrite.ts';
import { withPresentDefaults } from './rewriting/stored-defaults.ts';
import { storedRange } from './scope/stored-range.ts';
import { Analysis, type AnalysisContext, type AnalysisOptions } from './scope/analysis.ts';
import type { Variables } from './routines/variables.ts';
import { type Clause, Scope } from './scope/scope.ts';
import { at, handlerFor, kindOf, type NodeTable, type Syntax } from './syntax/parse.ts';
import { columnReference, typedAs } from './trees/build.ts';
import type { Expression } from './trees/expression.ts';
import type { Query, SelectQuery } from './trees/query.ts';
import { loadTree } from './trees/stored-tree.ts';
import { walkQuery } from './trees/traversal.ts';

const QUERIES: NodeTable<[Scope], Query> = {
  SelectStmt: (node, scope) => analyzeSelect(node, scope),
  InsertStmt: (node, scope) => withCommonTables(node.withClause, scope, () => analyzeInsert(node, scope)),
  UpdateStmt: (node, scope) =>
    withCommonTables(node.withClause, scope, () => analyzeUpdateOrDelete('update', node, scope)),
  DeleteStmt: (node, scope) =>
    withCommonTables(node.withClause, scope, () => analyzeUpdateOrDelete('delete', node, scope)),
  MergeStmt: (node, scope) => withCommonTables(node.withClause, scope, () => analyzeMerge(node, scope)),
};

/** Whether the statement is one that is planned, rather than a utility command. */
export function isQuery(statement: Syntax.Node): boolean {
  return kindOf(statement) in QUERIES && !('SelectStmt' in statement && intoClauseOf(statement.SelectStmt));
}

export function intoClauseOf(select: Syntax.SelectStmt): Syntax.IntoClause | undefined {
  return select.larg ? intoClauseOf(select.larg) : select.intoClause;
}

export function analyzeQuery(statement: Syntax.Node, scope: Scope): Query {
  const handler = handlerFor(QUERIES, statement);
  if (!handler) throw new SqlError('syntax_error', 'a query was expected here');
  return handler(scope);
}

export interface AnalyzedStatement {
  readonly query: Query;
  readonly parameterTypes: readonly Oid[];
  /** Larger ids are free for the planner to use. */
  readonly lastId: number;
  /** It holds a value that was read at this time, such as `'today'::date`. */
  readonly timeBound: boolean;
  /** It checks a constraint, and so goes by all that is committed, whatever its transaction's snapshot is. */
  readonly checksConstraint?: boolean;
  /** Present if rules or views have changed it. */
  readonly rewritten?: Rewritten | undefined;
  /** The engine has written it, to enforce a foreign key. On these tables it needs no privileges, and sees every row. */
  readonly trusted?: readonly Oid[];
}

function finish(query: Query, { parameterTypes, lastId, timeBound }: Analysis): AnalyzedStatement {
  if (parameterTypes.length > 0) {
    walkQuery(query, {
      expression: (node) => {
        if (node.kind !== 'parameter' || node.type === parameterTypes[node.index]) return;
        throw new SqlError('ambiguous_parameter', `could not determine data type of parameter $${node.index + 1}`);
      },
    });
  }
  return { query, parameterTypes, lastId, timeBound };
}

/** For a statement that is to be stored. Rules and views apply as they are when it is run, through `rewriteStatement`. */
export function analyzeAsWritten(
  context: AnalysisContext,
  statement: Syntax.Node,
  options?: AnalysisOptions,
): AnalyzedStatement {
  const analysis = new Analysis(context, options);
  return finish(analyzeQuery(statement, new Scope(analysis)), analysis);
}

function rewriteStatement(context: AnalysisContext, written: AnalyzedStatement): AnalyzedStatement {
  const analysis = new Analysis(context);
  analysis.lastId = written.lastId;
  return { ...written, ...rewrite(analysis, written.query), lastId: analysis.lastId };
}

/** One of the statements of a function's body, which was analyzed when the function was made. */
export function loadStatement(context: AnalysisContext, tree: StoredTree): AnalyzedStatement {
  const analysis = new Analysis(context);
  const query = withPresentDefaults(
    analysis,
    loadTree<SelectQuery>(context.catalog, tree, () => analysis.newId()),
  );
  return rewriteStatement(context, { query, parameterTypes: [], lastId: analysis.lastId, timeBound: false });
}

export function analyzeStatement(
  context: AnalysisContext,
  statement: Syntax.Node,
  options?: AnalysisOptions,
): AnalyzedStatement {
  return rewriteStatement(context, analyzeAsWritten(context, statement, options));
}

/** An INSERT of rows that the caller will supply, as COPY FROM does. */
export function analyzeFeed(
  context: AnalysisContext,
  table: Relation,
  attnums: readonly number[],
  where?: Syntax.Node,
): AnalyzedStatement {
  const analysis = new Analysis(context);
  return finish(analyzeFeedInsert(table, attnums, where, new Scope(analysis)), analysis);
}

export interface TableExpressionOptions {
  readonly clause: Clause;
  /** What it may refer to. A column's id is its attnum. A domain's check has the one column `value`. */
  readonly table?: {
    readonly name: string;
    readonly oid?: Oid;
    readonly rowType?: Oid;
    readonly columns: readonly (Field & { attnum: number; dropped?: boolean })[];
  };
  readonly variables?: Variables;
  /** Leaves a literal without a type. */
  readonly keepsUnknown?: boolean;
  /** Converts the result as an assignment would. `name` is the column's, for the error. */
  readonly assignTo?: { readonly name: string; readonly type: DataType; readonly typmod: number };
}

/** The ids in the subqueries of a table's expression lie above those of any column that the table may get. */
export const LAST_COLUMN_ID = 1600;

const CONDITIONS: Partial<Record<Clause, string>> = {
  'check constraints': 'CHECK',
  'policy expressions': 'POLICY',
  'index predicates': 'WHERE',
  'publication WHERE expressions': 'PUBLICATION WHERE',
  'trigger WHEN conditions': 'WHEN',
};

export function analyzeTableExpression(
  context: AnalysisContext,
  node: Syntax.Node,
  options: TableExpressionOptions,
): Expression {
  const { clause, table, assignTo, variables } = options;
  const analysis = new Analysis(context, { variables });
  if (table) analysis.lastId = LAST_COLUMN_ID;
  const scope = new Scope(analysis);
  const columns = (table?.columns ?? [])
    .filter(({ dropped }) => !dropped)
    .map(({ name, type, typmod, collation, attnum }) => {
      analysis.owners.set(attnum, scope);
      return { name, expression: columnReference({ id: attnum, type: type.oid, typmod, collation }) };
    });
  scope.ranges = table
    ? [{ name: table.name, columns, stored: table.oid && storedRange(table.oid, table.rowType!, clause) }]
    : [];
  scope.clause = clause;
  const value = analyzeExpression(node, scope);
  return at(locationOf(node), () => {
    const construct = CONDITIONS[clause];
    if (construct) return coerceArgument(analysis, value, TypeOid.bool, construct);
    if (!assignTo) return options.keepsUnknown ? value : resolveUnknown(analysis, value);
    const source = clause === 'DEFAULT expressions' ? 'default expression' : 'expression';
    return coerceForColumn(
      analysis,
      value,
      typedAs(assignTo.type, assignTo.typmod),
      `column "${assignTo.name}"`,
      source,
    );
  });
}

/** Converts an analyzed expression, or throws 42846. */
export function castExpression(
  context: AnalysisContext,
  value: Expression,
  type: DataType,
  typmod = NO_TYPMOD,
  reach: 'implicit' | 'assignment' | 'explicit' = 'assignment',
): Expression {
  return coerce(new Analysis(context), value, type.oid, typmod, reach);
}
