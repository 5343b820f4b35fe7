/** What DDL must mind about a table whose rows an extension keeps. */
import type { Definition, ExternalPlace, ObjectSet, TableDefinition } from '@quintet/catalog';
import { type Oid, SqlError, type Task, unsupported } from '@quintet/runtime';
import type { SchemaChange } from '../schema-change.ts';

/** Undefined for the heap. */
export function tableMethodNamed({ catalog }: SchemaChange, method: string | undefined): ExternalPlace | undefined {
  if (method === undefined || method === 'heap') return undefined;
  const found = catalog
    .installedExtensions()
    .find(([{ tables }]) => tables?.some(({ kind, name }) => kind === 'table method' && name === method));
  if (!found) throw new SqlError('undefined_object', `access method "${method}" does not exist`);
  return { method, extension: found[1].oid };
}

/** All of these would look at its heap, which is empty. */
export function checkNeedsNoHeap(objects: ObjectSet, definition: Definition): void {
  const refuse = (oid: Oid, what: string): void => {
    const table = oid === definition.oid ? definition : objects.find(oid);
    if (table?.kind !== 'table' || !table.external) return;
    throw unsupported(
      `${what} ${'server' in table.external ? 'a foreign table' : 'a table of another method than heap'}`,
    );
  };
  if (definition.kind === 'index') refuse(definition.table, 'an index or a key on');
  if (definition.kind === 'foreign key') refuse(definition.table, 'a foreign key on');
  if (definition.kind !== 'table') return;
  if (definition.materialized) refuse(definition.oid, 'a materialized view in');
  if (definition.parents?.length)
    for (const oid of [definition.oid, ...definition.parents]) refuse(oid, 'inheritance or partitioning with');
}

export function* changeExternalTable(
  { catalog, env }: SchemaChange,
  change: 'truncate' | 'drop',
  { oid, name, external }: TableDefinition,
): Task<void> {
  // Dropping a foreign table forgets where its rows are, and leaves them alone.
  if (change === 'drop' && 'server' in external!) return;
  const relation = catalog.relation(oid);
  const access = relation.external!.access();
  if (access.supports(change)) yield* access.change(change, relation, env);
  else if (change === 'truncate') throw new SqlError('feature_not_supported', `cannot truncate table "${name}"`);
}
