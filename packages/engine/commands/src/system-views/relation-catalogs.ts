/** `pg_class`, and the catalogs that describe relations further. */
import { SYSTEM_COLUMN, SYSTEM_COLUMN_TYPES } from '@quintet/analyzer';
import { aclArray } from '@quintet/builtins';
import {
  type ColumnDefinition,
  columnDefinitionsOf,
  heapsOfTable,
  type IndexDefinition,
  isRelation,
  type KeptHeap,
  NEVER_MEASURED,
  type RelationDefinition,
  type SessionCatalog,
  storedFilesOf,
  type SystemRow,
  type TableDefinition,
} from '@quintet/catalog';
import { INVALID_OID, type Oid } from '@quintet/runtime';
import { ALIGNMENTS, type ArrayValue, NO_TYPMOD, STORAGES, toInt8, vectorOf } from '@quintet/types';
import { parentsWithColumn } from '../ddl/inheritance/family.ts';
import type { SessionState } from '../settings/session-state.ts';
import { familyColumns } from './family-catalogs.ts';
import { aclColumn, byObject, each, letterOf, optionsArray, ownerOf, type RowSources } from './rows.ts';

export const ACCESS_METHODS = { heap: 2, btree: 403 } as const;

const KINDS = { table: 'r', index: 'i', sequence: 'S', view: 'v', 'composite type': 'c', system: 'r' } as const;

const SYSTEM_COLUMNS: readonly ColumnDefinition[] = Object.entries(SYSTEM_COLUMN_TYPES).map(([name, type]) => ({
  name,
  attnum: SYSTEM_COLUMN[name as keyof typeof SYSTEM_COLUMN],
  type,
  typmod: NO_TYPMOD,
  collation: INVALID_OID,
  notNull: true,
}));

const PLAIN_CLASS: SystemRow = {
  ...each('reltype reloftype reltablespace reltoastrelid relchecks relrewrite relfrozenxid relminmxid', 0),
  ...each('relhasindex relisshared relhasrules relhastriggers relhassubclass', false),
  ...each('relrowsecurity relforcerowsecurity relispartition', false),
  relispopulated: true,
  relreplident: 'n',
};

function relationsOf({ catalog }: SessionState): RelationDefinition[] {
  return catalog.objects.all().filter(isRelation);
}

function frozenColumns(heap: KeptHeap | undefined): SystemRow {
  return heap ? { relfrozenxid: heap.frozen.xid >>> 0, relminmxid: heap.frozen.multiXact } : {};
}

/** PostgreSQL enforces foreign keys by triggers, and psql looks for them only in tables that are said to have some. */
export function hasTriggers({ objects }: SessionCatalog, oid: Oid): boolean {
  const hasKeys = (['table', 'referencedTable'] as const).some((side) => objects.foreignKeysOf(oid, side).length > 0);
  return hasKeys || objects.triggersOf(oid).length > 0;
}

function toastOptions(table: RelationDefinition): ArrayValue | null {
  const own = Object.entries(table.kind === 'table' ? table.options : {}).filter(([name]) => name.startsWith('toast.'));
  return optionsArray(Object.fromEntries(own.map(([name, value]) => [name.slice('toast.'.length), value])));
}

function* classRows(relation: RelationDefinition, { catalog }: SessionState): Iterable<SystemRow> {
  const { kind, oid } = relation;
  const { pages, tuples, allVisiblePages } = catalog.objects.statisticsOf(oid) ?? NEVER_MEASURED;
  const [own, toast, toastIndex] = storedFilesOf(relation);
  const [heap, toastHeap] = kind === 'table' ? heapsOfTable(catalog.store, relation) : [];
  const isView = kind === 'view' || (kind === 'system' && relation.isView);
  const relpersistence = catalog.objects.get(relation.namespace, 'schema').temporary ? 't' : own?.unlogged ? 'u' : 'p';
  yield {
    ...PLAIN_CLASS,
    ...frozenColumns(heap),
    oid,
    relname: relation.name,
    relowner: ownerOf(catalog, oid),
    relacl: kind === 'composite type' ? null : aclColumn(catalog, oid),
    relrowsecurity: kind === 'table' && !!relation.rowSecurity,
    relforcerowsecurity: kind === 'table' && !!relation.forcesRowSecurity,
    relnamespace: relation.namespace,
    reltype: 'rowType' in relation ? relation.rowType : 0,
    relam:
      kind === 'index'
        ? catalog.descriptors.indexMethod(relation).oid
        : KINDS[kind] === 'r' && !isView
          ? ACCESS_METHODS.heap
          : 0,
    relfilenode: own?.file ?? 0,
    reltablespace: own?.tablespace ?? 0,
    relpages: kind === 'sequence' || kind === 'index' ? Math.max(pages, 1) : pages,
    reltuples: kind === 'sequence' ? 1 : kind === 'index' ? Math.max(Math.fround(tuples), 0) : Math.fround(tuples),
    relallvisible: allVisiblePages,
    reltoastrelid: toast?.oid ?? 0,
    relhasindex: catalog.objects.indexesOf(oid).length > 0,
    relpersistence,
    relkind: isView ? 'v' : KINDS[kind],
    relnatts: columnDefinitionsOf(relation).length,
    relhastriggers: hasTriggers(catalog, oid),
    relchecks: kind === 'table' ? relation.checks.length : 0,
    relhasrules: isView || catalog.objects.rulesOf(oid).length > 0,
    relreplident:
      kind !== 'table' ? 'n' : typeof relation.replicaIdentity === 'number' ? 'i' : (relation.replicaIdentity ?? 'd'),
    reloptions: 'options' in relation ? optionsArray(relation.options) : null,
    ...familyColumns(relation, catalog.objects),
  };
  for (const file of toast ? [toast, toastIndex!] : []) {
    const size = file === toast ? catalog.store.sizeOf(file.oid, file.file) : NEVER_MEASURED;
    yield {
      ...PLAIN_CLASS,
      oid: file.oid,
      relname: file.name,
      relowner: ownerOf(catalog, oid),
      relnamespace: file.namespace,
      relfilenode: file.file,
      reltablespace: file.tablespace ?? 0,
      relpersistence,
      relpages: size.pages,
      reltuples: Math.fround(size.tuples),
      relallvisible: size.allVisiblePages,
      ...(file === toast
        ? {
            relkind: 't',
            relam: ACCESS_METHODS.heap,
            relnatts: 3,
            relhasindex: true,
            reloptions: toastOptions(relation),
            ...frozenColumns(toastHeap),
          }
        : { relkind: 'i', relam: ACCESS_METHODS.btree, relnatts: 2 }),
    };
  }
}

export function isPassedByValue({ length, alignment }: { length: number; alignment: number }): boolean {
  return length === alignment;
}

function attributeRow(relation: RelationDefinition, column: ColumnDefinition, { catalog }: SessionState): SystemRow {
  const type = column.dropped ? undefined : catalog.type(column.type);
  const layout = column.dropped ?? type!.disk;
  return {
    attrelid: relation.oid,
    attname: column.name,
    attacl: aclArray(catalog.rights.securables.of(relation).columnAcls?.[column.attnum]),
    atttypid: column.type,
    attstattarget: column.dropped || column.attnum < 0 ? 0 : (column.statisticsTarget ?? -1),
    attlen: layout.length,
    attnum: column.attnum,
    attndims: column.dimensions ?? 0,
    attcacheoff: -1,
    atttypmod: column.typmod,
    attbyval: isPassedByValue(layout),
    attalign: letterOf(ALIGNMENTS, layout.alignment),
    attstorage: letterOf(STORAGES, column.storage ?? type?.disk.storage ?? (layout.length < 0 ? 'extended' : 'plain')),
    attcompression: column.compression?.[0] ?? '',
    attnotnull: column.notNull ?? false,
    atthasdef: column.default !== undefined && !column.identity,
    atthasmissing: column.missingValue !== undefined,
    attidentity: column.identity ? { always: 'a', 'by default': 'd' }[column.identity] : '',
    attgenerated: column.generated ? 's' : '',
    attisdropped: column.dropped !== undefined,
    attislocal: !column.inheritedOnly,
    attinhcount: 'rowType' in relation ? parentsWithColumn(catalog.objects, relation, column.name).length : 0,
    attcollation: column.collation,
    attoptions: optionsArray(column.options),
    attfdwoptions: optionsArray(column.foreignOptions),
  };
}

function indexRow(
  {
    oid,
    table,
    columns,
    keyCount,
    unique,
    nullsNotDistinct = false,
    constraint,
    predicate,
    state,
    clustered,
    exclusions,
  }: IndexDefinition,
  { replicaIdentity }: TableDefinition,
): SystemRow {
  const keys = columns.slice(0, keyCount);
  return {
    indisexclusion: exclusions !== undefined,
    indcheckxmin: false,
    indisreplident: replicaIdentity === oid,
    indisclustered: clustered ?? false,
    indimmediate: !constraint?.deferral,
    indisvalid: !state,
    indisready: !state || state === 'invalid',
    indislive: state !== 'dead',
    indexrelid: oid,
    indrelid: table,
    indnatts: columns.length,
    indnkeyatts: keyCount,
    indisunique: unique,
    indnullsnotdistinct: nullsNotDistinct,
    indisprimary: constraint?.primary ?? false,
    indkey: vectorOf(columns.map(({ attnum }) => attnum)),
    indcollation: vectorOf(keys.map(({ collation }) => collation)),
    indclass: vectorOf(keys.map(({ classOid = INVALID_OID }) => classOid)),
    indoption: vectorOf(keys.map(({ descending, nullsFirst }) => (descending ? 1 : 0) | (nullsFirst ? 2 : 0))),
    indexprs: columns.flatMap(({ expression }) => expression?.tree ?? []).join('\n') || null,
    indpred: predicate?.tree,
  };
}

function attributeRows(relation: RelationDefinition, env: SessionState): SystemRow[] {
  const hasSystemColumns =
    ['table', 'sequence'].includes(relation.kind) || (relation.kind === 'system' && !relation.isView);
  return [...columnDefinitionsOf(relation), ...(hasSystemColumns ? SYSTEM_COLUMNS : [])].map((column) =>
    attributeRow(relation, column, env),
  );
}

/** A table, its TOAST table and that one's index are each a subject, though their rows are made together. */
function classesOf(env: SessionState): { relation: RelationDefinition; oid: Oid; name: string; namespace: Oid }[] {
  return relationsOf(env).flatMap((relation) =>
    [relation, ...storedFilesOf(relation).slice(1)].map(({ oid, name, namespace }) => ({
      relation,
      oid,
      name,
      namespace,
    })),
  );
}

export const RELATION_CATALOGS: RowSources = {
  pg_class: byObject(
    classesOf,
    { oid: ({ oid }) => oid, relname: ({ name }) => name, relnamespace: ({ namespace }) => namespace },
    function* ({ relation, oid }, env) {
      for (const row of classRows(relation, env)) if (row.oid === oid) return yield row;
    },
  ),
  pg_attribute: byObject(relationsOf, { attrelid: ({ oid }) => oid }, attributeRows),
  pg_attrdef: ({ catalog }) =>
    catalog.objects
      .all('table', 'view')
      .flatMap(({ oid, columns }) =>
        columns.flatMap(({ attnum, identity, default: stored }) =>
          stored && !identity ? { oid: stored.oid, adrelid: oid, adnum: attnum, adbin: stored.tree } : [],
        ),
      ),
  pg_index: ({ catalog }) =>
    catalog.objects.all('index').map((index) => indexRow(index, catalog.objects.get(index.table, 'table'))),
  pg_sequence: ({ catalog }) =>
    catalog.objects.all('sequence').map((sequence) => ({
      seqrelid: sequence.oid,
      seqtypid: sequence.type,
      seqcycle: sequence.cycle,
      ...Object.fromEntries(
        (['start', 'increment', 'max', 'min', 'cache'] as const).map((name) => [
          `seq${name}`,
          toInt8(BigInt(sequence[name])),
        ]),
      ),
    })),
};
