/** Functions of a value as it lies in its tuple: with its header, and perhaps compressed or out of line. */
import { compressionOf, payloadOf, payloadSizeOf } from '@quintet/access';
import { decodeToastPointer, isExternalVarlena, VARLENA_HEADER_SIZE } from '@quintet/format';
import type { Task } from '@quintet/runtime';
import type { Datum, Implementation, StoredFormVariant } from '@quintet/types';
import { type Family, fn, perCall } from '../registry/declare.ts';
import type { SessionEnvironment } from '../session-environment.ts';

/** Fetches no more chunks than hold the bytes from `start` to `end`, unless the value is compressed. */
export function* slicePayload(
  stored: Buffer,
  start: number,
  end: number,
  { catalog }: SessionEnvironment,
): Task<Buffer> {
  if (!isExternalVarlena(stored, 0)) return payloadOf(stored).subarray(start, end);
  const table = catalog.objects.ownerOf(decodeToastPointer(stored, 0).table)!;
  return yield* catalog.heap(table.oid).toast!.slice(stored, start, end);
}

export function shortcut(implementation: Implementation): StoredFormVariant {
  return { implementation, isShortcut: true, suspends: true };
}

/** A TOAST pointer knows how long its value is. */
export const PAYLOAD_SIZE: StoredFormVariant = { implementation: payloadSizeOf, isShortcut: true, suspends: false };

function storedSize(stored: Buffer): number {
  return isExternalVarlena(stored, 0) ? decodeToastPointer(stored, 0).storedSize : stored.length;
}

export const STORED_VALUES: Family = [
  fn(
    'pg_column_size(any)',
    perCall(({ argumentTypes: [type] }) => {
      const { disk } = type!;
      return (value: Datum) => (disk.length > 0 ? disk.length : VARLENA_HEADER_SIZE + disk.size(value));
    }),
    { onStoredForm: { implementation: storedSize, isShortcut: false, suspends: false } },
  ),
  // A value that has been computed is never compressed.
  fn('pg_column_compression(any)', () => null, {
    onStoredForm: {
      implementation: (stored: Buffer) => compressionOf(stored) ?? null,
      isShortcut: false,
      suspends: false,
    },
  }),
];
