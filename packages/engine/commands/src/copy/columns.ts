/** The table and the columns that a COPY names. */
import { formatName, relationName, stringsOf, type Syntax } from '@quintet/analyzer';
import type { Column, Relation, SessionCatalog } from '@quintet/catalog';
import { SqlError } from '@quintet/runtime';
import type { CopyOptions } from './options.ts';

export function copiedTable(
  statement: Syntax.CopyStmt,
  catalog: SessionCatalog,
): { table: Relation; columns: Column[] } {
  const name = relationName(statement.relation!);
  const table = catalog.findRelation(name);
  if (!table) throw new SqlError('undefined_table', `relation "${formatName(name)}" does not exist`);
  const hasTrigger = statement.is_from && table.insteadTriggers.includes('insert');
  if ((table.kind !== 'table' && table.kind !== 'system' && !table.external && !hasTrigger) || table.materialized) {
    const noun = table.materialized
      ? 'materialized view'
      : table.kind === 'view' || table.kind === 'sequence'
        ? table.kind
        : 'non-table relation';
    const fields = statement.is_from || table.kind !== 'view' ? {} : { hint: 'Try the COPY (SELECT ...) TO variant.' };
    throw new SqlError(
      'wrong_object_type',
      `cannot copy ${statement.is_from ? 'to' : 'from'} ${noun} "${table.name}"`,
      fields,
    );
  }
  if (table.partitioning && !statement.is_from) {
    const hint = 'Try the COPY (SELECT ...) TO variant.';
    throw new SqlError('wrong_object_type', `cannot copy from partitioned table "${table.name}"`, { hint });
  }
  const live = table.columns.filter(({ dropped }) => !dropped);
  if (!statement.attlist) return { table, columns: live.filter(({ generated }) => !generated) };

  const columns = columnsNamed(stringsOf(statement.attlist), live, table);
  const generated = columns.find((column) => column.generated);
  if (!generated) return { table, columns };
  throw new SqlError('invalid_column_reference', `column "${generated.name}" is a generated column`, {
    detail: 'Generated columns cannot be used in COPY.',
  });
}

function columnsNamed<T extends { readonly name: string }>(
  names: readonly string[],
  all: readonly T[],
  table?: Relation,
): T[] {
  return names.map((name, index) => {
    const column = all.find((each) => each.name === name);
    if (!column) {
      throw new SqlError(
        'undefined_column',
        `column "${name}"${table ? ` of relation "${table.name}"` : ''} does not exist`,
      );
    }
    if (names.indexOf(name) < index)
      throw new SqlError('duplicate_column', `column "${name}" specified more than once`);
    return column;
  });
}

export function checkForcedColumns(
  options: CopyOptions,
  copied: readonly { readonly name: string }[],
  table?: Relation,
): void {
  const { forceQuote, forceNotNull, forceNull } = options;
  const lists = {
    FORCE_QUOTE: forceQuote === 'all' ? [] : forceQuote,
    FORCE_NOT_NULL: forceNotNull,
    FORCE_NULL: forceNull,
  };
  for (const [option, names] of Object.entries(lists)) {
    for (const { name } of columnsNamed(names, table?.columns ?? copied, table)) {
      if (copied.some((column) => column.name === name)) continue;
      throw new SqlError('invalid_column_reference', `${option} column "${name}" not referenced by COPY`);
    }
  }
}
