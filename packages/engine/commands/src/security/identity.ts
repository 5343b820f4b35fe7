/**
 * Who a session is. Each of these may change the one before it:
 *
 *     the authenticated role     the one that connected
 *     the session's role         SET SESSION AUTHORIZATION; `session_user`
 *     the outer role             SET ROLE
 *     the present role           a SECURITY DEFINER function, or work on behalf of a table's owner; `current_user`
 *
 * The two in the middle are settings, so that they follow transactions and savepoints as settings do.
 */
import type { RoleDefinition, SessionCatalog } from '@quintet/catalog';
import { INVALID_OID, type Oid, SqlError, type Task } from '@quintet/runtime';

export type IdentitySetting = 'role' | 'session_authorization';

interface Session {
  readonly catalog: SessionCatalog;
  readonly settings: { get(name: IdentitySetting): string };
}

export class Identity {
  /** What each name meant when it was SET, since a role may be renamed or dropped under a session. */
  readonly #named = { role: new Map<string, Oid>(), session_authorization: new Map<string, Oid>() };
  #outer: Oid | undefined;
  #acting: Oid | undefined = undefined;

  constructor(
    readonly authenticated: RoleDefinition,
    private readonly session: Session,
  ) {
    this.#named.session_authorization.set(authenticated.name, authenticated.oid);
  }

  get role(): Oid {
    return this.#acting ?? this.outerRole;
  }

  get outerRole(): Oid {
    return (this.#outer ??= this.#named.role.get(this.session.settings.get('role')) ?? this.sessionRole);
  }

  get sessionRole(): Oid {
    return this.#named.session_authorization.get(this.session.settings.get('session_authorization'))!;
  }

  settingsChanged(): void {
    this.#outer = undefined;
  }

  /** Throws unless the setting may be given this value. Without a name it is being reset. */
  admit(setting: IdentitySetting, name: string | undefined): void {
    const refusal = (message: string): SqlError => new SqlError('insufficient_privilege', message);
    if (this.#acting !== undefined) throw refusal(`cannot set parameter "${setting}" within security-definer function`);
    if (name === undefined || (setting === 'role' && name === 'none')) return;
    const { objects, rights } = this.session.catalog;
    const oid = objects.named('role', INVALID_OID, name)?.oid;
    if (!oid) throw new SqlError('invalid_parameter_value', `role "${name}" does not exist`);
    if (setting === 'role' && !rights.of(this.sessionRole).isMemberOf(oid))
      throw refusal(`permission denied to set role "${name}"`);
    if (
      setting === 'session_authorization' &&
      oid !== this.authenticated.oid &&
      !rights.of(this.authenticated.oid).isSuperuser
    )
      throw refusal('permission denied to set session authorization');
    if (setting === 'session_authorization' && oid !== this.authenticated.oid && name === this.authenticated.name)
      throw refusal(`"${name}" is no longer the name of the role that this session connected as`);
    this.#named[setting].set(name, oid);
  }

  /** Runs `work`, which must not have started, with the privileges of `role`. */
  *actingAs<T>(role: Oid, work: Task<T>): Task<T> {
    const before = this.#acting;
    this.#acting = role;
    try {
      return yield* work;
    } finally {
      this.#acting = before;
    }
  }

  /** For work that may call functions of the owner's choosing, which must not get the privileges of whoever asked for it. */
  asOwnerOf<T>(relation: Oid, work: Task<T>): Task<T> {
    const owner = this.session.catalog.rights.securables.relation(relation)?.owner ?? this.role;
    return owner === this.role ? work : this.actingAs(owner, work);
  }
}
