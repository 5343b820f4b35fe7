/**
 * The type `tsvector`. On disk:
 *
 *     count | an entry for each lexeme | for each: its bytes, and if it has positions: padding to 2, count, positions
 *     entry = has positions (1 bit) | length (11 bits) | offset from the end of the entries (20 bits)
 */
import { SqlError } from '@quintet/runtime';
import { defineType } from '../declarations/define-type.ts';
import { BinaryReader, words } from '../layout/binary-message.ts';
import { alignUp } from '../layout/nested-value.ts';
import { decodeText } from '../scalars/characters.ts';
import { compareCodePoints } from '../scalars/collation.ts';
import { parseTsVector } from './lexeme-scanner.ts';
import { quoteLexeme } from './ts-query.ts';
import {
  checkLexemeLength,
  type Lexeme,
  placeOf,
  type TsVector,
  tsVectorOf,
  WEIGHT_LETTERS,
  weightOf,
} from './ts-vector.ts';

const MAX_DATA_BYTES = 2 ** 20 - 1;

function sizeOf({ lexemes }: TsVector): number {
  let bytes = 0;
  for (const { text, positions } of lexemes) {
    bytes += Buffer.byteLength(text);
    if (positions.length > 0) bytes = alignUp(bytes, 2) + 2 + 2 * positions.length;
  }
  if (bytes <= MAX_DATA_BYTES) return 4 + 4 * lexemes.length + bytes;
  throw new SqlError(
    'program_limit_exceeded',
    `string is too long for tsvector (${bytes} bytes, max ${MAX_DATA_BYTES} bytes)`,
  );
}

function read(bytes: Buffer, view: DataView, offset: number, size: number): TsVector {
  const count = view.getInt32(offset, true);
  const data = offset + 4 + 4 * count;
  // One string to slice costs far less than decoding each lexeme, and for ASCII it is the same.
  const latin1 = bytes.toString('latin1', data, offset + size);
  const lexemes: Lexeme[] = [];
  for (let index = 1; index <= count; index++) {
    const entry = view.getUint32(offset + 4 * index, true);
    const start = entry >>> 12;
    const end = start + ((entry >> 1) & 0x7ff);
    const positions: number[] = [];
    if (entry & 1) {
      let at = data + alignUp(end, 2);
      for (let left = view.getUint16(at, true); left > 0; left--) positions.push(view.getUint16((at += 2), true));
    }
    let bits = 0;
    for (let at = data + start; at < data + end; at++) bits |= bytes[at]!;
    lexemes.push({
      text: bits < 0x80 ? latin1.slice(start, end) : bytes.toString('utf8', data + start, data + end),
      positions,
    });
  }
  return { lexemes };
}

function write({ lexemes }: TsVector, bytes: Buffer, view: DataView, offset: number): void {
  const data = offset + 4 + 4 * lexemes.length;
  view.setInt32(offset, lexemes.length, true);
  let at = 0;
  lexemes.forEach(({ text, positions }, index) => {
    const length = bytes.write(text, data + at);
    view.setUint32(offset + 4 + 4 * index, (at << 12) | (length << 1) | Number(positions.length > 0), true);
    at += length;
    if (positions.length === 0) return;
    at = alignUp(at, 2);
    for (const half of [positions.length, ...positions]) at = bytes.writeUInt16LE(half, data + at) - data;
  });
}

function format({ lexemes }: TsVector): string {
  const written = (position: number): string =>
    placeOf(position) + (weightOf(position) ? WEIGHT_LETTERS[weightOf(position)]! : '');
  return lexemes
    .map(({ text, positions }) => quoteLexeme(text) + (positions.length > 0 ? `:${positions.map(written).join()}` : ''))
    .join(' ');
}

function compareLexemes({ text, positions: a }: Lexeme, { text: otherText, positions: b }: Lexeme): number {
  const first = Math.sign(b.length) - Math.sign(a.length) || compareCodePoints(text, otherText) || b.length - a.length;
  return a.reduce(
    (order, position, index) => order || placeOf(b[index]!) - placeOf(position) || b[index]! - position,
    first,
  );
}

export const tsVectorType = defineType<TsVector>('tsvector', {
  disk: { read, size: sizeOf, write },
  parse: parseTsVector,
  format,
  receive(bytes) {
    const reader = new BinaryReader(bytes);
    const lexemes: Lexeme[] = [];
    for (let count = reader.word() >>> 0; count > 0; count--) {
      const text = checkLexemeLength(decodeText(reader.terminated()));
      lexemes.push({ text, positions: Array.from({ length: reader.halfWord() }, () => reader.halfWord()) });
    }
    reader.finish();
    return tsVectorOf(lexemes);
  },
  send: ({ lexemes }) =>
    Buffer.concat([
      words(lexemes.length),
      ...lexemes.flatMap(({ text, positions }) => [
        Buffer.from(`${text}\0`),
        Buffer.from(Uint16Array.of(positions.length, ...positions).buffer).swap16(),
      ]),
    ]),
  compare: (a, b) =>
    a.lexemes.reduce(
      (order, lexeme, index) => order || compareLexemes(lexeme, b.lexemes[index]!),
      sizeOf(a) - sizeOf(b) || a.lexemes.length - b.lexemes.length,
    ),
  hashKey: format,
});
