/**
 * jsonb on disk. A container is
 *
 *     | count and kind (4) | an entry for each child (4 each) | the children's bytes |
 *
 * An object's children are all its keys and then all its values. An entry holds the child's kind and its length, or
 * for every 32nd the offset of its end. Numbers and containers are aligned. A lone scalar is stored as an array of one.
 */
import { SqlError } from '@quintet/runtime';
import type { DiskCodec } from '../declarations/define-type.ts';
import type { Numeric } from '../numeric/numeric.ts';
import { alignedTo4, type ByteSink, encodedBy, readInnerNumeric } from './byte-sink.ts';
import { isJsonArray, isJsonScalar, type Jsonb, type JsonObject, type JsonValue } from './json-value.ts';

const SIZE_MASK = 0x0fffffff;
const Container = { scalar: 0x10000000, object: 0x20000000, array: 0x40000000 };
const Entry = { string: 0, number: 1, false: 2, true: 3, null: 4, container: 5 };
const KIND_SHIFT = 28;
const HAS_OFFSET = 0x80000000;
const OFFSET_STRIDE = 32;

function writeChild(sink: ByteSink, value: JsonValue): number {
  if (value === null || typeof value === 'boolean') return Entry[`${value}`];
  if (typeof value === 'string') return (sink.text(value), Entry.string);
  sink.align();
  if (isJsonScalar(value)) return (sink.numeric(value as Numeric), Entry.number);
  writeContainer(sink, value as JsonObject);
  return Entry.container;
}

function writeContainer(sink: ByteSink, value: JsonObject | readonly JsonValue[], flags = 0): void {
  const children = isJsonArray(value) ? value : [...value.keys(), ...value.values()];
  sink.word(isJsonArray(value) ? value.length | Container.array | flags : value.size | Container.object);
  const entries = sink.reserve(4 * children.length);
  const data = sink.length;
  for (const [index, child] of children.entries()) {
    const start = sink.length;
    const kind = writeChild(sink, child) << KIND_SHIFT;
    if (sink.length - data > SIZE_MASK) {
      throw new SqlError(
        'program_limit_exceeded',
        `total size of jsonb elements exceeds the maximum of ${SIZE_MASK} bytes`,
      );
    }
    sink.setWord(
      entries + 4 * index,
      index % OFFSET_STRIDE === 0 ? kind | HAS_OFFSET | (sink.length - data) : kind | (sink.length - start),
    );
  }
}

function readContainer(bytes: Buffer, view: DataView, at: number): JsonValue {
  const header = view.getUint32(at, true);
  const count = header & SIZE_MASK;
  const children = new Array<JsonValue>(header & Container.object ? 2 * count : count);
  const data = at + 4 + 4 * children.length;
  for (let index = 0, start = 0; index < children.length; index++) {
    const entry = view.getUint32(at + 4 + 4 * index, true);
    const end = (entry & SIZE_MASK) + (entry & HAS_OFFSET ? 0 : start);
    const kind = (entry >>> KIND_SHIFT) & 7;
    if (kind === Entry.string) children[index] = bytes.toString('utf8', data + start, data + end);
    else if (kind === Entry.number) children[index] = readInnerNumeric(bytes, view, data + alignedTo4(start));
    else if (kind === Entry.container) children[index] = readContainer(bytes, view, data + alignedTo4(start));
    else children[index] = kind === Entry.null ? null : kind === Entry.true;
    start = end;
  }
  if (!(header & Container.object)) return header & Container.scalar ? children[0]! : children;
  const members = new Map<string, JsonValue>();
  for (let index = 0; index < count; index++) members.set(children[index] as string, children[count + index]!);
  return members;
}

export const JSONB_DISK: DiskCodec<Jsonb> = {
  read: (bytes, view, offset) => ({ root: readContainer(bytes, view, offset) }),
  ...encodedBy<Jsonb>((sink, { root }) =>
    isJsonScalar(root) ? writeContainer(sink, [root], Container.scalar) : writeContainer(sink, root as JsonObject),
  ),
};
