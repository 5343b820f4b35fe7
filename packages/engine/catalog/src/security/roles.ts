/** The definitions of roles, of policies, and of the privileges that have no object's definition to live in. */
import { INVALID_OID, type Oid } from '@quintet/runtime';
import type { Definition, Named, StoredExpression } from '../objects/definitions.ts';
import { type Acl, PUBLIC, rolesInAcl } from './acl.ts';
import type { SecurableClass } from './securables.ts';

export const SUPERUSER_NAME = 'postgres';
export const SUPERUSER_OID = 10 as Oid;

export interface Membership {
  readonly role: Oid;
  readonly grantor: Oid;
  readonly admin: boolean;
}

export type StoredSettings = Readonly<Record<string, string>>;

export interface RoleAttributes {
  readonly superuser: boolean;
  readonly inherit: boolean;
  readonly createRole: boolean;
  readonly createDatabase: boolean;
  readonly login: boolean;
  readonly replication: boolean;
  readonly bypassRowSecurity: boolean;
  /** Negative for none. */
  readonly connectionLimit: number;
  /** A verifier, never the password itself. */
  readonly password?: string | undefined;
  /** A timestamp, packed by `packDatum`. */
  readonly validUntil?: string | undefined;
}

export interface RoleDefinition extends Named, RoleAttributes {
  readonly kind: 'role';
  readonly memberOf: readonly Membership[];
}

/** What ALTER ROLE and ALTER DATABASE have SET. INVALID_OID stands for any role, or any database. */
export interface SessionDefaults extends Named {
  readonly kind: 'session defaults';
  readonly role: Oid;
  readonly database: Oid;
  readonly settings: StoredSettings;
}

/** The privileges on something that lives in code. Its name is made by `grantsName`. */
export interface BuiltInGrants extends Named {
  readonly kind: 'grants';
  readonly class: SecurableClass;
  readonly subject: Oid | string;
}

/** What the objects that `role` makes start with: anywhere, or in addition in the schema `namespace`. */
export interface DefaultPrivileges extends Named {
  readonly kind: 'default privileges';
  readonly role: Oid;
  readonly class: SecurableClass;
  readonly acl: Acl;
}

export type PolicyCommand = 'all' | 'select' | 'insert' | 'update' | 'delete';

export interface PolicyDefinition extends Named {
  readonly kind: 'policy';
  readonly table: Oid;
  readonly command: PolicyCommand;
  readonly permissive: boolean;
  readonly roles: readonly Oid[];
  readonly using?: StoredExpression | undefined;
  readonly check?: StoredExpression | undefined;
}

export type SecurityDefinition =
  RoleDefinition | SessionDefaults | BuiltInGrants | DefaultPrivileges | PolicyDefinition;

export const PLAIN_ROLE = {
  kind: 'role',
  namespace: INVALID_OID,
  superuser: false,
  inherit: true,
  createRole: false,
  createDatabase: false,
  login: false,
  replication: false,
  bypassRowSecurity: false,
  connectionLimit: -1,
  memberOf: [],
} as const;

export const RoleOid = {
  pg_database_owner: 6171 as Oid,
  pg_read_all_data: 6181 as Oid,
  pg_write_all_data: 6182 as Oid,
  pg_monitor: 3373 as Oid,
  pg_read_all_settings: 3374 as Oid,
  pg_read_all_stats: 3375 as Oid,
  pg_stat_scan_tables: 3377 as Oid,
  pg_read_server_files: 4569 as Oid,
  pg_write_server_files: 4570 as Oid,
  pg_execute_server_program: 4571 as Oid,
  pg_signal_backend: 4200 as Oid,
  pg_checkpoint: 4544 as Oid,
} as const;

const MONITORED = [RoleOid.pg_read_all_settings, RoleOid.pg_read_all_stats, RoleOid.pg_stat_scan_tables];

/** Every cluster has these. One is stored only once it has been altered. */
export const FIRST_ROLES: readonly RoleDefinition[] = [
  {
    ...PLAIN_ROLE,
    oid: SUPERUSER_OID,
    name: SUPERUSER_NAME,
    superuser: true,
    createRole: true,
    createDatabase: true,
    login: true,
    replication: true,
    bypassRowSecurity: true,
  },
  ...Object.entries(RoleOid).map(([name, oid]) => ({
    ...PLAIN_ROLE,
    oid,
    name,
    memberOf: name === 'pg_monitor' ? MONITORED.map((role) => ({ role, grantor: SUPERUSER_OID, admin: false })) : [],
  })),
];

export function sessionDefaultsName(role: Oid, database: Oid): string {
  return `${role} in ${database}`;
}

export function defaultPrivilegesName(role: Oid, securableClass: SecurableClass): string {
  return `${securableClass} of ${role}`;
}

/** The roles that have, or have given, a privilege on the object, or that a policy is for. */
export function rolesGrantedIn(definition: Definition): Oid[] {
  if (definition.kind === 'policy') return definition.roles.filter((role) => role !== PUBLIC);
  return [definition.acl, ...Object.values(definition.columnAcls ?? {})].flatMap(rolesInAcl);
}

/** The roles that cannot be dropped without a change to the definition. */
export function rolesNamedIn(definition: Definition): Oid[] {
  if (definition.kind === 'role') return definition.memberOf.map(({ role }) => role);
  const owner = 'role' in definition ? definition.role : definition.ownedBy;
  return [...(owner ? [owner] : []), ...rolesGrantedIn(definition)];
}
