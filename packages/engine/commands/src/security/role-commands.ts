/** CREATE, ALTER and DROP ROLE, and the settings that a role or a database gives to new sessions. */
import { bodiesOf, itemsOf, type Syntax } from '@quintet/analyzer';
import { roleNamed } from '@quintet/builtins';
import { packDatum, PLAIN_ROLE, type RoleAttributes, type RoleDefinition, sessionDefaultsName } from '@quintet/catalog';
import { findSettingName, INVALID_OID, type Oid, SqlError, type Task } from '@quintet/runtime';
import { NO_TYPMOD, TypeOid } from '@quintet/types';
import { noSuchDatabase } from '../databases/databases.ts';
import { optionBoolean, optionsByName, optionText, requiredText } from '../ddl/options.ts';
import type { SchemaChange } from '../ddl/schema-change.ts';
import { valueText } from '../settings/set-and-show.ts';
import { addMember, removeMember } from './memberships.ts';
import { isMd5Verifier, verifierFor } from './passwords.ts';
import { checkHoldsNothing } from './role-dependents.ts';
import { denied, roleOf, rolesOf } from './role-names.ts';

type Options = ReadonlyMap<string, Syntax.DefElem>;

/** By the parser's names for them. */
const FLAGS = {
  superuser: 'superuser',
  inherit: 'inherit',
  createrole: 'createRole',
  createdb: 'createDatabase',
  canlogin: 'login',
  isreplication: 'replication',
  bypassrls: 'bypassRowSecurity',
} as const;

function readAttributes(change: SchemaChange, name: string, options: Options): Partial<RoleAttributes> {
  const { env, catalog } = change;
  const attributes: { -readonly [Key in keyof RoleAttributes]?: RoleAttributes[Key] } = {};
  for (const [key, option] of options) {
    if (key in FLAGS) attributes[FLAGS[key as keyof typeof FLAGS]] = optionBoolean(option);
    else if (key === 'sysid') change.notice('SYSID can no longer be specified');
    else if (key === 'connectionlimit') {
      attributes.connectionLimit = Number(requiredText(option));
      if (attributes.connectionLimit < -1)
        throw new SqlError('invalid_parameter_value', `invalid connection limit: ${attributes.connectionLimit}`);
    } else if (key === 'validUntil') {
      const type = catalog.type(TypeOid.timestamptz);
      attributes.validUntil = packDatum(type, type.parse(requiredText(option), NO_TYPMOD, env));
    } else if (key === 'password') {
      const password = optionText(option);
      if (option.arg && !password) change.notice('empty string is not a valid password, clearing password');
      attributes.password = password ? verifierFor(password, name, env.settings.get('password_encryption')) : undefined;
    }
  }
  return attributes;
}

function checkNotReserved(name: string): void {
  if (!name.startsWith('pg_')) return;
  throw new SqlError('reserved_name', `role name "${name}" is reserved`, {
    detail: 'Role names starting with "pg_" are reserved.',
  });
}

export function* createRole(
  { role: name, stmt_type: type, options: nodes }: Syntax.CreateRoleStmt,
  change: SchemaChange,
): Task<string> {
  const { rights } = change.catalog;
  const options = optionsByName(nodes);
  const attributes = readAttributes(change, name!, options);
  if (attributes.superuser) rights.requireSuperuser('create superusers');
  if (attributes.replication) rights.requireSuperuser('create replication users');
  if (attributes.bypassRowSecurity) rights.requireSuperuser('create bypassrls users');
  if (!rights.hasAttribute('createRole')) throw denied('permission denied to create role');
  checkNotReserved(name!);
  const role: RoleDefinition = {
    ...PLAIN_ROLE,
    login: type === 'ROLESTMT_USER',
    ...attributes,
    oid: yield* change.newOid(),
    name: name!,
  };
  yield* change.put(role);
  const listed = (option: string): RoleDefinition[] => rolesOf(change.env, itemsOf(options.get(option)?.arg));
  for (const group of listed('addroleto')) yield* addMember(change, group, role.oid, false);
  for (const { oid } of listed('adminmembers')) yield* addMember(change, role, oid, true);
  for (const { oid } of listed('rolemembers')) yield* addMember(change, role, oid, false);
  return 'CREATE ROLE';
}

export function* alterRole(statement: Syntax.AlterRoleStmt, change: SchemaChange): Task<string> {
  const { rights } = change.catalog;
  checkNotReserved(statement.role!.rolename ?? '');
  const role = roleOf(change.env, statement.role!);
  const options = optionsByName(statement.options);
  const attributes = readAttributes(change, role.name, options);
  if (role.superuser || 'superuser' in attributes)
    rights.requireSuperuser('alter superuser roles or change superuser attribute');
  if (role.replication || 'replication' in attributes)
    rights.requireSuperuser('alter replication roles or change replication attribute');
  if ('bypassRowSecurity' in attributes) rights.requireSuperuser('change bypassrls attribute');
  const isOwnPassword = role.oid === rights.role && options.size === 1 && options.has('password');
  if (!rights.hasAttribute('createRole') && !isOwnPassword) throw denied('permission denied');
  yield* change.put({ ...role, ...attributes });
  for (const { oid } of rolesOf(change.env, itemsOf(options.get('rolemembers')?.arg)))
    yield* (statement.action! > 0 ? addMember : removeMember)(change, role, oid, false);
  return 'ALTER ROLE';
}

export function* renameRole({ subname, newname }: Syntax.RenameStmt, change: SchemaChange): Task<string> {
  const { catalog, env } = change;
  const role = roleNamed(catalog, subname!);
  if (role.oid === env.identity.sessionRole || role.oid === env.identity.outerRole)
    throw new SqlError(
      'feature_not_supported',
      `${role.oid === env.identity.sessionRole ? 'session' : 'current'} user cannot be renamed`,
    );
  [role.name, newname!].forEach(checkNotReserved);
  change.isNameFree('role', INVALID_OID, newname!);
  if (role.superuser) catalog.rights.requireSuperuser('rename superusers');
  if (!catalog.rights.hasAttribute('createRole')) throw denied('permission denied to rename role');
  // The name is the salt of such a password.
  const losesPassword = isMd5Verifier(role.password ?? '');
  if (losesPassword) change.notice('MD5 password cleared because of role rename');
  yield* change.put({ ...role, name: newname!, password: losesPassword ? undefined : role.password });
  return 'ALTER ROLE';
}

export function* dropRole({ roles, missing_ok: missingOk }: Syntax.DropRoleStmt, change: SchemaChange): Task<string> {
  const { objects, catalog, env } = change;
  if (!catalog.rights.hasAttribute('createRole')) throw denied('permission denied to drop role');
  for (const { rolename: name } of bodiesOf(roles, 'RoleSpec')) {
    if (name === undefined)
      throw new SqlError('invalid_parameter_value', 'cannot use special role specifier in DROP ROLE');
    if (!objects.named('role', INVALID_OID, name)) {
      change.skipOrThrow(missingOk, new SqlError('undefined_object', `role "${name}" does not exist`));
      continue;
    }
    const role = roleNamed(catalog, name);
    const { role: present, outerRole, sessionRole } = env.identity;
    if (role.oid === present || role.oid === outerRole)
      throw new SqlError('object_in_use', 'current user cannot be dropped');
    if (role.oid === sessionRole) throw new SqlError('object_in_use', 'session user cannot be dropped');
    if (role.superuser) catalog.rights.requireSuperuser('drop superusers');
    if (catalog.store.builtIn.has(role.oid))
      throw new SqlError(
        'dependent_objects_still_exist',
        `cannot drop role ${name} because it is required by the database system`,
      );
    // Removing it claims it, so that nothing new comes to depend on it after the check.
    yield* change.changes.remove(role.oid);
    yield* checkHoldsNothing(change, role);
    for (const member of objects.all('role')) {
      const memberOf = member.memberOf.filter((each) => each.role !== role.oid);
      if (memberOf.length < member.memberOf.length) yield* change.put({ ...member, memberOf });
    }
    yield* removeSessionDefaults(change, role.oid);
  }
  return 'DROP ROLE';
}

/** For a role or a database that is being dropped. */
export function* removeSessionDefaults({ objects, changes }: SchemaChange, subject: Oid): Task<void> {
  for (const { oid, role, database } of objects.all('session defaults'))
    if (role === subject || database === subject) yield* changes.remove(oid);
}

function* setDefaults(
  change: SchemaChange,
  role: Oid,
  database: Oid,
  { kind, name: spelling = '', args }: Syntax.VariableSetStmt,
): Task<void> {
  const { env, objects } = change;
  const name = sessionDefaultsName(role, database);
  const before = objects.named('session defaults', INVALID_OID, name);
  const settings = new Map(Object.entries(before?.kind === 'session defaults' ? before.settings : {}));
  const key = findSettingName(spelling) ?? spelling.toLowerCase();
  if (kind === 'VAR_RESET_ALL')
    for (const each of [...settings.keys()].filter((known) => env.settings.maySet(known))) settings.delete(each);
  else {
    const text =
      kind === 'VAR_SET_VALUE'
        ? valueText(key, args!, env)
        : kind === 'VAR_SET_CURRENT'
          ? env.settings.find(key)
          : undefined;
    env.settings.validate(key, text);
    if (text === undefined) settings.delete(key);
    else settings.set(key, text);
  }
  if (settings.size === 0) return before && (yield* change.changes.remove(before.oid));
  const oid = before?.oid ?? (yield* change.newOid());
  yield* change.put({
    kind: 'session defaults',
    oid,
    name,
    namespace: INVALID_OID,
    role,
    database,
    settings: Object.fromEntries(settings),
  });
}

function databaseNamed({ objects }: SchemaChange, name: string): Oid {
  const database = objects.named('database', INVALID_OID, name);
  if (database) return database.oid;
  throw noSuchDatabase(name);
}

export function* alterRoleSettings(statement: Syntax.AlterRoleSetStmt, change: SchemaChange): Task<string> {
  const { rights } = change.catalog;
  checkNotReserved(statement.role?.rolename ?? '');
  const role = statement.role && roleOf(change.env, statement.role);
  const database = statement.database === undefined ? INVALID_OID : databaseNamed(change, statement.database);
  if (role?.superuser) rights.requireSuperuser('alter superusers');
  if (role && role.oid !== rights.role && !rights.hasAttribute('createRole')) throw denied('permission denied');
  if (!role && database) rights.requireOwner(change.objects.get(database, 'database'));
  if (!role && !database) rights.requireSuperuser('alter settings globally');
  yield* setDefaults(change, role?.oid ?? INVALID_OID, database, statement.setstmt!);
  return 'ALTER ROLE';
}

export function* alterDatabaseSettings(
  { dbname, setstmt }: Syntax.AlterDatabaseSetStmt,
  change: SchemaChange,
): Task<string> {
  const database = databaseNamed(change, dbname!);
  change.catalog.rights.requireOwner(change.objects.get(database, 'database'));
  yield* setDefaults(change, INVALID_OID, database, setstmt!);
  return 'ALTER DATABASE';
}
