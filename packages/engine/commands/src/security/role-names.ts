/** The ways in which a statement names a role. */
import { bodiesOf, type Syntax } from '@quintet/analyzer';
import { roleNamed } from '@quintet/builtins';
import { PUBLIC, type RoleDefinition } from '@quintet/catalog';
import { type Oid, SqlError } from '@quintet/runtime';
import type { SessionState } from '../settings/session-state.ts';

export function roleOf({ catalog, identity }: SessionState, { roletype, rolename }: Syntax.RoleSpec): RoleDefinition {
  if (rolename !== undefined || roletype === 'ROLESPEC_PUBLIC') return roleNamed(catalog, rolename ?? 'public');
  const oid = roletype === 'ROLESPEC_SESSION_USER' ? identity.sessionRole : identity.role;
  const role = catalog.rights.of(oid).definition;
  if (role) return role;
  throw new SqlError('undefined_object', `invalid role OID: ${oid}`);
}

export function rolesOf(env: SessionState, nodes: readonly Syntax.Node[] | undefined): RoleDefinition[] {
  return bodiesOf(nodes, 'RoleSpec').map((spec) => roleOf(env, spec));
}

/** Where PUBLIC may stand too. */
export function granteesOf(env: SessionState, nodes: readonly Syntax.Node[] | undefined): Oid[] {
  return bodiesOf(nodes, 'RoleSpec').map((spec) =>
    spec.roletype === 'ROLESPEC_PUBLIC' ? PUBLIC : roleOf(env, spec).oid,
  );
}

/** As the catalogs' views show it. */
export function roleName({ catalog }: SessionState, oid: Oid): string {
  return catalog.rights.of(oid).definition?.name ?? `unknown (OID=${oid})`;
}

export function denied(message: string, hint?: string): SqlError {
  return new SqlError('insufficient_privilege', message, { hint });
}
