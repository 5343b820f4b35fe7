/** The catalogs of roles, policies and privileges. */
import { aclArray, expressionText } from '@quintet/builtins';
import {
  catalogHolding,
  catalogOid,
  type Definition,
  isShared,
  type PolicyDefinition,
  PUBLIC,
  type RoleDefinition,
  rolesGrantedIn,
  SECURABLE_CLASSES,
  sessionDefaultsName,
  type StoredExpression,
  type SystemRow,
  unpackDatum,
} from '@quintet/catalog';
import { INVALID_OID, type Oid } from '@quintet/runtime';
import { arrayOf, type ArrayValue, TypeOid } from '@quintet/types';
import { roleName } from '../security/role-names.ts';
import type { SessionState } from '../settings/session-state.ts';
import { optionsArray, type RowSources, schemaOf } from './rows.ts';

const HIDDEN_PASSWORD = '********';
const COMMAND_LETTERS = { all: '*', select: 'r', insert: 'a', update: 'w', delete: 'd' };

function settingsArray(definition: Definition | undefined): ArrayValue | null {
  return definition?.kind === 'session defaults' ? optionsArray(definition.settings) : null;
}

function roleRow(role: RoleDefinition, { catalog }: SessionState): SystemRow {
  return {
    oid: role.oid,
    rolname: role.name,
    rolsuper: role.superuser,
    rolinherit: role.inherit,
    rolcreaterole: role.createRole,
    rolcreatedb: role.createDatabase,
    rolcanlogin: role.login,
    rolreplication: role.replication,
    rolbypassrls: role.bypassRowSecurity,
    rolconnlimit: role.connectionLimit,
    rolpassword: role.password,
    rolvaliduntil: role.validUntil && unpackDatum(catalog.type(TypeOid.timestamptz), role.validUntil),
    rolconfig: settingsArray(
      catalog.objects.named('session defaults', INVALID_OID, sessionDefaultsName(role.oid, INVALID_OID)),
    ),
  };
}

function roleRows(env: SessionState): SystemRow[] {
  return env.catalog.objects.all('role').map((role) => roleRow(role, env));
}

function userRows(env: SessionState): SystemRow[] {
  return roleRows(env)
    .filter((row) => row.rolcanlogin)
    .map((row) => ({
      usename: row.rolname,
      usesysid: row.oid,
      usecreatedb: row.rolcreatedb,
      usesuper: row.rolsuper,
      userepl: row.rolreplication,
      usebypassrls: row.rolbypassrls,
      passwd: row.rolpassword,
      valuntil: row.rolvaliduntil,
      useconfig: row.rolconfig,
    }));
}

function policyRow(policy: PolicyDefinition, env: SessionState): SystemRow {
  const table = env.catalog.objects.get(policy.table, 'table');
  const text = (stored: StoredExpression | undefined): string | undefined =>
    stored && expressionText(stored.tree, table, env);
  return {
    schemaname: schemaOf(env, table),
    tablename: table.name,
    policyname: policy.name,
    permissive: policy.permissive ? 'PERMISSIVE' : 'RESTRICTIVE',
    roles: arrayOf(policy.roles.map((role) => (role === PUBLIC ? 'public' : roleName(env, role))).sort()),
    cmd: policy.command.toUpperCase(),
    qual: text(policy.using),
    with_check: text(policy.check),
  };
}

function* sharedDependencies({ catalog: { objects, store }, database }: SessionState): Iterable<SystemRow> {
  for (const definition of objects.all()) {
    if (definition.kind === 'grants') continue;
    const owner =
      definition.kind === 'default privileges' || definition.kind === 'user mapping'
        ? definition.role
        : definition.ownedBy;
    for (const role of new Set([...(owner ? [owner] : []), ...rolesGrantedIn(definition)])) {
      if (store.builtIn.has(role)) continue;
      const dependent = {
        dbid: isShared(definition) ? 0 : database,
        classid: catalogHolding(definition, definition.oid),
        objid: definition.oid,
        objsubid: 0,
      };
      yield {
        ...dependent,
        refclassid: catalogOid('pg_authid'),
        refobjid: role,
        deptype: role === owner ? 'o' : definition.kind === 'policy' ? 'r' : 'a',
      };
    }
  }
}

function membersOf(role: Oid, { catalog }: SessionState): Oid[] {
  return catalog.objects
    .all('role')
    .flatMap(({ oid, memberOf }) => (memberOf.some((each) => each.role === role) ? oid : []));
}

export const ROLE_CATALOGS: RowSources = {
  pg_authid: roleRows,
  pg_roles: (env) => roleRows(env).map((row) => ({ ...row, rolpassword: HIDDEN_PASSWORD })),
  pg_shadow: userRows,
  pg_user: (env) => userRows(env).map((row) => ({ ...row, passwd: HIDDEN_PASSWORD })),
  pg_group: (env) =>
    env.catalog.objects
      .all('role')
      .flatMap(({ oid, name, login }) =>
        login ? [] : { groname: name, grosysid: oid, grolist: arrayOf(membersOf(oid, env)) },
      ),
  pg_auth_members: ({ catalog }) =>
    catalog.objects
      .all('role')
      .flatMap(({ oid, memberOf }) =>
        memberOf.map(({ role, grantor, admin }) => ({ roleid: role, member: oid, grantor, admin_option: admin })),
      ),
  pg_db_role_setting: ({ catalog }) =>
    catalog.objects
      .all('session defaults')
      .map((each) => ({ setdatabase: each.database, setrole: each.role, setconfig: settingsArray(each) })),
  pg_default_acl: ({ catalog }) =>
    catalog.objects.all('default privileges').map((each) => ({
      oid: each.oid,
      defaclrole: each.role,
      defaclnamespace: each.namespace,
      defaclobjtype: each.class === 'sequence' ? 'S' : SECURABLE_CLASSES[each.class].letter,
      defaclacl: aclArray(each.acl),
    })),
  pg_parameter_acl: ({ catalog }) =>
    catalog.objects
      .all('grants')
      .flatMap((each) =>
        each.class === 'parameter' && each.acl!.length > 1
          ? { oid: each.oid, parname: each.subject, paracl: aclArray(each.acl) }
          : [],
      ),
  pg_shdepend: sharedDependencies,
  pg_policies: (env) => env.catalog.objects.all('policy').map((policy) => policyRow(policy, env)),
  pg_policy: ({ catalog }) =>
    catalog.objects.all('policy').map(({ oid, name, table, command, permissive, roles, using, check }) => ({
      oid,
      polname: name,
      polrelid: table,
      polcmd: COMMAND_LETTERS[command],
      polpermissive: permissive,
      polroles: arrayOf([...roles]),
      polqual: using?.tree,
      polwithcheck: check?.tree,
    })),
};
