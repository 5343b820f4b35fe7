import type { Fork, RelFileNode } from './page.ts';

/** A fork is cut into files of 1 GB. */
export const BLOCKS_PER_SEGMENT = 131072;
export const CATALOG_VERSION = 202209061;

const DEFAULT_TABLESPACE = 1663;
const GLOBAL_TABLESPACE = 1664;
const FORK_SUFFIXES = ['', '_fsm', '_vm', '_init'];

/** Where a fork's file lies in the data folder, such as `base/5/16384_vm` or `base/5/16384.2`. */
export function forkPath(node: RelFileNode, fork: Fork, segment = 0): string {
  return `${folderOfRelation(node)}/${node.relation}${FORK_SUFFIXES[fork]}${segment > 0 ? `.${segment}` : ''}`;
}

function folderOfRelation({ tablespace, database }: RelFileNode): string {
  if (tablespace === GLOBAL_TABLESPACE) return 'global';
  if (tablespace === DEFAULT_TABLESPACE) return `base/${database}`;
  return `pg_tblspc/${tablespace}/PG_15_${CATALOG_VERSION}/${database}`;
}
