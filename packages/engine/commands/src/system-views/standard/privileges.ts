/** The views of `information_schema` about roles and privileges. Each shows what concerns the roles that are enabled. */
import {
  type Acl,
  aclOf,
  COLUMN_PRIVILEGES,
  type Definition,
  liveColumns,
  nounOf,
  Privilege,
  privilegeNames,
  type Privileges,
  PUBLIC,
  RoleOid,
  type Securable,
  type SystemRow,
} from '@quintet/catalog';
import { roleName } from '../../security/role-names.ts';
import type { SessionState } from '../../settings/session-state.ts';
import { ownerNameOf, type RowSources, schemaOf } from '../rows.ts';
import { specific, standardName, yesOrNo } from './columns.ts';

/** With `withPublic`, also what was granted to PUBLIC by a role that is not enabled. */
type Grants = (env: SessionState, withPublic: boolean) => SystemRow[];

function grantRows(
  env: SessionState,
  withPublic: boolean,
  subject: Securable,
  names: SystemRow,
  mask: Privileges = ~0,
  acl: Acl = aclOf(subject),
): SystemRow[] {
  const { rights } = env.catalog;
  return acl.flatMap(({ grantor, grantee, privileges, options }) => {
    const concerns =
      rights.hasPrivilegesOf(grantor) || (grantee === PUBLIC ? withPublic : rights.hasPrivilegesOf(grantee));
    return privilegeNames(concerns ? privileges & mask : 0).map((name) => ({
      ...names,
      grantor: roleName(env, grantor),
      grantee: grantee === PUBLIC ? 'PUBLIC' : roleName(env, grantee),
      privilege_type: name,
      is_grantable: yesOrNo(options & Privilege[name] || rights.of(grantee).hasPrivilegesOf(subject.owner)),
      with_hierarchy: yesOrNo(name === 'SELECT'),
    }));
  });
}

function grantsOn<Each extends Definition>(
  list: (env: SessionState) => Each[],
  rowsOf: (definition: Each, subject: Securable, env: SessionState, withPublic: boolean) => SystemRow[],
): Grants {
  return (env, withPublic) =>
    list(env).flatMap((each) => rowsOf(each, env.catalog.rights.securables.of(each), env, withPublic));
}

function tablesOf({ catalog }: SessionState): Extract<Definition, { kind: 'table' | 'view' | 'system' }>[] {
  return catalog.objects.all('table', 'view', 'system').filter((each) => nounOf(each) !== 'materialized view');
}

const tableGrants = grantsOn(tablesOf, (table, subject, env, withPublic) =>
  grantRows(env, withPublic, subject, standardName('table', table, env)),
);

const columnGrants = grantsOn(tablesOf, (table, subject, env, withPublic) =>
  liveColumns(table).flatMap(({ name, attnum }) => {
    const names = { ...standardName('table', table, env), column_name: name };
    const rows = grantRows(env, withPublic, subject, names, COLUMN_PRIVILEGES, [
      ...aclOf(subject),
      ...(subject.columnAcls?.[attnum] ?? []),
    ]);
    return [...new Map(rows.map((row) => [JSON.stringify(row), row])).values()];
  }),
);

const routineGrants = grantsOn(
  ({ catalog }) => catalog.objects.all('function', 'procedure', 'aggregate'),
  (routine, subject, env, withPublic) => {
    const names = { ...standardName('specific', specific(routine), env), ...standardName('routine', routine, env) };
    return grantRows(env, withPublic, subject, names);
  },
);

const objectUsage = grantsOn(
  ({ catalog }) => catalog.objects.all('domain', 'sequence', 'foreign-data wrapper', 'server'),
  (object, subject, env, withPublic) => {
    const names = {
      object_catalog: env.catalog.databaseName,
      object_schema: object.namespace ? schemaOf(env, object) : '',
      object_name: object.name,
      object_type: subject.class === 'type' ? 'DOMAIN' : subject.noun.replace('-', ' ').toUpperCase(),
    };
    return grantRows(env, withPublic, subject, names, Privilege.USAGE);
  },
);

/** Collations have no privileges, which is to say that everyone may use them. */
function usageGrants(env: SessionState, withPublic: boolean): SystemRow[] {
  const collations = env.catalog.objects
    .all('collation')
    .filter((collation) => withPublic || env.catalog.rights.owns(collation))
    .map((collation) => ({
      ...standardName('object', collation, env),
      grantor: ownerNameOf(env, collation),
      grantee: 'PUBLIC',
      object_type: 'COLLATION',
      privilege_type: 'USAGE',
      is_grantable: 'NO',
    }));
  return [...collations, ...objectUsage(env, withPublic)];
}

const typeGrants = grantsOn(
  ({ catalog }) => catalog.objects.all('composite type', 'table', 'view'),
  (type, _subject, env, withPublic) =>
    grantRows(env, withPublic, env.catalog.rights.securables.type(type.rowType)!, standardName('udt', type, env)).map(
      (row) => ({
        ...row,
        privilege_type: 'TYPE USAGE',
      }),
    ),
);

function applicableRoles(env: SessionState): SystemRow[] {
  const { objects, rights } = env.catalog;
  const database = objects.get(env.database, 'database');
  const granted = objects
    .all('role')
    .flatMap(({ oid, memberOf }) => memberOf.map(({ role, admin }) => ({ member: oid, role, admin })));
  return [...granted, { member: rights.securables.ownerOf(database), role: RoleOid.pg_database_owner, admin: false }]
    .filter(({ member }) => rights.hasPrivilegesOf(member))
    .map(({ member, role, admin }) => ({
      grantee: roleName(env, member),
      role_name: roleName(env, role),
      is_grantable: yesOrNo(admin),
    }));
}

const GRANTS = {
  table: tableGrants,
  column: columnGrants,
  routine: routineGrants,
  usage: usageGrants,
  udt: typeGrants,
};

export const STANDARD_PRIVILEGES: RowSources = {
  enabled_roles: ({ catalog }) =>
    catalog.objects
      .all('role')
      .flatMap(({ oid, name }) => (catalog.rights.hasPrivilegesOf(oid) ? { role_name: name } : [])),
  applicable_roles: applicableRoles,
  administrable_role_authorizations: (env) => applicableRoles(env).filter((row) => row.is_grantable === 'YES'),
  ...Object.fromEntries(
    Object.entries(GRANTS).flatMap(([kind, grants]) => [
      [`${kind}_privileges`, (env: SessionState) => grants(env, true)],
      [`role_${kind}_grants`, (env: SessionState) => grants(env, false)],
    ]),
  ),
};
