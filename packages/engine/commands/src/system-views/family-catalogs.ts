/** The catalogs of inheritance and partitioning. */
import {
  defaultOperatorClass,
  type IndexColumnDefinition,
  nounOf,
  type ObjectSet,
  operatorClassesOf,
  type RelationDefinition,
  type SessionCatalog,
  type SystemRow,
} from '@quintet/catalog';
import { INVALID_OID, type Oid } from '@quintet/runtime';
import { vectorOf } from '@quintet/types';
import type { RowSources } from './rows.ts';

/** What `pg_class` says differently of parents, partitions and materialized views. */
export function familyColumns(relation: RelationDefinition, objects: ObjectSet): SystemRow {
  const { oid } = relation;
  const fileless = { relfilenode: 0, relfrozenxid: 0, relminmxid: 0 };
  if (relation.kind === 'index') {
    return {
      relispartition: relation.parent !== undefined,
      ...(objects.isPartitioned(oid) && {
        ...fileless,
        relkind: 'I',
        relpages: 0,
        relhassubclass: objects.indexPartsOf(oid).length > 0,
      }),
    };
  }
  if (relation.kind !== 'table') return {};
  const { partitionKey, bound, materialized } = relation;
  return {
    reloftype: relation.ofType ?? INVALID_OID,
    relhassubclass: objects.childrenOf(oid).length > 0,
    ...(bound && { relispartition: true, relpartbound: `BOUND ${oid}` }),
    ...(partitionKey && { ...fileless, relkind: 'p', relam: 0, relpages: objects.statisticsOf(oid) ? -1 : 0 }),
    ...(nounOf(relation) === 'foreign table' && { ...fileless, relkind: 'f', relam: 0, relreplident: 'n' }),
    ...(materialized && { relkind: 'm', relispopulated: materialized.populated, relhasrules: true }),
  };
}

/** For `pg_constraint`. */
export function partOfConstraint(parent: Oid | undefined): SystemRow {
  return parent ? { conparentid: parent, conislocal: false, coninhcount: 1, connoinherit: false } : {};
}

function classOfKey(catalog: SessionCatalog, method: string, { type, operatorClass }: IndexColumnDefinition): Oid {
  const named = operatorClassesOf(catalog, method).find(({ name }) => name === operatorClass);
  return (named ?? defaultOperatorClass(catalog, method, catalog.type(type)))?.oid ?? INVALID_OID;
}

export const FAMILY_CATALOGS: RowSources = {
  pg_inherits: ({ catalog }) =>
    catalog.objects.all('table', 'index').flatMap((child) =>
      (child.kind === 'table' ? (child.parents ?? []) : child.parent ? [child.parent] : []).map((parent, position) => ({
        inhrelid: child.oid,
        inhparent: parent,
        inhseqno: position + 1,
        inhdetachpending: child.kind === 'table' && child.detaching !== undefined,
      })),
    ),
  pg_partitioned_table: ({ catalog }) =>
    catalog.objects.all('table').flatMap(({ oid, partitionKey }) => {
      if (!partitionKey) return [];
      const { strategy, columns } = partitionKey;
      return {
        partrelid: oid,
        partstrat: strategy[0]!,
        partnatts: columns.length,
        partdefid: catalog.relation(oid).partitioning!.default?.oid ?? INVALID_OID,
        partattrs: vectorOf(columns.map(({ attnum }) => attnum)),
        partclass: vectorOf(columns.map((key) => classOfKey(catalog, strategy === 'hash' ? 'hash' : 'btree', key))),
        partcollation: vectorOf(columns.map(({ collation }) => collation)),
        partexprs: columns.flatMap(({ expression }) => expression?.tree ?? []).join('\n') || null,
      };
    }),
};
