/**
 * What one role may do in one state of the catalog.
 *
 * The present role is a part of the catalog's version, and every GRANT, REVOKE or change to a role makes a new version.
 * So whatever is cached by version (plans, compiled functions, rows of catalogs) may build these answers in for good.
 */
import { type Oid, SqlError } from '@quintet/runtime';
import { type Definition, liveColumns, nounOf } from '../objects/definitions.ts';
import type { ObjectSet } from '../objects/object-set.ts';
import { type Acl, Privilege, type Privileges, privilegesOf, PUBLIC } from './acl.ts';
import { type PolicyDefinition, type RoleAttributes, type RoleDefinition, RoleOid, SUPERUSER_OID } from './roles.ts';
import { aclOf, classOf, permissionDenied, type Securable, SECURABLE_CLASSES, type Securables } from './securables.ts';

const EVERYTHING = 0xffff;
const WRITING = privilegesOf('INSERT', 'UPDATE', 'DELETE');

export class Rights {
  /** Undefined if the role has been dropped under its session. */
  readonly definition: RoleDefinition | undefined;
  readonly isSuperuser: boolean;
  #inherited: Set<Oid> | undefined;

  constructor(
    readonly role: Oid,
    private readonly objects: ObjectSet,
    readonly securables: Securables,
    private readonly database: Oid,
    private readonly others = new Map<Oid, Rights>(),
  ) {
    this.definition = this.#find(role);
    this.isSuperuser = this.definition?.superuser ?? false;
    others.set(role, this);
  }

  of(role: Oid): Rights {
    return this.others.get(role) ?? new Rights(role, this.objects, this.securables, this.database, this.others);
  }

  /** The roles whose privileges it has without SET ROLE, nearest first. */
  get inherited(): ReadonlySet<Oid> {
    return (this.#inherited ??= this.#closure(({ inherit }) => inherit));
  }

  /** The roles that it is in by any chain of grants, and itself. */
  get memberships(): ReadonlySet<Oid> {
    return this.#closure(() => true);
  }

  hasAttribute(attribute: keyof RoleAttributes): boolean {
    return this.isSuperuser || this.definition?.[attribute] === true;
  }

  hasPrivilegesOf(role: Oid): boolean {
    return this.isSuperuser || this.inherited.has(role);
  }

  isMemberOf(role: Oid): boolean {
    return this.isSuperuser || this.memberships.has(role);
  }

  isAdminOf(role: Oid): boolean {
    const administers = (member: Oid): boolean =>
      this.#find(member)?.memberOf.some((each) => each.role === role && each.admin) ?? false;
    return this.isSuperuser || [...this.memberships].some(administers);
  }

  owns(definition: Definition): boolean {
    if (this.isSuperuser) return true;
    if (definition.kind !== 'cast') return this.inherited.has(this.securables.ownerOf(definition));
    return [definition.source, definition.target].some((type) =>
      this.inherited.has(this.securables.type(type)?.owner ?? SUPERUSER_OID),
    );
  }

  requireOwner(definition: Definition): void {
    if (this.owns(definition)) return;
    const noun = classOf(definition) === 'type' ? 'type' : nounOf(definition);
    throw new SqlError('insufficient_privilege', `must be owner of ${noun} ${definition.name}`);
  }

  /** `action` completes "must be superuser to". */
  requireSuperuser(action: string): void {
    if (!this.isSuperuser) throw new SqlError('insufficient_privilege', `must be superuser to ${action}`);
  }

  requireMemberOf(role: Oid): void {
    if (!this.isMemberOf(role))
      throw new SqlError('insufficient_privilege', `must be member of role "${this.#find(role)?.name}"`);
  }

  /** What a list gives to it, to the roles that it inherits from and to PUBLIC. */
  grantedBy(acl: Acl, what: 'privileges' | 'options' = 'privileges'): Privileges {
    return acl.reduce(
      (all, item) => (item.grantee === PUBLIC || this.inherited.has(item.grantee) ? all | item[what] : all),
      0,
    );
  }

  /** With `attnum`, on that column: by a grant on it, or on its table. */
  held(subject: Securable, attnum?: number): Privileges {
    if (this.isSuperuser) return EVERYTHING;
    const onColumn = attnum === undefined ? 0 : this.grantedBy(subject.columnAcls?.[attnum] ?? []);
    return this.grantedBy(aclOf(subject)) | onColumn | this.#impliedOn(subject);
  }

  /** An owner may grant anything, even what it has revoked from itself. */
  grantable(subject: Securable, attnum?: number): Privileges {
    if (this.hasPrivilegesOf(subject.owner)) return SECURABLE_CLASSES[subject.class].all;
    return this.grantedBy(
      [...aclOf(subject), ...((attnum !== undefined && subject.columnAcls?.[attnum]) || [])],
      'options',
    );
  }

  /** Whether it has any one of `wanted`. */
  has(subject: Securable, wanted: Privileges, attnum?: number): boolean {
    return (this.held(subject, attnum) & wanted) !== 0;
  }

  hasOnAnyColumn(subject: Securable, wanted: Privileges): boolean {
    return (
      this.has(subject, wanted) || Object.values(subject.columnAcls ?? {}).some((acl) => this.grantedBy(acl) & wanted)
    );
  }

  may(definition: Definition, wanted: Privileges): boolean {
    return this.isSuperuser || this.has(this.securables.of(definition), wanted);
  }

  require(definition: Definition, wanted: Privileges): void {
    if (!this.may(definition, wanted)) throw permissionDenied(this.securables.of(definition));
  }

  requireOn(subject: Securable, wanted: Privileges): void {
    if (!this.has(subject, wanted)) throw permissionDenied(subject);
  }

  requireExecute(routine: { readonly oid: Oid; readonly name: string }): void {
    if (!this.isSuperuser) this.requireOn(this.securables.routine(routine), Privilege.EXECUTE);
  }

  /** The policies that bind it on a table, or undefined if it sees all rows. With none it sees no row. */
  policiesOn(oid: Oid): PolicyDefinition[] | undefined {
    if (this.hasAttribute('bypassRowSecurity')) return undefined;
    const table = this.objects.find(oid);
    if (table?.kind !== 'table' || !table.rowSecurity || (!table.forcesRowSecurity && this.owns(table)))
      return undefined;
    return this.objects
      .policiesOf(oid)
      .filter(({ roles }) => roles.some((role) => role === PUBLIC || this.inherited.has(role)));
  }

  /** Whether an error or a statistic may show the values of these columns, by default all, in any row of the table. */
  seesValuesOf(oid: Oid, attnums?: readonly number[]): boolean {
    if (this.isSuperuser) return true;
    const table = this.objects.find(oid);
    if (!table || !('rowType' in table) || this.policiesOn(oid)) return false;
    const subject = this.securables.of(table);
    return (attnums ?? liveColumns(table).map(({ attnum }) => attnum)).every((attnum) =>
      this.has(subject, Privilege.SELECT, attnum),
    );
  }

  #find(role: Oid): RoleDefinition | undefined {
    const found = this.objects.find(role);
    return found?.kind === 'role' ? found : undefined;
  }

  #closure(passesOn: (role: RoleDefinition) => boolean): Set<Oid> {
    const databaseOwner = this.objects.find(this.database)?.ownedBy ?? SUPERUSER_OID;
    const found = new Set([this.role]);
    for (const oid of found) {
      const role = this.#find(oid);
      if (role && passesOn(role)) for (const membership of role.memberOf) found.add(membership.role);
      if (oid === databaseOwner) found.add(RoleOid.pg_database_owner);
    }
    return found;
  }

  /** What needs no grant. */
  #impliedOn({ class: securableClass, oid, isBuiltIn }: Securable): Privileges {
    const [reads, writes] = [RoleOid.pg_read_all_data, RoleOid.pg_write_all_data].map((role) =>
      this.inherited.has(role),
    );
    if (securableClass === 'schema') return reads || writes ? Privilege.USAGE : 0;
    if (securableClass !== 'table' && securableClass !== 'sequence') return 0;
    return (reads ? Privilege.SELECT : 0) | (writes && !isBuiltIn && this.objects.find(oid) ? WRITING : 0);
  }
}
