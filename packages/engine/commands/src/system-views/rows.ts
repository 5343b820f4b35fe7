/** What the definitions of system relations have in common. */
import { aclArray, timestampFromUnixMs } from '@quintet/builtins';
import {
  type Definition,
  type RowsByObject,
  type RowSource,
  type SessionCatalog,
  type StorageOptions,
  SUPERUSER_OID,
  type SystemRow,
} from '@quintet/catalog';
import { isUserOid, type Oid } from '@quintet/runtime';
import { arrayOf, type ArrayValue } from '@quintet/types';
import type { SessionState } from '../settings/session-state.ts';
import { roleName } from '../security/role-names.ts';

/** The number of the encoding. */
export const UTF8 = 6;

/** By the relations' names within their schema. A row's columns are PostgreSQL's, and any left out is null. */
export type RowSources = Readonly<Record<string, RowSource<SessionState>>>;

/** For a large relation, so that a search by one of `keys` makes only the rows that it may find. */
export function byObject<Subject>(
  subjects: RowsByObject<Subject, SessionState>['subjects'],
  keys: RowsByObject<NoInfer<Subject>, SessionState>['keys'],
  rows: RowsByObject<NoInfer<Subject>, SessionState>['rows'],
): RowSource<SessionState> {
  return { subjects, keys, rows } as RowSource<SessionState>;
}

/** The same value in several columns. */
export function each(names: string, value: SystemRow[string]): SystemRow {
  return Object.fromEntries(names.split(' ').map((name) => [name, value]));
}

/** From the wall clock, where zero means never. */
export function timeOf(wallMs: number | undefined): number | null {
  return wallMs ? timestampFromUnixMs(wallMs) : null;
}

/** To the microsecond. */
export function milliseconds(durationMs: number): number {
  return Math.round(durationMs * 1000) / 1000;
}

export function optionsArray(options: StorageOptions = {}): ArrayValue | null {
  const entries = Object.entries(options).filter(([name]) => !name.startsWith('toast.'));
  return entries.length === 0 ? null : arrayOf(entries.map(([name, value]) => `${name}=${value}`));
}

/** The letter by which a catalog knows `meaning`. */
export function letterOf<T>(letters: Readonly<Record<string, T>>, meaning: T): string {
  return Object.keys(letters).find((letter) => letters[letter] === meaning)!;
}

export function schemaOf({ catalog }: SessionState, { namespace }: Pick<Definition, 'namespace'>): string {
  return catalog.namespaceName(namespace);
}

/** Of an object, or of the one that has a part with this OID. What lives in code is the first superuser's. */
export function ownerOf({ objects, rights }: SessionCatalog, oid: Oid): Oid {
  const definition = objects.ownerOf(oid);
  return definition && (isUserOid(oid) || definition.ownedBy) ? rights.securables.ownerOf(definition) : SUPERUSER_OID;
}

export function ownerNameOf(env: SessionState, { oid }: Pick<Definition, 'oid'>): string {
  return roleName(env, ownerOf(env.catalog, oid));
}

export function aclColumn({ objects, rights }: SessionCatalog, oid: Oid): ArrayValue | null {
  return aclArray(rights.securables.of(objects.find(oid)!).acl);
}
