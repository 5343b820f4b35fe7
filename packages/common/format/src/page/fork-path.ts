/**
 * Where files lie in the data folder:
 *
 *     global/RELATION                                    what all databases share
 *     base/DATABASE/RELATION                             the default tablespace
 *     pg_tblspc/TABLESPACE/PG_15_202209061/DATABASE/...  any other, where TABLESPACE is usually a link
 */
import type { Oid } from '@quintet/runtime';
import type { Fork, RelFileNode } from './page.ts';

/** A fork is cut into files of 1 GB. */
export const BLOCKS_PER_SEGMENT = 131072;
export const CATALOG_VERSION = 202209061;

export const DEFAULT_TABLESPACE_OID = 1663 as Oid;
export const GLOBAL_TABLESPACE_OID = 1664 as Oid;
/** Lets servers of different versions share a tablespace's location. */
export const VERSION_FOLDER = `PG_15_${CATALOG_VERSION}`;

const FORK_SUFFIXES = ['', '_fsm', '_vm', '_init'];

/** Such as `base/5/16384_vm` or `base/5/16384.2`. */
export function forkPath(node: RelFileNode, fork: Fork, segment = 0): string {
  const folder = databaseFolder(node.tablespace, node.database);
  return `${folder}/${node.relation}${FORK_SUFFIXES[fork]}${segment > 0 ? `.${segment}` : ''}`;
}

/** The relation that a file of this name belongs to, if it is a relation's. */
export function relationOfFile(name: string): Oid | undefined {
  return /^\d+(_fsm|_vm|_init)?(\.\d+)?$/.test(name) ? (parseInt(name) as Oid) : undefined;
}

export function tablespaceLink(tablespace: Oid): string {
  return `pg_tblspc/${tablespace}`;
}

/** The folder that has a folder for each database. */
export function tablespaceFolder(tablespace: Oid): string {
  if (tablespace === GLOBAL_TABLESPACE_OID) return 'global';
  return tablespace === DEFAULT_TABLESPACE_OID ? 'base' : `${tablespaceLink(tablespace)}/${VERSION_FOLDER}`;
}

export function databaseFolder(tablespace: Oid, database: Oid): string {
  const folder = tablespaceFolder(tablespace);
  return tablespace === GLOBAL_TABLESPACE_OID ? folder : `${folder}/${database}`;
}
