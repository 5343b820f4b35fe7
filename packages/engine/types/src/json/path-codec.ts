/**
 * jsonpath on disk: a word with the version and the mode, and then the items.
 *
 *     | kind (1) | padding | offset of the next item (4) | its value, or the offsets of its operands |
 *
 * Offsets count from the item's own start, and zero is none.
 */
import type { DiskCodec } from '../declarations/define-type.ts';
import type { Numeric } from '../numeric/numeric.ts';
import { alignedTo4, type ByteSink, encodedBy, readInnerNumeric } from './byte-sink.ts';
import { type JsonPath, PATH_ITEM_KINDS, type PathItem, type PathItemKind, priorityOf } from './path-syntax.ts';

const VERSION = 1;
const LAX = 0x80000000;
const WITH_TEXT: readonly PathItemKind[] = ['string', 'key', 'variable', 'like_regex'];
const UNARY: readonly PathItemKind[] = ['!', 'is unknown', 'plus', 'minus', '?', 'exists', 'datetime', 'like_regex'];

function writeItem(sink: ByteSink, { kind, operands, value, numbers = [], next }: PathItem): number {
  const start = sink.length;
  sink.byte(PATH_ITEM_KINDS.indexOf(kind));
  sink.align();
  const nextSlot = sink.reserve(4);
  for (const number of kind === '[]' ? [operands.length / 2] : numbers) sink.word(number);
  const slots = sink.reserve(4 * operands.length);
  if (kind === 'number') sink.numeric(value as Numeric);
  if (kind === 'boolean') sink.byte(Number(value));
  if (WITH_TEXT.includes(kind)) {
    sink.word(Buffer.byteLength(value as string));
    sink.text(`${value as string}\0`);
  }
  for (const [index, operand] of operands.entries())
    if (operand) sink.setWord(slots + 4 * index, writeItem(sink, operand) - start);
  if (next) sink.setWord(nextSlot, writeItem(sink, next) - start);
  return start;
}

function readItem(bytes: Buffer, view: DataView, base: number, start: number): PathItem {
  const kind = PATH_ITEM_KINDS[bytes[base + start]!]!;
  let at = base + alignedTo4(start + 1);
  const word = (): number => view.getUint32((at += 4) - 4, true);
  const pointee = (): PathItem | undefined => {
    const offset = word();
    return offset === 0 ? undefined : readItem(bytes, view, base, start + offset);
  };
  const next = pointee();
  const numbers = Array.from({ length: kind === '.**' ? 2 : Number(kind === 'like_regex') }, word);
  const count = kind === '[]' ? 2 * word() : UNARY.includes(kind) ? 1 : priorityOf({ kind }) < 5 ? 2 : 0;
  const item = { kind, next, numbers, operands: Array.from({ length: count }, pointee) };
  if (kind === 'number') return { ...item, value: readInnerNumeric(bytes, view, at) };
  if (kind === 'boolean') return { ...item, value: bytes[at] !== 0 };
  const length = WITH_TEXT.includes(kind) ? word() : undefined;
  return length === undefined ? item : { ...item, value: bytes.toString('utf8', at, at + length) };
}

export const JSON_PATH_DISK: DiskCodec<JsonPath> = {
  read: (bytes, view, offset) => ({
    lax: (view.getUint32(offset, true) & LAX) !== 0,
    expression: readItem(bytes, view, offset, 4),
  }),
  ...encodedBy<JsonPath>((sink, { lax, expression }) => {
    sink.word(VERSION | (lax ? LAX : 0));
    writeItem(sink, expression);
  }),
};
