/**
 * Access control lists. An item says who gave what to whom, and which of it may be passed on:
 *
 *     nina=r*w/keeper      keeper gave nina SELECT with the grant option, and UPDATE
 *     =r/keeper            keeper gave SELECT to PUBLIC
 */
import { INVALID_OID, type Oid, SqlError } from '@quintet/runtime';

/** In the order of their bits. */
const PRIVILEGE_NAMES = [
  'INSERT',
  'SELECT',
  'UPDATE',
  'DELETE',
  'TRUNCATE',
  'REFERENCES',
  'TRIGGER',
  'EXECUTE',
  'USAGE',
  'CREATE',
  'TEMPORARY',
  'CONNECT',
  'SET',
  'ALTER SYSTEM',
] as const;
export const PRIVILEGE_LETTERS = 'arwdDxtXUCTcsA';

export type PrivilegeName = (typeof PRIVILEGE_NAMES)[number];
/** A set of privileges, as bits. */
export type Privileges = number;

export const Privilege = Object.fromEntries(PRIVILEGE_NAMES.map((name, bit) => [name, 1 << bit])) as Readonly<
  Record<PrivilegeName, Privileges>
>;

/** The grantee that stands for every role. */
export const PUBLIC = INVALID_OID;

export interface AclItem {
  readonly grantee: Oid;
  readonly grantor: Oid;
  readonly privileges: Privileges;
  /** Those of them that the grantee may pass on. */
  readonly options: Privileges;
}

export type Acl = readonly AclItem[];

export function privilegesOf(...names: PrivilegeName[]): Privileges {
  return names.reduce((all, name) => all | Privilege[name], 0);
}

/** As a user may spell it. */
export function privilegeNamed(text: string): Privileges | undefined {
  const name = text.toUpperCase().replace(/^TEMP$/, 'TEMPORARY');
  return Object.hasOwn(Privilege, name) ? Privilege[name as PrivilegeName] : undefined;
}

export function privilegeNames(privileges: Privileges): PrivilegeName[] {
  return PRIVILEGE_NAMES.filter((name) => privileges & Privilege[name]);
}

export function rolesInAcl(acl: Acl = []): Oid[] {
  return acl.flatMap(({ grantee, grantor }) => (grantee === PUBLIC ? [grantor] : [grantee, grantor]));
}

function isBetween(item: AclItem, { grantee, grantor }: AclItem): boolean {
  return item.grantee === grantee && item.grantor === grantor;
}

export function withGrant(acl: Acl, grant: AclItem): Acl {
  if (grant.privileges === 0) return acl;
  if (!acl.some((item) => isBetween(item, grant))) return [...acl, grant];
  return acl.map((item) =>
    isBetween(item, grant)
      ? { ...item, privileges: item.privileges | grant.privileges, options: item.options | grant.options }
      : item,
  );
}

export interface Revocation {
  /** The grant options that a role has under a list, by any way. */
  optionsOf(role: Oid, acl: Acl): Privileges;
  readonly cascade: boolean;
}

/** Who loses the last grant option for a privilege also loses what was granted by it, and so on down the chain. */
export function withoutGrant(acl: Acl, revoked: AclItem, how: Revocation): Acl {
  const before = acl.find((item) => isBetween(item, revoked));
  if (!before) return acl;
  const after = {
    ...before,
    privileges: before.privileges & ~revoked.privileges,
    options: before.options & ~(revoked.options | revoked.privileges),
  };
  let result: Acl = acl.map((item) => (item === before ? after : item)).filter(({ privileges }) => privileges !== 0);
  const lost = before.options & ~after.options & ~how.optionsOf(before.grantee, result);
  for (
    let passed;
    (passed = result.find(({ grantor, privileges }) => grantor === before.grantee && privileges & lost));
  ) {
    if (!how.cascade) {
      throw new SqlError('dependent_objects_still_exist', 'dependent privileges exist', {
        hint: 'Use CASCADE to revoke them too.',
      });
    }
    result = withoutGrant(result, { ...passed, privileges: lost, options: lost }, how);
  }
  return result;
}

/** The new owner takes the old one's place, as a grantee and as a grantor. */
export function withNewOwner(acl: Acl, from: Oid, to: Oid): Acl {
  const moved = (role: Oid): Oid => (role === from ? to : role);
  return acl
    .map((item) => ({ ...item, grantee: moved(item.grantee), grantor: moved(item.grantor) }))
    .reduce<Acl>(withGrant, []);
}

export function inRoleOrder(acl: Acl): Acl {
  return acl.toSorted((a, b) => a.grantee - b.grantee || a.grantor - b.grantor);
}
