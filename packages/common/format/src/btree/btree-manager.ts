import { AssertionFailure } from '@quintet/runtime';
import { LineState, lineCount, setLineState } from '../page/line-pointers.ts';
import { maskPage } from '../page/page-header.ts';
import type { Page } from '../page/page.ts';
import type { ResourceManager } from '../redo/resource-manager.ts';
import type { BlockReference, WalRecord } from '../wal/record.ts';
import { BTreeFlag, hasBTreeFlag, setBTreeFlag } from './btree-page.ts';
import { BTreeOperation } from './btree-record.ts';
import { redoInsert, redoNewRoot, redoSplit } from './insertion-records.ts';
import { redoDeduplication, redoRemoval } from './leaf-records.ts';
import { BTREE_METAPAGE, decodeMetadata, initMetapage } from './metapage.ts';
import { redoMarkHalfDead, redoUnlink } from './page-deletion-records.ts';

function redo(record: WalRecord, block: BlockReference, page: Page): void {
  // Whatever the record, it carries the whole of the new metadata.
  if (block.block === BTREE_METAPAGE) return initMetapage(page, decodeMetadata(block.data!));
  switch (record.info & 0xf0) {
    case BTreeOperation.insertLeaf:
    case BTreeOperation.insertUpper:
    case BTreeOperation.insertWithMetapage:
    case BTreeOperation.insertIntoPostingList:
      return redoInsert(record, block, page);
    case BTreeOperation.splitLeft:
    case BTreeOperation.splitRight:
      return redoSplit(record, block, page);
    case BTreeOperation.newRoot:
      return redoNewRoot(record, block, page);
    case BTreeOperation.deduplicate:
      return redoDeduplication(block, page);
    case BTreeOperation.delete:
    case BTreeOperation.vacuum:
      return redoRemoval(record, block, page);
    case BTreeOperation.markHalfDead:
      return redoMarkHalfDead(record, block, page);
    case BTreeOperation.unlink:
    case BTreeOperation.unlinkWithMetapage:
      return redoUnlink(record, block, page);
    default:
      throw new AssertionFailure(`unknown B-tree record ${record.info}`);
  }
}

/** Scans mark entries dead without logging it. */
function mask(page: Page): void {
  maskPage(page);
  if (!hasBTreeFlag(page, BTreeFlag.leaf) || hasBTreeFlag(page, BTreeFlag.deleted)) return;
  setBTreeFlag(page, BTreeFlag.hasGarbage, false);
  for (let line = lineCount(page); line >= 1; line--) setLineState(page, line, LineState.normal);
}

export const BTREE_MANAGER: ResourceManager = { name: 'Btree', redo, mask };
