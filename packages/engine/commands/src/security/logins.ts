/** What the frontend must know of roles before there is a session. */
import { timestampFromUnixMs } from '@quintet/builtins';
import { type ObjectSet, type RoleDefinition, SUPERUSER_OID, unpackDatum } from '@quintet/catalog';
import { type Clock, INVALID_OID } from '@quintet/runtime';
import { timestamptzType } from '@quintet/types';

export interface Login {
  readonly isSuperuser: boolean;
  /** The role that the cluster began with, whatever it is called now. */
  readonly isFirstSuperuser: boolean;
  readonly mayReplicate: boolean;
  readonly verifier: string | undefined;
  /** VALID UNTIL has passed. That ends the password, and no other way in. */
  readonly hasExpired: boolean;
  /** Its own name, and those of the roles that it is in by any chain of grants. */
  readonly memberships: ReadonlySet<string>;
}

export class Logins {
  constructor(
    private readonly committed: () => ObjectSet,
    private readonly clock: Clock,
  ) {}

  get anyHasPassword(): boolean {
    return this.committed()
      .all('role')
      .some(({ login, password }) => login && password !== undefined);
  }

  find(name: string): Login | undefined {
    const objects = this.committed();
    const role = objects.named('role', INVALID_OID, name) as RoleDefinition | undefined;
    if (!role) return undefined;
    const groups = new Set([role]);
    for (const { memberOf } of groups) for (const each of memberOf) groups.add(objects.get(each.role, 'role'));
    const validUntil = role.validUntil === undefined ? Infinity : Number(unpackDatum(timestamptzType, role.validUntil));
    return {
      isSuperuser: role.superuser,
      isFirstSuperuser: role.oid === SUPERUSER_OID,
      mayReplicate: role.superuser || role.replication,
      verifier: role.password,
      hasExpired: validUntil < timestampFromUnixMs(this.clock.wallMs()),
      memberships: new Set([...groups].map((group) => group.name)),
    };
  }
}
