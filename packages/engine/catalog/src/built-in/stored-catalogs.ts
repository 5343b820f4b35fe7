/** The two catalogs that hold users' data, and so are real tables in each database: those of large objects. */
import type { FrozenIds } from '@quintet/concurrency';
import type { Oid } from '@quintet/runtime';
import { NamespaceOid } from '@quintet/types';
import type { IndexDefinition, TableDefinition } from '../objects/definitions.ts';
import type { BuiltInObjects } from './built-in-objects.ts';

export interface StoredCatalog {
  readonly name: string;
  readonly table: Oid;
  /** A unique one, on the first `keyCount` columns. */
  readonly index: Oid;
  readonly indexName: string;
  readonly keyCount: number;
}

export const LARGE_OBJECTS: StoredCatalog = {
  name: 'pg_largeobject_metadata',
  table: 2995 as Oid,
  index: 2996 as Oid,
  indexName: 'pg_largeobject_metadata_oid_index',
  keyCount: 1,
};

export const LARGE_OBJECT_PIECES: StoredCatalog = {
  name: 'pg_largeobject',
  table: 2613 as Oid,
  index: 2683 as Oid,
  indexName: 'pg_largeobject_loid_pn_index',
  keyCount: 2,
};

export function storedCatalogDefinitions(
  builtIn: BuiltInObjects,
  born: FrozenIds,
): (TableDefinition | IndexDefinition)[] {
  return [LARGE_OBJECTS, LARGE_OBJECT_PIECES].flatMap(({ name, table, index, indexName, keyCount }) => {
    const { columns, rowType, arrayType } = builtIn.systemDefinition(`pg_catalog.${name}`);
    const common = { namespace: NamespaceOid.pg_catalog, temporary: false, options: {} };
    return [
      { ...common, kind: 'table', oid: table, file: table, name, columns, rowType, arrayType, checks: [], born },
      {
        ...common,
        kind: 'index',
        oid: index,
        file: index,
        name: indexName,
        table,
        columns: columns.slice(0, keyCount),
        keyCount,
        unique: true,
      },
    ];
  });
}
