/**
 * Tables whose rows an extension keeps: foreign tables, and those of a table method. To the catalog each is a table whose
 * heap stays empty. To a statement each is a source of whole rows, and a place to hand whole rows to.
 */
import type { Oid, Task } from '@quintet/runtime';
import type { Environment, Row } from '@quintet/types';
import type { Relation } from '../relation.ts';
import type { Named, StorageOptions } from './definitions.ts';

export type ExternalPlace =
  { readonly method: string; readonly extension: Oid } | { readonly server: Oid; readonly options: StorageOptions };

export interface WrapperDefinition extends Named {
  readonly kind: 'foreign-data wrapper';
  /** The name under which its extension declares it. Without one, its tables cannot be read. */
  readonly handler?: string | undefined;
  readonly options: StorageOptions;
}

export interface ServerDefinition extends Named {
  readonly kind: 'server';
  readonly wrapper: Oid;
  readonly type?: string | undefined;
  readonly version?: string | undefined;
  readonly options: StorageOptions;
}

export interface UserMappingDefinition extends Named {
  readonly kind: 'user mapping';
  /** PUBLIC for the roles that have none of their own. */
  readonly role: Oid;
  readonly server: Oid;
  readonly options: StorageOptions;
}

export function userMappingName(role: Oid, server: Oid): string {
  return `${role} on ${server}`;
}

/** Gives rows in batches, and none only at the end. */
export interface ExternalScan {
  next(): Task<readonly Row[]>;
  close(): void;
}

export type OptionsOwner = 'wrapper' | 'server' | 'user mapping' | 'table' | 'column';

/** A wrapper or a table method as the engine calls it. Rows go by attnum. */
export interface ExternalAccess {
  readonly oid: Oid;
  readonly name: string;
  readonly kind: 'wrapper' | 'table method';
  checkOptions(owner: OptionsOwner, options: StorageOptions, env: Environment): void;
  estimateRows(table: Relation, env: Environment): number | undefined;
  scan(table: Relation, env: Environment): ExternalScan;
  supports(change: ExternalChange): boolean;
  /** An insertion has no `old` row, and a deletion no `fresh` one. */
  change(change: ExternalChange, table: Relation, env: Environment, old?: Row, fresh?: Row): Task<void>;
}

export type ExternalChange = 'insert' | 'update' | 'delete' | 'truncate' | 'drop';

export interface External {
  readonly isForeign: boolean;
  /** Throws if the code for it is not there. */
  access(): ExternalAccess;
  /** Those of the wrapper, the server, the role's mapping and the table, the later overriding the earlier. */
  readonly options: StorageOptions;
}
