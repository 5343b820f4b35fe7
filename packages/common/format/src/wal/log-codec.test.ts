import type { Lsn } from '@quintet/runtime';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { PAGE_SIZE } from '../page/page.ts';
import { crc32c, crc32cInLog } from './crc32c.ts';
import { LogBytes } from './log-bytes.ts';
import { InvalidLog, LogDecoder } from './log-decoder.ts';
import { LogEncoder } from './log-encoder.ts';
import { parseSegmentFileName, segmentFileName, WAL_PAGE_SIZE, WAL_SEGMENT_SIZE } from './log-pages.ts';
import type { WalRecord } from './record.ts';

// Comparing buffers an element at a time would take most of the run.
expect.addEqualityTesters([(a, b) => (Buffer.isBuffer(a) && Buffer.isBuffer(b) ? a.equals(b) : undefined)]);

const bytes = (min: number, max: number) =>
  fc.tuple(fc.integer({ min, max }), fc.string({ minLength: 1 })).map(([size, fill]) => Buffer.alloc(size, fill));

const image = fc.tuple(bytes(24, PAGE_SIZE), fc.boolean()).map(([kept, apply]) => {
  const holeLength = PAGE_SIZE - kept.length;
  return { bytes: kept, holeOffset: holeLength > 0 ? 24 : 0, holeLength, apply };
});

const block = fc.record({
  node: fc.record({ tablespace: fc.constant(1663), database: fc.constant(5), relation: fc.nat(2) }),
  fork: fc.nat(3),
  block: fc.nat(),
  willInit: fc.boolean(),
  data: fc.option(bytes(1, 300), { nil: undefined }),
  image: fc.option(image, { nil: undefined, freq: 2 }),
});

const record = fc.record({
  resourceManager: fc.nat(20),
  info: fc.nat(255),
  xid: fc.nat(),
  blocks: fc.array(block, { maxLength: 3 }).map((blocks) => blocks.map((fields, id) => ({ ...fields, id }))),
  main: bytes(0, 600),
}) as fc.Arbitrary<unknown> as fc.Arbitrary<WalRecord>;

/** Near the end of a segment, so that records cross both kinds of page header. */
const start = fc.nat(1000).map((words) => (2 * WAL_SEGMENT_SIZE - 8 * words) as Lsn);

function encode(startLsn: Lsn, records: readonly WalRecord[]): { log: Buffer; ends: Lsn[] } {
  const encoder = new LogEncoder({ systemIdentifier: 7n, timeline: 1 }, { endLsn: startLsn, lastRecordLsn: 64 as Lsn });
  const ends = records.map((each) => encoder.append(each));
  return { log: encoder.take().bytes, ends };
}

test('records come back as they were, though they arrive a page at a time', () => {
  const property = fc.property(start, fc.array(record, { maxLength: 6 }), (startLsn, records) => {
    const { log, ends } = encode(startLsn, records);
    const decoder = new LogDecoder(startLsn, 64 as Lsn);
    const found: [WalRecord, Lsn][] = [];
    for (let offset = 0; offset < log.length;) {
      decoder.feed(log.subarray(offset, (offset += WAL_PAGE_SIZE - ((startLsn + offset) % WAL_PAGE_SIZE))));
      for (let next; (next = decoder.next());) {
        const record = next.decode();
        expect(next.imageCount).toBe(record.blocks.filter(({ image }) => image).length);
        found.push([record, next.endLsn]);
      }
    }
    expect(found).toEqual(records.map((each, index) => [each, ends[index]]));
  });
  fc.assert(property, { seed: 1, numRuns: 40 });
});

test('no record survives a flipped bit', () => {
  const property = fc.property(record, fc.nat(), (original, bit) => {
    const startLsn = (WAL_SEGMENT_SIZE + 64) as Lsn;
    const { log } = encode(startLsn, [original]);
    log[(bit >> 3) % Math.min(log.readUInt32LE(0), WAL_PAGE_SIZE - 64)]! ^= 1 << (bit & 7);
    const decoder = new LogDecoder(startLsn, 64 as Lsn);
    decoder.feed(log);
    try {
      return decoder.next() === undefined;
    } catch (error) {
      return error instanceof InvalidLog;
    }
  });
  fc.assert(property, { seed: 1, numRuns: 200 });
});

test('a sound record that links back to another is refused', () => {
  const startLsn = (WAL_SEGMENT_SIZE + 64) as Lsn;
  const decoder = new LogDecoder(startLsn, 72 as Lsn);
  decoder.feed(encode(startLsn, fc.sample(record, { seed: 1, numRuns: 1 })).log);
  expect(() => decoder.next()).toThrow('incorrect back link at 0/1000040');
});

test('the two ways of computing CRC-32C agree, and give its check value', () => {
  expect(crc32c(Buffer.from('123456789'), 0, 9)).toBe(0xe3069283);
  const input = fc.uint8Array({ minLength: 1024, maxLength: 1024 });
  const property = fc.property(input, fc.nat(1024), (all, cut) => {
    const source = new LogBytes(Buffer.from(all));
    expect(crc32cInLog(source, cut, 1024, crc32cInLog(source, 0, cut))).toBe(crc32c(all, 0, 1024));
  });
  fc.assert(property, { seed: 1, numRuns: 20 });
});

test('segment names count 256 to a group', () => {
  expect(segmentFileName(0x1ab)).toBe('0000000100000001000000AB');
  expect(parseSegmentFileName('0000000100000001000000AB')).toBe(0x1ab);
});
