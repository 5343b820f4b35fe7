/** Pages that hold one number, for tests that write the log without an engine. */
import type { ClusterLinks } from '@quintet/frontend';
import {
  Fork,
  forkPath,
  initPage,
  PAGE_SIZE,
  pageImageRecord,
  pageOver,
  referTo,
  type RelFileNode,
} from '@quintet/format';
import { type BlockNumber, INVALID_XID, type Lsn } from '@quintet/runtime';

export const TABLE = { tablespace: 1663, database: 5, relation: 20_000 } as RelFileNode;
export const TABLE_PATH = forkPath(TABLE, Fork.main);

const MARK_OFFSET = PAGE_SIZE - 8;

export function markedPage(mark: number): Buffer {
  const page = pageOver(Buffer.alloc(PAGE_SIZE));
  initPage(page, 8);
  page.bytes.writeUInt32LE(mark, MARK_OFFSET);
  return page.bytes;
}

/** Logs an image of the block that holds `mark`, and returns the record's end. */
export function writeMark({ wal }: ClusterLinks, block: number, mark: number): Lsn {
  const reference = referTo(0, { node: TABLE, fork: Fork.main, block: block as BlockNumber });
  reference.image = { bytes: markedPage(mark), holeOffset: 0, holeLength: 0, apply: true };
  return wal.insert(pageImageRecord(INVALID_XID, [reference]));
}

/** The marks of up to `count` blocks, as of all that the writer has logged. A block never written holds zero. */
export async function readMarks(
  links: ClusterLinks,
  first: number,
  count = 1,
  fork: Fork = Fork.main,
): Promise<number[]> {
  const pages = await links.pages.readPages(TABLE, fork, first as BlockNumber, count, links.wal.insertLsn);
  return Array.from({ length: pages.length / PAGE_SIZE }, (_, index) =>
    pages.readUInt32LE(index * PAGE_SIZE + MARK_OFFSET),
  );
}
