/**
 * Transaction ids lie on a circle: each has two billion in its past and two billion in its future.
 * The three special ids below the first normal one are in everybody's past.
 */
import type { Xid } from '@quintet/runtime';

export const FROZEN_XID = 2 as Xid;
export const FIRST_NORMAL_XID = 3 as Xid;

export function xidPrecedes(a: Xid, b: Xid): boolean {
  return a < FIRST_NORMAL_XID || b < FIRST_NORMAL_XID ? a < b : ((a - b) | 0) < 0;
}

/** The id that lies `distance` before `xid`, or the first normal one if that would be special. */
export function xidBefore(xid: Xid, distance: number): Xid {
  return Math.max((xid - distance) >>> 0, FIRST_NORMAL_XID) as Xid;
}
