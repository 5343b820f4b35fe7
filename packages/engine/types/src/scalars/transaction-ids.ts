/** Transaction ids with their epoch, which never wrap around, and snapshots made of them. */
import type { DataType } from '../declarations/data-type.ts';
import { comparePrimitives, defineType, invalidInput, itself, viewOf } from '../declarations/define-type.ts';
import { SqlError } from '@quintet/runtime';
import { type Int8, toInt8 } from './int8.ts';
import { parseCounter } from './system-identifiers.ts';

const ID_BYTES = 8;
const COUNT_BYTES = 4;
const LIMIT = 2n ** 64n;

export const xid8Type = defineType<Int8>('xid8', {
  disk: {
    read: (_bytes, view, offset) => toInt8(view.getBigUint64(offset, true)),
    write: (value, _bytes, view, offset) => view.setBigUint64(offset, BigInt(value), true),
  },
  parse: (text) => toInt8(parseCounter(text, 'xid8', 64)),
  format: String,
  compare: comparePrimitives,
  hashKey: itself,
});

/** A snapshot is held in its text form, `xmin:xmax:running,running`. This gives those numbers in that order. */
export function snapshotIds(snapshot: string): bigint[] {
  return snapshot.match(/\d+/g)!.map(BigInt);
}

export function snapshotOf([xmin, xmax, ...running]: readonly Int8[]): string {
  return `${xmin}:${xmax}:${[...new Set(running)].join(',')}`;
}

function isSound([xmin, xmax, ...running]: readonly bigint[]): boolean {
  if ([xmin!, xmax!].some((xid) => BigInt.asUintN(32, xid) === 0n) || xmin! > xmax! || xmax! >= LIMIT) return false;
  return running.every((xid, index) => xid >= (running[index - 1] ?? xmin!) && xid < xmax!);
}

function sizeOf(snapshot: string): number {
  return COUNT_BYTES + ID_BYTES * snapshotIds(snapshot).length;
}

function readIds(view: DataView, offset: number, littleEndian: boolean): bigint[] {
  return Array.from({ length: view.getUint32(offset, littleEndian) + 2 }, (_, index) =>
    view.getBigUint64(offset + COUNT_BYTES + index * ID_BYTES, littleEndian),
  );
}

function writeIds(snapshot: string, view: DataView, offset: number, littleEndian: boolean): void {
  const ids = snapshotIds(snapshot);
  view.setUint32(offset, ids.length - 2, littleEndian);
  ids.forEach((id, index) => view.setBigUint64(offset + COUNT_BYTES + index * ID_BYTES, id, littleEndian));
}

/**     | number of running ids (4) | xmin (8) | xmax (8) | running ids (8 each) | */
function snapshotType(name: string): DataType<string> {
  return defineType<string>(name, {
    disk: {
      size: sizeOf,
      read: (_bytes, view, offset) => snapshotOf(readIds(view, offset, true)),
      write: (value, _bytes, view, offset) => writeIds(value, view, offset, true),
    },
    parse(text) {
      if (!/^\s*\d+:\d+:(\d+,)*\d*$/.test(text) || !isSound(snapshotIds(text))) throw invalidInput('pg_snapshot', text);
      return snapshotOf(snapshotIds(text));
    },
    format: itself,
    receive(bytes) {
      const isWhole =
        bytes.length >= COUNT_BYTES && bytes.length === COUNT_BYTES + (bytes.readUInt32BE(0) + 2) * ID_BYTES;
      const ids = isWhole && readIds(viewOf(bytes), 0, false);
      if (ids && isSound(ids)) return snapshotOf(ids);
      throw new SqlError('invalid_binary_representation', 'invalid external pg_snapshot data');
    },
    send(value) {
      const bytes = Buffer.allocUnsafe(sizeOf(value));
      writeIds(value, viewOf(bytes), 0, false);
      return bytes;
    },
  });
}

export const SNAPSHOT_TYPES = [snapshotType('pg_snapshot'), snapshotType('txid_snapshot')];
