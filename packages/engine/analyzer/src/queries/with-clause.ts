/** WITH. Under RECURSIVE an entry is analyzed when it is first referred to, so that entries may come in any order. */
import { SqlError, unsupported } from '@quintet/runtime';
import { TypeOid } from '@quintet/types';
import { newColumns, rangeOver } from '../scope/ranges.ts';
import type { CteEntry, Range, Scope } from '../scope/scope.ts';
import { analyzeQuery } from '../statements.ts';
import { stringsOf } from '../syntax/names.ts';
import { at, bodiesOf, bodyOf, type Syntax } from '../syntax/parse.ts';
import { typedAs } from '../trees/build.ts';
import type { NamedType } from '../trees/expression.ts';
import type { CommonTable, Query } from '../trees/query.ts';
import { checkRecursiveQuery, invalidRecursion } from './recursion-rules.ts';
import { addSearchAndCycleColumns, traversalColumnTypes } from './search-cycle.ts';
import { analyzeSelect } from './select.ts';
import { resultTypesOf } from './set-operations.ts';

function columnsOf({ ctename, aliascolnames }: Syntax.CommonTableExpr, query: Query, scope: Scope): NamedType[] {
  const names = stringsOf(aliascolnames);
  const columns = resultTypesOf(query);
  if (names.length > columns.length) {
    throw new SqlError(
      'invalid_column_reference',
      `WITH query "${ctename}" has ${columns.length} columns available but ${names.length} columns specified`,
    );
  }
  const text = typedAs(scope.analysis.catalog.type(TypeOid.text));
  return columns.map((column, index) => ({
    ...(column.type === TypeOid.unknown ? text : column),
    name: names[index] ?? column.name,
  }));
}

function analyzeEntry(entry: CteEntry, recursive: boolean, scope: Scope): void {
  const { syntax } = entry;
  const select = bodyOf(syntax.ctequery, 'SelectStmt');
  if (!select && !scope.isStatement) {
    throw new SqlError(
      'feature_not_supported',
      'WITH clause containing a data-modifying statement must be at the top level',
    );
  }
  const own = scope.child();
  let query: Query;
  if (recursive && select?.op === 'SETOP_UNION') {
    query = analyzeSelect(select, own, {
      afterLeft: (first) => {
        entry.columns = columnsOf(syntax, first, scope);
        entry.recursion = { references: 0, extraColumns: traversalColumnTypes(syntax, entry.columns, scope.child()) };
      },
    });
  } else query = analyzeQuery(syntax.ctequery!, own);

  const isRecursive = (entry.recursion?.references ?? 0) > 0;
  if (isRecursive && query.kind === 'select') {
    checkRecursiveQuery(entry, query, scope);
    query = addSearchAndCycleColumns(entry, query, own);
  } else if (syntax.search_clause || syntax.cycle_clause)
    throw new SqlError('syntax_error', 'WITH query is not recursive');
  entry.columns = isRecursive ? [...entry.columns!, ...entry.recursion!.extraColumns] : columnsOf(syntax, query, scope);
  entry.recursion = undefined;
  entry.query = query;
  entry.recursive = isRecursive;
}

/** Analyzes the entries, then the query that they belong to, and gives that query with them. */
export function withCommonTables<Q extends Query>(
  clause: Syntax.WithClause | undefined,
  scope: Scope,
  body: () => Q,
): Q {
  if (!clause) return body();
  const recursive = clause.recursive ?? false;
  const finished: CteEntry[] = [];
  const entries = bodiesOf(clause.ctes, 'CommonTableExpr').map((syntax, index, all): CteEntry => {
    if (all.findIndex((other) => other.ctename === syntax.ctename) < index) {
      throw new SqlError('duplicate_alias', `WITH query name "${syntax.ctename}" specified more than once`);
    }
    let begun = false;
    const analyze = (): void => {
      if (begun) return;
      begun = true;
      const referrer = scope.openCte;
      scope.openCte = entry;
      at(syntax.location, () => analyzeEntry(entry, recursive, scope));
      scope.openCte = referrer;
      finished.push(entry);
    };
    const entry: CteEntry = { id: scope.analysis.newId(), syntax, analyze, references: 0, recursive: false };
    return entry;
  });
  if (recursive) for (const entry of entries) scope.ctes.set(entry.syntax.ctename!, entry);
  for (const entry of entries) {
    entry.analyze();
    scope.ctes.set(entry.syntax.ctename!, entry);
  }
  const query = body();
  const ctes = finished.map(({ id, syntax, columns, query, recursive, references }): CommonTable => {
    const materialized = { CTEMaterializeAlways: true, CTEMaterializeNever: false }[syntax.ctematerialized as string];
    const columnNames = columns!.map(({ name }) => name);
    const { search_clause: order, cycle_clause: cycle } = syntax;
    const search = order && { isBreadthFirst: !!order.search_breadth_first, keys: stringsOf(order.search_col_list) };
    const cycleKeys = cycle && stringsOf(cycle.cycle_col_list);
    return {
      id,
      name: syntax.ctename!,
      columnNames,
      query: query!,
      recursive,
      materialized,
      references,
      search,
      cycleKeys,
    };
  });
  return { ...query, ctes };
}

export function findCommonTable(syntax: Syntax.RangeVar, scope: Scope): Range | undefined {
  const name = syntax.relname!;
  const owner = syntax.schemaname ? undefined : [...scope.outwards()].find(({ ctes }) => ctes.has(name));
  if (!owner) return undefined;
  const entry = owner.ctes.get(name)!;
  entry.analyze();
  const { query, recursion } = entry;
  if (query && query.kind !== 'select' && query.targets.length === 0) {
    throw new SqlError('feature_not_supported', `WITH query "${name}" does not have a RETURNING clause`);
  }
  if (query) entry.references++;
  else if (owner.openCte !== entry) throw unsupported('mutual recursion between WITH items');
  else if (!recursion) throw invalidRecursion(name, 'within its non-recursive term');
  else if (++recursion.references > 1) throw invalidRecursion(name, 'more than once');

  const columns = newColumns(scope, [...entry.columns!, ...(recursion?.extraColumns ?? [])], syntax.alias);
  const range = rangeOver({
    kind: 'cte',
    alias: syntax.alias?.aliasname ?? name,
    columns,
    cte: entry.id,
    name,
    working: !query,
  });
  return recursion ? { ...range, unlisted: recursion.extraColumns.length } : range;
}
