/** CREATE VIEW. A view is stored as its analyzed query, so renaming what it reads leaves it as it is. */
import { bodyOf, intoClauseOf, type SelectQuery, simpleView, stringsOf, type Syntax } from '@quintet/analyzer';
import type { ColumnDefinition, ViewDefinition } from '@quintet/catalog';
import { LockMode } from '@quintet/concurrency';
import { type Oid, SqlError, type Task } from '@quintet/runtime';
import { storeExpression } from '../expressions.ts';
import { readStorageOptions } from '../options.ts';
import { type SchemaChange, wrongKind } from '../schema-change.ts';
import { columnsOfQuery, newRowOids, numberColumns } from '../tables/columns.ts';

/** What reads the view must find each old column where it was, as it was. */
function replacementColumns(
  { catalog }: SchemaChange,
  view: ViewDefinition,
  columns: readonly ColumnDefinition[],
): ColumnDefinition[] {
  const refuse = (what: string): SqlError => new SqlError('invalid_table_definition', `cannot ${what}`);
  const typeName = ({ type, typmod }: ColumnDefinition): string => catalog.type(type).displayName(typmod);
  if (columns.length < view.columns.length) throw refuse('drop columns from view');
  return columns.map((column, index) => {
    const old = view.columns[index] ?? column;
    if (old.name !== column.name) throw refuse(`change name of view column "${old.name}" to "${column.name}"`);
    if (old.type !== column.type || old.typmod !== column.typmod) {
      throw refuse(`change data type of view column "${old.name}" from ${typeName(old)} to ${typeName(column)}`);
    }
    if (old.collation !== column.collation) throw refuse(`change collation of view column "${old.name}"`);
    return old;
  });
}

export function verifyCheckOption({ catalog }: SchemaChange, oid: Oid): void {
  const view = catalog.relation(oid);
  const simple = view.checkOption && simpleView(catalog, view);
  if (!simple || (typeof simple !== 'string' && simple.attnums.some((attnum) => attnum !== undefined))) return;
  const hint =
    typeof simple === 'string' ? simple : 'Views that have no updatable columns are not automatically updatable.';
  throw new SqlError('feature_not_supported', 'WITH CHECK OPTION is supported only on automatically updatable views', {
    hint,
  });
}

export function* createView(statement: Syntax.ViewStmt, change: SchemaChange): Task<string> {
  const name = statement.view!.relname!;
  if (intoClauseOf(bodyOf(statement.query, 'SelectStmt')!))
    throw new SqlError('feature_not_supported', 'views must not contain SELECT INTO');
  const analyzed = yield* change.analyzeLocked(statement.query!);
  const select = analyzed.query as SelectQuery;
  if (select.ctes.some(({ query }) => query.kind !== 'select')) {
    throw new SqlError('feature_not_supported', 'views must not contain data-modifying statements in WITH');
  }
  if (statement.view!.relpersistence === 'u')
    throw new SqlError('syntax_error', 'views cannot be unlogged because they do not have storage');
  const checkOption = /^(LOCAL|CASCADED)_/.exec(statement.withCheckOption ?? '')?.[1]!.toLowerCase();
  const options = {
    ...readStorageOptions('view', statement.options),
    ...(checkOption && { check_option: checkOption }),
  };
  const tooMany = 'CREATE VIEW specifies more column names than columns';
  const columns = numberColumns(change, 'view', columnsOfQuery(select, stringsOf(statement.aliases), tooMany));
  const query = storeExpression(change, select);

  const readsTemporary = query.uses.some(({ oid }) => {
    const used = change.objects.find(oid);
    return used && 'rowType' in used && used.namespace === change.catalog.path.temporarySchema;
  });
  if (readsTemporary && statement.view!.relpersistence !== 't')
    change.notice(`view "${name}" will be a temporary view`);
  const { oid: namespace } = yield* change.schemaForRelation(
    readsTemporary ? { ...statement.view, relpersistence: 't' } : statement.view!,
  );

  const find = (): ReturnType<typeof change.objects.named> => change.objects.named('relation', namespace, name);
  const old = statement.replace ? yield* change.locked(find, LockMode.accessExclusive) : undefined;
  if (old && old.kind !== 'view') throw wrongKind(name, 'view');
  const view: ViewDefinition = old
    ? { ...old, query, options, columns: replacementColumns(change, old, columns) }
    : { kind: 'view', ...(yield* newRowOids(change)), name, namespace, query, options, columns };
  yield* change.put(view);
  verifyCheckOption(change, view.oid);
  return 'CREATE VIEW';
}
