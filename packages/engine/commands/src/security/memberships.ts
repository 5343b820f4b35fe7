/** GRANT and REVOKE of roles. A membership is a part of the member's definition. */
import { bodiesOf, type Syntax } from '@quintet/analyzer';
import { roleNamed } from '@quintet/builtins';
import { type RoleDefinition, RoleOid } from '@quintet/catalog';
import { type Oid, SqlError, type Task, unsupported } from '@quintet/runtime';
import { optionBoolean } from '../ddl/options.ts';
import type { SchemaChange } from '../ddl/schema-change.ts';
import { denied, roleOf, rolesOf } from './role-names.ts';

function checkMayAdminister({ catalog: { rights } }: SchemaChange, role: RoleDefinition): void {
  if (role.superuser) return rights.requireSuperuser('alter superusers');
  if (!rights.hasAttribute('createRole') && !rights.isAdminOf(role.oid))
    throw denied(`must have admin option on role "${role.name}"`);
}

export function* addMember(
  change: SchemaChange,
  role: RoleDefinition,
  memberOid: Oid,
  admin: boolean,
  grantor = change.env.identity.role,
): Task<void> {
  checkMayAdminister(change, role);
  if (grantor !== change.env.identity.role) change.catalog.rights.requireSuperuser('set grantor');
  const member = change.objects.get(memberOid, 'role');
  if (role.oid === RoleOid.pg_database_owner)
    throw new SqlError('internal_error', `role "${role.name}" cannot have explicit members`);
  if (member.oid === RoleOid.pg_database_owner)
    throw new SqlError('internal_error', `role "${member.name}" cannot be a member of any role`);
  if (change.catalog.rights.of(role.oid).memberships.has(member.oid))
    throw new SqlError('invalid_grant_operation', `role "${role.name}" is a member of role "${member.name}"`);
  const present = member.memberOf.find((each) => each.role === role.oid);
  if (present && (present.admin || !admin))
    return change.notice(`role "${member.name}" is already a member of role "${role.name}"`);
  yield* change.put({
    ...member,
    memberOf: [...member.memberOf.filter((each) => each !== present), { role: role.oid, grantor, admin }],
  });
}

export function* removeMember(
  change: SchemaChange,
  role: RoleDefinition,
  memberOid: Oid,
  onlyAdmin: boolean,
): Task<void> {
  checkMayAdminister(change, role);
  const member = change.objects.get(memberOid, 'role');
  const present = member.memberOf.find((each) => each.role === role.oid);
  if (!present)
    return change.env.notice({
      severity: 'WARNING',
      message: `role "${member.name}" is not a member of role "${role.name}"`,
    });
  const others = member.memberOf.filter((each) => each !== present);
  yield* change.put({ ...member, memberOf: onlyAdmin ? [...others, { ...present, admin: false }] : others });
}

export function* grantRole(statement: Syntax.GrantRoleStmt, change: SchemaChange): Task<string> {
  const options = bodiesOf(statement.opt, 'DefElem');
  const other = options.find(({ defname }) => defname !== 'admin');
  if (other) throw unsupported(`the ${other.defname!.toUpperCase()} option of a membership`);
  const grantor = statement.grantor && roleOf(change.env, statement.grantor).oid;
  const members = rolesOf(change.env, statement.grantee_roles);
  for (const { priv_name: name, cols } of bodiesOf(statement.granted_roles, 'AccessPriv')) {
    if (name === undefined || cols)
      throw new SqlError('invalid_grant_operation', 'column names cannot be included in GRANT/REVOKE ROLE');
    const role = roleNamed(change.catalog, name);
    for (const { oid } of members) {
      yield* statement.is_grant
        ? addMember(change, role, oid, options.some(optionBoolean), grantor)
        : removeMember(change, role, oid, options.length > 0);
    }
  }
  return statement.is_grant ? 'GRANT ROLE' : 'REVOKE ROLE';
}
