/** Publications, which say whose changes `pgoutput` sends, and the replica identities by which it names rows. */
import { INVALID_OID, isUserOid, type Oid, SqlError } from '@quintet/runtime';
import { attnumMap } from '../lookup/lineage.ts';
import type { Definition, Named, StoredExpression, TableDefinition } from './definitions.ts';
import type { ObjectSet } from './object-set.ts';

export const PUBLISHED_ACTIONS = ['insert', 'update', 'delete', 'truncate'] as const;
export type PublishedAction = (typeof PUBLISHED_ACTIONS)[number];

export interface PublicationDefinition extends Named {
  readonly kind: 'publication';
  readonly allTables: boolean;
  readonly actions: readonly PublishedAction[];
  /** A partition's changes count as those of its highest ancestor in the publication. */
  readonly viaRoot: boolean;
}

/** It is an object of its own, since it goes with either its publication or its subject. */
export interface PublicationMember extends Named {
  readonly kind: 'published table' | 'published schema';
  readonly publication: Oid;
  readonly subject: Oid;
  /** Ascending. */
  readonly attnums?: readonly number[] | undefined;
  readonly filter?: StoredExpression | undefined;
}

/** How one publication takes one table. */
export interface Publishing extends Pick<PublicationMember, 'attnums' | 'filter'> {
  readonly publication: PublicationDefinition;
  /** The table or one of its ancestors. The column list and the filter are in that one's terms. */
  readonly as: Oid;
}

export function memberName(publication: Oid, subject: Oid): string {
  return `${publication} ${subject}`;
}

export function memberOf(objects: ObjectSet, publication: Oid, subject: Oid): PublicationMember | undefined {
  const name = memberName(publication, subject);
  return objects.named('publication member', INVALID_OID, name) as PublicationMember | undefined;
}

export function isPublishable(definition: Definition): boolean {
  if (definition.kind !== 'table' || !isUserOid(definition.oid)) return false;
  return !definition.temporary && !definition.unlogged && !definition.materialized && !definition.external;
}

/** A table, and then those that it is a partition of, nearest first. */
export function withAncestors(objects: ObjectSet, table: TableDefinition): TableDefinition[] {
  return [table, ...(table.bound ? withAncestors(objects, objects.get(table.parents![0]!, 'table')) : [])];
}

export function publishingsOf(objects: ObjectSet, table: TableDefinition): Publishing[] {
  return (isPublishable(table) ? objects.all('publication') : []).flatMap((publication) => {
    const member = (subject: Oid): PublicationMember | undefined => memberOf(objects, publication.oid, subject);
    const highest = withAncestors(objects, table).findLast(
      ({ oid, namespace }) => publication.allTables || member(oid) || member(namespace),
    );
    if (!highest) return [];
    const { oid, namespace } = publication.viaRoot ? highest : table;
    const { attnums, filter } = member(namespace) ?? member(oid) ?? {};
    return { publication, as: oid, attnums, filter };
  });
}

/** The attnums of the columns that tell a subscriber which row has changed. */
export function replicaIdentityOf(objects: ObjectSet, { oid, replicaIdentity }: TableDefinition): number[] | 'full' {
  if (typeof replicaIdentity === 'string') return replicaIdentity === 'f' ? 'full' : [];
  const index = objects
    .indexesOf(oid)
    .find(({ oid, constraint }) => (replicaIdentity ? oid === replicaIdentity : constraint?.primary));
  if (!index || index.state || index.constraint?.deferral) return [];
  return index.columns.slice(0, index.keyCount).map(({ attnum }) => attnum);
}

/** The error for an action that is published, but that a subscriber could not follow. */
export function publishingRefusal(
  objects: ObjectSet,
  table: TableDefinition,
  action: 'update' | 'delete',
): SqlError | undefined {
  const publishings = publishingsOf(objects, table).filter(({ publication }) => publication.actions.includes(action));
  if (publishings.length === 0 || table.partitionKey) return undefined;
  const cannot = `cannot ${action === 'update' ? action : 'delete from'} table "${table.name}"`;
  const invalid = (detail: string): SqlError => new SqlError('invalid_column_reference', cannot, { detail });
  const identity = replicaIdentityOf(objects, table);
  for (const { as, attnums, filter } of publishings) {
    const own = attnumMap(objects.get(as, 'table'), table);
    const filtered = filter?.uses.flatMap(({ oid, attnum }) => (oid === as && attnum ? own(attnum) : [])) ?? [];
    if (identity !== 'full' && filtered.some((attnum) => !identity.includes(attnum)))
      return invalid('Column used in the publication WHERE expression is not part of the replica identity.');
    if (attnums && (identity === 'full' || identity.some((attnum) => !attnums.map(own).includes(attnum))))
      return invalid('Column list used by the publication does not cover the replica identity.');
  }
  if (identity === 'full' || identity.length > 0) return undefined;
  return new SqlError(
    'object_not_in_prerequisite_state',
    `${cannot} because it does not have a replica identity and publishes ${action}s`,
    { hint: 'Give the table a primary key, or set its REPLICA IDENTITY with ALTER TABLE.' },
  );
}
