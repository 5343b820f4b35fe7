import type { BlockNumber } from '@quintet/runtime';
import type { Fork, Page, RelFileNode } from '../page/page.ts';
import type { BlockReference, WalRecord } from '../wal/record.ts';

/** A change to a page that the record does not list among its blocks, such as clearing visibility-map bits. */
export interface ImpliedChange {
  readonly node: RelFileNode;
  readonly fork: Fork;
  readonly block: BlockNumber;
  /** Idempotent, leaves the page's LSN alone, and accepts a page of zeros. */
  apply(page: Page): void;
}

/**
 * How one kind of record changes pages. The frontend makes its changes through the very functions that the
 * buffer pool replays them with, so the two copies cannot drift apart.
 */
export interface ResourceManager {
  readonly name: string;
  /**
   * Applies `record` to one of its blocks, without looking at any other page. The caller has seen to images
   * and to the comparison of LSNs, zeroes a `willInit` page first, and stamps the page's LSN afterwards.
   */
  redo(record: WalRecord, block: BlockReference, page: Page): void;
  /** To be applied whether or not the record's own blocks needed redo. */
  impliedChanges?(record: WalRecord): readonly ImpliedChange[];
  /** Blanks the fields that WAL omits, so that two copies of a page can be compared. */
  mask?(page: Page, block: BlockNumber): void;
}
