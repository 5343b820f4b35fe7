/** User mappings: the options, such as a password, with which one role or everyone reaches a foreign server. */
import type { Syntax } from '@quintet/analyzer';
import {
  Privilege,
  PUBLIC,
  type ServerDefinition,
  type UserMappingDefinition,
  userMappingName,
} from '@quintet/catalog';
import { LockMode } from '@quintet/concurrency';
import { INVALID_OID, type Oid, SqlError, type Task } from '@quintet/runtime';
import { roleName, roleOf } from '../../security/role-names.ts';
import type { SchemaChange } from '../schema-change.ts';
import { changedOptions, foreignObjectNamed } from './foreign-objects.ts';

type Statement = Pick<Syntax.DropUserMappingStmt, 'user' | 'servername' | 'missing_ok'>;

interface Place {
  readonly role: Oid;
  readonly server: ServerDefinition;
  readonly mapping: UserMappingDefinition | undefined;
  /** As messages call the mapping. */
  readonly words: string;
}

/** A server's owner may manage every mapping, and whoever may use the server their own. */
function* findPlace(change: SchemaChange, { user, servername, missing_ok }: Statement): Task<Place | undefined> {
  const { env, objects } = change;
  if (missing_ok && user!.rolename !== undefined && !objects.named('role', INVALID_OID, user!.rolename))
    return change.skipOrThrow(true, new SqlError('undefined_object', `role "${user!.rolename}" does not exist`));
  const role = user!.roletype === 'ROLESPEC_PUBLIC' ? PUBLIC : roleOf(env, user!).oid;
  const server = yield* change.needing(
    role === env.identity.role ? { privileges: Privilege.USAGE } : 'ownership',
    foreignObjectNamed(change, 'server', servername!, LockMode.shareUpdateExclusive, missing_ok),
  );
  if (!server) return undefined;
  const mapping = objects.named('user mapping', INVALID_OID, userMappingName(role, server.oid));
  const words = `user mapping for "${role === PUBLIC ? 'public' : roleName(env, role)}" on server "${server.name}"`;
  return { role, server, mapping: mapping as UserMappingDefinition | undefined, words };
}

function noSuchMapping({ words }: Place): SqlError {
  return new SqlError('undefined_object', `${words} does not exist`);
}

export function* createUserMapping(statement: Syntax.CreateUserMappingStmt, change: SchemaChange): Task<string> {
  const { role, server, mapping, words } = (yield* findPlace(change, statement))!;
  if (mapping) change.skipOrThrow(statement.if_not_exists, new SqlError('duplicate_object', `${words} already exists`));
  else {
    const options = changedOptions(change, server.wrapper, 'user mapping', {}, statement.options);
    const identity = { oid: yield* change.newOid(), name: userMappingName(role, server.oid), namespace: INVALID_OID };
    yield* change.put({ kind: 'user mapping', ...identity, role, server: server.oid, options });
  }
  return 'CREATE USER MAPPING';
}

export function* alterUserMapping(statement: Syntax.AlterUserMappingStmt, change: SchemaChange): Task<string> {
  const place = (yield* findPlace(change, statement))!;
  const { mapping, server } = place;
  if (!mapping) throw noSuchMapping(place);
  const options = changedOptions(change, server.wrapper, 'user mapping', mapping.options, statement.options);
  yield* change.put({ ...mapping, options });
  return 'ALTER USER MAPPING';
}

export function* dropUserMapping(statement: Syntax.DropUserMappingStmt, change: SchemaChange): Task<string> {
  const place = yield* findPlace(change, statement);
  if (place?.mapping) yield* change.changes.remove(place.mapping.oid);
  else if (place) change.skipOrThrow(statement.missing_ok, noSuchMapping(place));
  return 'DROP USER MAPPING';
}
