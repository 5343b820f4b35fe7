import type { Oid } from '@quintet/runtime';

export const PAGE_SIZE = 8192;

/** One page, usually a window on a large slab. Both members cover the same 8 kB; numbers are little-endian. */
export interface Page {
  readonly bytes: Buffer;
  readonly view: DataView;
}

export function pageOver(bytes: Buffer): Page {
  return { bytes, view: new DataView(bytes.buffer, bytes.byteOffset, PAGE_SIZE) };
}

/** Names a relation's files: PostgreSQL's `RelFileNode`. */
export interface RelFileNode {
  readonly tablespace: Oid;
  readonly database: Oid;
  readonly relation: Oid;
}

export const Fork = { main: 0, freeSpaceMap: 1, visibilityMap: 2, init: 3 } as const;
export type Fork = (typeof Fork)[keyof typeof Fork];
