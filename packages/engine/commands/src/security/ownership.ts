/** OWNER TO, REASSIGN OWNED and DROP OWNED. */
import type { Syntax } from '@quintet/analyzer';
import { LargeObject } from '@quintet/builtins';
import {
  type Acl,
  type Definition,
  isShared,
  Privilege,
  type RoleDefinition,
  rolesGrantedIn,
  rolesInAcl,
  type Securable,
  SUPERUSER_OID,
  withNewOwner,
} from '@quintet/catalog';
import { LockMode } from '@quintet/concurrency';
import { type Oid, SqlError, type Task } from '@quintet/runtime';
import { dropBehaviour, dropObjects } from '../ddl/objects/drop.ts';
import type { SchemaChange } from '../ddl/schema-change.ts';
import { edited } from './grant.ts';
import { largeObjectNamed } from './grant-targets.ts';
import { largeObjectsIn } from './role-dependents.ts';
import { denied, roleOf, rolesOf } from './role-names.ts';

type Lists = Pick<Securable, 'acl' | 'columnAcls'>;

function mapLists({ acl, columnAcls }: Partial<Lists>, change: (acl: Acl) => Acl): Lists {
  const columns = Object.entries(columnAcls ?? {}).map(([attnum, list]) => [attnum, change(list)] as const);
  return {
    acl: acl && change(acl),
    columnAcls: columnAcls && Object.fromEntries(columns.filter(([, list]) => list.length > 0)),
  };
}

/** With the objects that are parts of it. */
function* transfer(change: SchemaChange, oid: Oid, to: Oid): Task<void> {
  const { objects } = change;
  const definition = objects.find(oid)!;
  const from = definition.ownedBy ?? SUPERUSER_OID;
  yield* change.changes.put({
    ...definition,
    ownedBy: to,
    ...mapLists(definition, (acl) => withNewOwner(acl, from, to)),
  } as Definition);
  for (const sequence of objects.sequencesOf(oid)) yield* transfer(change, sequence.oid, to);
  if (definition.kind === 'range') yield* transfer(change, definition.multirange, to);
}

/** A role may give an object only to a role that it could become, and that could have made the object itself. */
export function* changeOwner(change: SchemaChange, definition: Definition, { oid: to }: RoleDefinition): Task<void> {
  const { rights } = change.catalog;
  if (rights.securables.ownerOf(definition) === to) return;
  if (definition.kind === 'index') {
    const hint = "Change the ownership of the index's table, instead.";
    return change.env.notice({
      severity: 'WARNING',
      message: `cannot change owner of index "${definition.name}"`,
      hint,
    });
  }
  if (definition.kind === 'sequence' && definition.owner) {
    const detail = `Sequence "${definition.name}" is linked to table "${change.objects.find(definition.owner.table)!.name}".`;
    throw new SqlError('feature_not_supported', `cannot change owner of sequence "${definition.name}"`, { detail });
  }
  rights.requireOwner(definition);
  rights.requireMemberOf(to);
  if (!rights.isSuperuser) {
    const schema = change.objects.find(definition.namespace);
    if (schema?.kind === 'schema' && !schema.temporary) rights.of(to).require(schema, Privilege.CREATE);
    if (definition.kind === 'schema') change.checkMayCreateIn(change.env.database);
    if (definition.kind === 'publication') {
      const hasSchemas = change.objects
        .all('published schema')
        .some(({ publication }) => publication === definition.oid);
      rights.of(to).require(change.objects.get(change.env.database, 'database'), Privilege.CREATE);
      if (definition.allTables || hasSchemas)
        rights.of(to).requireSuperuser('own a publication of all tables or of a schema');
    }
    if (definition.kind === 'database' && !rights.hasAttribute('createDatabase'))
      throw denied('permission denied to change owner of database');
  }
  yield* transfer(change, definition.oid, to);
}

function* transferLargeObject(change: SchemaChange, { oid, owner, acl }: Securable, to: Oid): Task<void> {
  yield* change.changes.useShared(to, 'role');
  yield* new LargeObject(change.env, oid).setRights(to, acl && withNewOwner(acl, owner, to));
}

export function* changeLargeObjectOwner(
  { object, newowner }: Syntax.AlterOwnerStmt,
  change: SchemaChange,
): Task<string> {
  const { oid } = roleOf(change.env, newowner!);
  const largeObject = yield* largeObjectNamed(change, object!).require('ownership');
  change.catalog.rights.requireMemberOf(oid);
  yield* transferLargeObject(change, yield* largeObject.describe(), oid);
  return 'ALTER LARGE OBJECT';
}

function formerOwners(
  change: SchemaChange,
  nodes: readonly Syntax.Node[] | undefined,
  verb: string,
  action: string,
): Oid[] {
  return rolesOf(change.env, nodes).map(({ oid, name }) => {
    if (!change.catalog.rights.hasPrivilegesOf(oid)) throw denied(`permission denied to ${verb} objects`);
    if (!change.catalog.store.builtIn.has(oid)) return oid;
    throw new SqlError(
      'dependent_objects_still_exist',
      `cannot ${action} objects owned by role ${name} because they are required by the database system`,
    );
  });
}

export function* reassignOwned(
  { roles: nodes, newrole }: Syntax.ReassignOwnedStmt,
  change: SchemaChange,
): Task<string> {
  const { objects, catalog } = change;
  const roles = formerOwners(change, nodes, 'reassign', 'reassign ownership of');
  const heir = roleOf(change.env, newrole!);
  if (!catalog.rights.hasPrivilegesOf(heir.oid)) throw denied('permission denied to reassign objects');
  const isOwned = (each: Definition | undefined): each is Definition => roles.includes(each?.ownedBy as Oid);
  for (const { oid } of objects.all().filter(isOwned)) {
    yield* change.transaction.lock(oid, LockMode.accessExclusive);
    const definition = objects.find(oid);
    if (isOwned(definition) && !(definition.kind === 'sequence' && definition.owner))
      yield* changeOwner(change, definition, heir);
  }
  for (const each of yield* largeObjectsIn(change, catalog.store))
    if (roles.includes(each.owner)) yield* transferLargeObject(change, each, heir.oid);
  return 'REASSIGN OWNED';
}

/** Takes all that the roles were given, and with it all that they passed on. */
function withoutRoles({ catalog: { rights } }: SchemaChange, acl: Acl, roles: readonly Oid[], owner: Oid): Acl {
  const edit = { isGrant: false, option: false, cascade: true, grantees: roles };
  const revoked = acl.reduce((list, { grantor }) => edited(rights, list, edit, ~0, grantor, owner), acl);
  return revoked.filter(({ grantor }) => !roles.includes(grantor));
}

export function* dropOwned({ roles: nodes, behavior }: Syntax.DropOwnedStmt, change: SchemaChange): Task<string> {
  const { objects, catalog, env } = change;
  const roles = formerOwners(change, nodes, 'drop', 'drop');
  const isLeaving = (role: Oid | undefined): boolean => roles.includes(role as Oid);
  const doomed: Definition[] = [];
  for (const { oid } of objects.all()) {
    const definition = objects.find(oid);
    if (!definition || definition.kind === 'role') continue;
    const owner =
      definition.kind === 'default privileges' || definition.kind === 'user mapping'
        ? definition.role
        : catalog.rights.securables.ownerOf(definition);
    if (definition.kind === 'policy') {
      const remaining = definition.roles.filter((role) => !isLeaving(role));
      if (remaining.length === 0) doomed.push(definition);
      else if (remaining.length < definition.roles.length) yield* change.put({ ...definition, roles: remaining });
    } else if (isLeaving(owner)) {
      if (!isShared(definition) && !('table' in definition)) doomed.push(definition);
    } else if (rolesGrantedIn(definition).some(isLeaving)) {
      const lists = mapLists(definition, (acl) => withoutRoles(change, acl, roles, owner));
      if (definition.kind === 'default privileges' && definition.namespace && lists.acl!.length === 0)
        doomed.push(definition);
      else yield* change.changes.put({ ...definition, ...lists } as Definition);
    }
  }
  yield* dropObjects(
    change,
    doomed.map(({ oid }) => ({ oid })),
    dropBehaviour(behavior),
  );
  for (const { oid, owner, acl } of yield* largeObjectsIn(change, catalog.store)) {
    if (isLeaving(owner)) yield* new LargeObject(env, oid).remove();
    else if (rolesInAcl(acl).some(isLeaving))
      yield* new LargeObject(env, oid).setRights(owner, withoutRoles(change, acl!, roles, owner));
  }
  return 'DROP OWNED';
}
