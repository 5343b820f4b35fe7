import type { Lsn } from '@quintet/runtime';

const TWO_TO_THE_32 = 2 ** 32;

/** Reads an unsigned 64-bit number that is known to fit a JS number. */
export function readUint64(bytes: Buffer, offset: number): number {
  return bytes.readUInt32LE(offset + 4) * TWO_TO_THE_32 + bytes.readUInt32LE(offset);
}

export function writeUint64(bytes: Buffer, offset: number, value: number): void {
  bytes.writeUInt32LE(value >>> 0, offset);
  bytes.writeUInt32LE(Math.floor(value / TWO_TO_THE_32), offset + 4);
}

/** As PostgreSQL prints it: `0/16B3748`. */
export function formatLsn(lsn: number): string {
  return `${Math.floor(lsn / TWO_TO_THE_32).toString(16)}/${(lsn >>> 0).toString(16)}`.toUpperCase();
}

export function maxLsn(first: Lsn, second: Lsn): Lsn {
  return first > second ? first : second;
}

export function parseLsn(text: string): Lsn | undefined {
  const [, high, low] = /^([\da-f]{1,8})\/([\da-f]{1,8})$/i.exec(text) ?? [];
  return low === undefined ? undefined : ((parseInt(high!, 16) * TWO_TO_THE_32 + parseInt(low, 16)) as Lsn);
}
