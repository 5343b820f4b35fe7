/** GRANT and REVOKE of privileges, and ALTER DEFAULT PRIVILEGES. */
import { isDeepStrictEqual } from 'node:util';
import { bodiesOf, itemsOf, stringsOf, type Syntax } from '@quintet/analyzer';
import {
  type Acl,
  aclOf,
  COLUMN_PRIVILEGES,
  columnDefinitionsOf,
  defaultAcl,
  defaultPrivilegesName,
  isRelation,
  permissionDenied,
  privilegeNamed,
  privilegeNames,
  type Privileges,
  PUBLIC,
  type Rights,
  type Securable,
  SECURABLE_CLASSES,
  type SecurableClass,
  inRoleOrder,
  withGrant,
  withoutGrant,
  type Definition,
} from '@quintet/catalog';
import { INVALID_OID, type Oid, SqlError, type Task } from '@quintet/runtime';
import { optionsByName } from '../ddl/options.ts';
import type { SchemaChange } from '../ddl/schema-change.ts';
import { schemaNamed, storePrivileges, targetsOf } from './grant-targets.ts';
import { granteesOf, roleOf, rolesOf } from './role-names.ts';

/** What is done to each list. */
export interface Edit {
  readonly isGrant: boolean;
  /** WITH GRANT OPTION, or GRANT OPTION FOR. */
  readonly option: boolean;
  readonly cascade: boolean;
  readonly grantees: readonly Oid[];
}

const DEFAULTED_CLASSES: Partial<Record<Syntax.ObjectType, SecurableClass>> = {
  OBJECT_TABLE: 'table',
  OBJECT_SEQUENCE: 'sequence',
  OBJECT_FUNCTION: 'function',
  OBJECT_TYPE: 'type',
  OBJECT_SCHEMA: 'schema',
};

function invalid(message: string): SqlError {
  return new SqlError('invalid_grant_operation', message);
}

function editOf(
  change: SchemaChange,
  { is_grant = false, grant_option = false, behavior, grantees }: Syntax.GrantStmt,
): Edit {
  return {
    isGrant: is_grant,
    option: grant_option,
    cascade: behavior === 'DROP_CASCADE',
    grantees: granteesOf(change.env, grantees),
  };
}

/** Without a name it is ALL. */
function privilegeOf({ priv_name: name }: Syntax.AccessPriv, allowed: Privileges, noun: string): Privileges {
  const privilege = name === undefined ? allowed : privilegeNamed(name);
  if (privilege === undefined) throw new SqlError('syntax_error', `unrecognized privilege type "${name}"`);
  if (privilege & ~allowed) throw invalid(`invalid privilege type ${privilegeNames(privilege).join()} for ${noun}`);
  return privilege;
}

export function edited(rights: Rights, acl: Acl, edit: Edit, privileges: Privileges, grantor: Oid, owner: Oid): Acl {
  const optionsOf = (role: Oid, list: Acl): Privileges =>
    rights.of(role).inherited.has(owner) ? ~0 : rights.of(role).grantedBy(list, 'options');
  return edit.grantees.reduce((list, grantee) => {
    if (!edit.isGrant)
      return withoutGrant(
        list,
        { grantee, grantor, privileges: edit.option ? 0 : privileges, options: privileges },
        { optionsOf, ...edit },
      );
    if (edit.option && grantee === PUBLIC) throw invalid('grant options can only be granted to roles');
    if (edit.option && grantor !== owner) {
      // The grantor's option must not rest on the grantee's, or each would keep the other's alive.
      const held = list.filter((item) => item.grantee === grantee);
      const without = held.reduce<Acl>((rest, item) => withoutGrant(rest, item, { optionsOf, cascade: true }), list);
      if (privileges & ~optionsOf(grantor, without) & optionsOf(grantor, list))
        throw invalid('grant options cannot be granted back to your own grantor');
    }
    return withGrant(list, { grantee, grantor, privileges, options: edit.option ? privileges : 0 });
  }, acl);
}

/** A grant is made in the name of the owner, or else of that one of the role's roles which has most of the options. */
function chooseGrantor(
  rights: Rights,
  { owner }: Securable,
  acl: Acl,
  wanted: Privileges,
): { grantor: Oid; available: Privileges } {
  let best = { grantor: rights.role, available: 0 };
  for (const grantor of rights.isSuperuser || rights.role === owner ? [owner] : rights.inherited) {
    const options =
      grantor === owner ? wanted : acl.reduce((all, item) => (item.grantee === grantor ? all | item.options : all), 0);
    const available = options & wanted;
    if (privilegeNames(available).length > privilegeNames(best.available).length) best = { grantor, available };
  }
  return best;
}

/** On the object, or on one column. `isAll` says that the statement asked for whatever can be had. */
function apply(
  change: SchemaChange,
  subject: Securable,
  edit: Edit,
  wanted: Privileges,
  isAll: boolean,
  column?: { attnum: number; name: string },
): Securable {
  const { rights } = change.catalog;
  const own = column ? (subject.columnAcls?.[column.attnum] ?? []) : aclOf(subject);
  const { grantor, available } = chooseGrantor(rights, subject, column ? [...aclOf(subject), ...own] : own, wanted);
  const described = `${column ? `column "${column.name}" of relation ` : ''}"${subject.name}"`;
  if (available === 0 && !rights.has(subject, SECURABLE_CLASSES[subject.class].all, column?.attnum))
    throw permissionDenied(column ? { noun: 'column', name: described.slice('column '.length) } : subject);
  if (available === 0 || (!isAll && available !== wanted)) {
    const message = `${available === 0 ? 'no' : 'not all'} privileges ${edit.isGrant ? 'were granted' : 'could be revoked'} for ${described}`;
    change.env.notice({
      severity: 'WARNING',
      message,
      condition: edit.isGrant ? 'privilege_not_granted' : 'privilege_not_revoked',
    });
  }
  const acl = edited(rights, own, edit, available, grantor, subject.owner);
  if (!column) return { ...subject, acl };
  const columns = Object.entries({ ...subject.columnAcls, [column.attnum]: acl }).filter(([, list]) => list.length > 0);
  return { ...subject, columnAcls: Object.fromEntries(columns) };
}

function changedPrivileges(
  change: SchemaChange,
  statement: Syntax.GrantStmt,
  edit: Edit,
  target: Securable,
): Securable {
  const listed: readonly Syntax.AccessPriv[] = statement.privileges
    ? bodiesOf(statement.privileges, 'AccessPriv')
    : [{}];
  const { all } = SECURABLE_CLASSES[target.class];
  const isSequenceAsTable = target.class === 'sequence' && statement.objtype === 'OBJECT_TABLE';
  const allowed = isSequenceAsTable && statement.privileges ? all | SECURABLE_CLASSES.table.all : all;
  const asked = listed.reduce(
    (sum, each) =>
      each.cols ? sum : sum | privilegeOf(each, allowed, target.class === 'table' ? 'relation' : target.class),
    0,
  );
  if (asked & ~all) {
    const message = `sequence "${target.name}" only supports USAGE, SELECT, and UPDATE privileges`;
    change.env.notice({ severity: 'WARNING', message, condition: 'invalid_grant_operation' });
  }
  const relation = change.objects.find(target.oid);
  const columns =
    target.class !== 'type' && relation && isRelation(relation)
      ? columnDefinitionsOf(relation).filter(({ dropped }) => !dropped)
      : [];
  const byColumn = new Map<(typeof columns)[number], Privileges>();
  // What is revoked from a table is revoked from each of its columns too.
  if (!edit.isGrant && asked & COLUMN_PRIVILEGES)
    for (const column of columns)
      if (target.columnAcls?.[column.attnum]) byColumn.set(column, asked & COLUMN_PRIVILEGES);
  for (const each of listed.filter(({ cols }) => cols)) {
    if (statement.objtype !== 'OBJECT_TABLE') throw invalid('column privileges are only valid for relations');
    const privileges = privilegeOf(each, COLUMN_PRIVILEGES, 'column');
    for (const name of stringsOf(each.cols)) {
      const column = columns.find((known) => known.name === name);
      if (!column)
        throw new SqlError('undefined_column', `column "${name}" of relation "${target.name}" does not exist`);
      byColumn.set(column, (byColumn.get(column) ?? 0) | privileges);
    }
  }
  let subject = target;
  for (const [column, privileges] of byColumn)
    subject = apply(change, subject, edit, privileges, privileges === COLUMN_PRIVILEGES, column);
  return asked & all ? apply(change, subject, edit, asked & all, !statement.privileges) : subject;
}

export function* grant(statement: Syntax.GrantStmt, change: SchemaChange): Task<string> {
  if (statement.grantor && roleOf(change.env, statement.grantor).oid !== change.env.identity.role)
    throw new SqlError('feature_not_supported', 'grantor must be current user');
  const targets = yield* targetsOf(change, statement);
  const edit = editOf(change, statement);
  // A table's lists are one value with its columns', and a parallel restore grants on several columns at once. So each
  // is read only when its turn has come.
  for (const first of targets) {
    const stored = (): Definition | undefined =>
      first.isBuiltIn || first.class === 'type' || first.class === 'large object'
        ? undefined
        : change.objects.find(first.oid);
    if (stored()) yield* change.changes.claim(stored()!);
    const definition = stored();
    const target = definition ? change.catalog.rights.securables.of(definition) : first;
    yield* storePrivileges(change, changedPrivileges(change, statement, edit, target));
  }
  return edit.isGrant ? 'GRANT' : 'REVOKE';
}

export function* alterDefaultPrivileges(
  { options: nodes, action }: Syntax.AlterDefaultPrivilegesStmt,
  change: SchemaChange,
): Task<string> {
  const { objects, env } = change;
  const options = optionsByName(nodes);
  const securableClass = DEFAULTED_CLASSES[action!.objtype!]!;
  const edit = editOf(change, action!);
  const listed: readonly Syntax.AccessPriv[] = action!.privileges ? bodiesOf(action!.privileges, 'AccessPriv') : [{}];
  if (listed.some(({ cols }) => cols)) throw invalid('default privileges cannot be set for columns');
  const privileges = listed.reduce(
    (sum, each) => sum | privilegeOf(each, SECURABLE_CLASSES[securableClass].all, securableClass),
    0,
  );
  const roles = options.has('roles')
    ? rolesOf(env, itemsOf(options.get('roles')!.arg)).map(({ oid }) => oid)
    : [env.identity.role];
  const schemas = stringsOf(itemsOf(options.get('schemas')?.arg)).map((name) => schemaNamed(change, name));
  if (schemas.length > 0 && securableClass === 'schema')
    throw invalid('cannot use IN SCHEMA clause when using GRANT/REVOKE ON SCHEMAS');
  for (const role of roles) {
    change.catalog.rights.requireMemberOf(role);
    const name = defaultPrivilegesName(role, securableClass);
    for (const namespace of schemas.length > 0 ? schemas : [INVALID_OID]) {
      const before = objects.named('default privileges', namespace, name);
      const initial = namespace ? [] : defaultAcl(securableClass, role);
      const acl = inRoleOrder(edited(change.catalog.rights, before?.acl ?? initial, edit, privileges, role, role));
      if (!isDeepStrictEqual(acl, initial)) {
        const oid = before?.oid ?? (yield* change.newOid());
        yield* change.put({ kind: 'default privileges', oid, name, namespace, role, class: securableClass, acl });
      } else if (before) yield* change.changes.remove(before.oid);
    }
  }
  return 'ALTER DEFAULT PRIVILEGES';
}
