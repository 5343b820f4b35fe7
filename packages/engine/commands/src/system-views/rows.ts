/** What the definitions of system relations have in common. */
import { type Definition, type StorageOptions, type SystemRow } from '@quintet/catalog';
import { arrayOf, type ArrayValue } from '@quintet/types';
import type { SessionState } from '../settings/session-state.ts';

/** By the relations' names within their schema. A row's columns are PostgreSQL's, and any left out is null. */
export type RowSources = Readonly<Record<string, (env: SessionState) => Iterable<SystemRow>>>;

/** The same value in several columns. */
export function each(names: string, value: SystemRow[string]): SystemRow {
  return Object.fromEntries(names.split(' ').map((name) => [name, value]));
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
