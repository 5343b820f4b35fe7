/**
 * The messages of streaming replication, each the body of a CopyData. Numbers are big-endian, and times count
 * microseconds since 2000.
 *
 *     w  | start (8) | the sender's end (8) | time (8) | bytes |
 *     k  | the sender's end (8) | time (8) | reply wanted (1) |
 *     r  | written (8) | flushed (8) | applied (8) | time (8) | reply wanted (1) |
 *     h  | time (8) | xmin (4) | its epoch (4) | catalog xmin (4) | its epoch (4) |
 */
import { SqlError } from '@quintet/runtime';
import { POSTGRES_EPOCH_MS } from '../records/transaction-records.ts';

export type SenderMessage = { readonly endLsn: number; readonly wallMs: number } & (
  | { readonly kind: 'log'; readonly startLsn: number; readonly bytes: Buffer }
  | { readonly kind: 'keepalive'; readonly wantsReply: boolean }
);

export interface StandbyPositions {
  readonly writtenLsn: number;
  readonly flushedLsn: number;
  readonly appliedLsn: number;
}

export type StandbyMessage =
  | (StandbyPositions & { readonly kind: 'progress'; readonly wantsReply: boolean })
  /** With its epoch. Zero for none. */
  | { readonly kind: 'horizon'; readonly horizon: number };

function pack(letter: string, numbers: readonly number[], tail: Uint8Array): Buffer {
  const bytes = Buffer.allocUnsafe(1 + 8 * numbers.length + tail.length);
  bytes.write(letter);
  numbers.forEach((number, index) => bytes.writeBigUInt64BE(BigInt(number), 1 + 8 * index));
  bytes.set(tail, 1 + 8 * numbers.length);
  return bytes;
}

function numberAt(bytes: Buffer, index: number): number {
  return Number(bytes.readBigUInt64BE(1 + 8 * index));
}

function microseconds(wallMs: number): number {
  return Math.max(0, Math.round((wallMs - POSTGRES_EPOCH_MS) * 1000));
}

function letterOf(bytes: Buffer, leastLengths: Readonly<Record<string, number>>): string {
  const letter = bytes.toString('latin1', 0, 1);
  if (bytes.length >= (leastLengths[letter] ?? Infinity)) return letter;
  throw new SqlError('protocol_violation', `invalid replication message of type "${letter}"`);
}

export function encodeSenderMessage(message: SenderMessage): Buffer {
  const numbers = [message.endLsn, microseconds(message.wallMs)];
  if (message.kind === 'log') return pack('w', [message.startLsn, ...numbers], message.bytes);
  return pack('k', numbers, Uint8Array.of(Number(message.wantsReply)));
}

export function decodeSenderMessage(bytes: Buffer): SenderMessage {
  const first = Number(letterOf(bytes, { w: 25, k: 18 }) === 'w');
  const common = { endLsn: numberAt(bytes, first), wallMs: numberAt(bytes, first + 1) / 1000 + POSTGRES_EPOCH_MS };
  if (first === 0) return { kind: 'keepalive', ...common, wantsReply: bytes[17] !== 0 };
  return { kind: 'log', ...common, startLsn: numberAt(bytes, 0), bytes: bytes.subarray(25) };
}

export function encodeStandbyMessage(message: StandbyMessage, wallMs: number): Buffer {
  if (message.kind === 'progress') {
    const { writtenLsn, flushedLsn, appliedLsn, wantsReply } = message;
    return pack('r', [writtenLsn, flushedLsn, appliedLsn, microseconds(wallMs)], Uint8Array.of(Number(wantsReply)));
  }
  const ids = Buffer.alloc(16);
  ids.writeUInt32BE(message.horizon >>> 0, 0);
  ids.writeUInt32BE(Math.floor(message.horizon / 2 ** 32), 4);
  return pack('h', [microseconds(wallMs)], ids);
}

export function decodeStandbyMessage(bytes: Buffer): StandbyMessage {
  if (letterOf(bytes, { r: 34, h: 25 }) === 'h') {
    return { kind: 'horizon', horizon: bytes.readUInt32BE(13) * 2 ** 32 + bytes.readUInt32BE(9) };
  }
  const [writtenLsn, flushedLsn, appliedLsn] = [numberAt(bytes, 0), numberAt(bytes, 1), numberAt(bytes, 2)];
  return { kind: 'progress', writtenLsn, flushedLsn, appliedLsn, wantsReply: bytes[33] !== 0 };
}
