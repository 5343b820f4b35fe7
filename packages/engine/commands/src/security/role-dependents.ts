/** What depends on a role. Nothing records that: it is found by going through every database's definitions. */
import { describeObject, LargeObject } from '@quintet/builtins';
import {
  type CatalogStore,
  type Definition,
  isShared,
  LARGE_OBJECTS,
  type RoleDefinition,
  rolesInAcl,
  rolesNamedIn,
  type Securable,
  SUPERUSER_OID,
} from '@quintet/catalog';
import { type Oid, SqlError, type Task } from '@quintet/runtime';
import type { SchemaChange } from '../ddl/schema-change.ts';

export function* largeObjectsIn({ transaction }: SchemaChange, store: CatalogStore): Task<Securable[]> {
  const { handles } = store.sharedScope({ text: '', role: SUPERUSER_OID, database: '', temporarySchema: undefined });
  const found: Securable[] = [];
  const snapshot = transaction.latestSnapshot();
  yield* handles
    .heap(store.committed.get(LARGE_OBJECTS.table, 'table'))
    .forEach(snapshot, (row) => void found.push(LargeObject.securableOf(row)));
  transaction.releaseSnapshot(snapshot);
  return found;
}

/** Memberships and settings go with the role, so they are not in its way. */
function dependsOn(definition: Definition, role: Oid): boolean {
  return (
    definition.kind !== 'role' && definition.kind !== 'session defaults' && rolesNamedIn(definition).includes(role)
  );
}

function describeDependent({ catalog }: SchemaChange, definition: Definition, role: Oid): string {
  const isOwner = ('role' in definition ? definition.role : definition.ownedBy) === role;
  return `${isOwner ? 'owner of' : definition.kind === 'policy' ? 'target of' : 'privileges for'} ${describeObject(catalog, { oid: definition.oid })}`;
}

export function* checkHoldsNothing(change: SchemaChange, { oid, name }: RoleDefinition): Task<void> {
  const { objects, transaction, catalog } = change;
  const { stores, sharedUsers } = catalog.store.cluster;
  for (const user of [...(sharedUsers.get(oid) ?? [])])
    if (user !== transaction) yield* transaction.waitForXid(user.xid);
  const lines = objects.all().flatMap((each) => (dependsOn(each, oid) ? describeDependent(change, each, oid) : []));
  for (const store of stores.values()) {
    const large = (yield* largeObjectsIn(change, store)).filter(
      ({ owner, acl }) => owner === oid || rolesInAcl(acl).includes(oid),
    );
    if (store === catalog.store) {
      lines.push(
        ...large.map((each) => `${each.owner === oid ? 'owner of' : 'privileges for'} large object ${each.oid}`),
      );
      continue;
    }
    const count = large.length + store.committed.all().filter((each) => !isShared(each) && dependsOn(each, oid)).length;
    if (count > 0)
      lines.push(`${count} object${count === 1 ? '' : 's'} in database ${objects.find(store.home.database)?.name}`);
  }
  if (lines.length === 0) return;
  throw new SqlError(
    'dependent_objects_still_exist',
    `role "${name}" cannot be dropped because some objects depend on it`,
    { detail: lines.join('\n') },
  );
}
