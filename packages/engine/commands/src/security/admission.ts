/** Who may connect, and the settings that a new session starts with. */
import {
  type CatalogStore,
  type ObjectSet,
  Privilege,
  Rights,
  type RoleDefinition,
  Securables,
  sessionDefaultsName,
  SUPERUSER_OID,
} from '@quintet/catalog';
import type { Replication } from '@quintet/concurrency';
import { INVALID_OID, type Oid, type Settings, SqlError, unsupported } from '@quintet/runtime';
import type { Neighbourhood } from '../activity/session-activity.ts';

/** The server's own sessions name none. */
export function connectingRole(objects: ObjectSet, name: string | undefined): RoleDefinition {
  if (name === undefined) return objects.get(SUPERUSER_OID, 'role');
  const role = objects.named('role', INVALID_OID, name) as RoleDefinition | undefined;
  if (role?.login) return role;
  throw new SqlError(
    'invalid_authorization_specification',
    `role "${name}" ${role ? 'is not permitted to log in' : 'does not exist'}`,
  );
}

export function checkMayConnect(
  { committed, builtIn, home }: CatalogStore,
  user: string | undefined,
  { sessions }: Neighbourhood,
): void {
  const role = connectingRole(committed, user);
  if (role.superuser) return;
  const database = committed.get(home.database, 'database');
  if (
    !new Rights(role.oid, committed, new Securables(committed, builtIn), database.oid).may(database, Privilege.CONNECT)
  ) {
    throw new SqlError('insufficient_privilege', `permission denied for database "${database.name}"`, {
      detail: 'User does not have CONNECT privilege.',
    });
  }
  const clients = [...sessions.values()].filter(({ backendType }) => backendType === 'client backend');
  for (const [{ kind, name, connectionLimit }, present] of [
    [role, clients.filter((each) => each.role === role.oid)],
    [database, clients.filter(({ session }) => session.environment.database === database.oid)],
  ] as const) {
    if (connectionLimit >= 0 && present.length >= connectionLimit)
      throw new SqlError('too_many_connections', `too many connections for ${kind} "${name}"`);
  }
}

export interface SessionDefault {
  readonly name: string;
  readonly text: string;
  /** In the words of `pg_settings.source`. */
  readonly source: string;
}

/** What ALTER ROLE and ALTER DATABASE have SET. A later one overrides an earlier. */
export function sessionDefaults(objects: ObjectSet, role: Oid, database: Oid): SessionDefault[] {
  const layers = [
    ['global', INVALID_OID, INVALID_OID],
    ['database', INVALID_OID, database],
    ['user', role, INVALID_OID],
    ['database user', role, database],
  ] as const;
  return layers.flatMap(([source, ...key]) => {
    const found = objects.named('session defaults', INVALID_OID, sessionDefaultsName(...key));
    return Object.entries(found?.kind === 'session defaults' ? found.settings : {}).map(([name, text]) => ({
      name,
      text,
      source,
    }));
  });
}

export function checkMayReplicate(replication: Replication | undefined, settings: Settings): void {
  if (!replication || replication.isReader) throw unsupported('a replication connection to a reader');
  const limit = settings.get('wal_level') === 'minimal' ? 0 : settings.get('max_wal_senders');
  if (replication.standbys.all.size < limit) return;
  const message = `number of requested standby connections exceeds max_wal_senders (currently ${limit})`;
  throw new SqlError('too_many_connections', message);
}
