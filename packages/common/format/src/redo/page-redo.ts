/**
 * Applying a record to one of its pages.
 *
 * A page that redo cannot trust must not stop replay, or one bad block would take the whole database down. It is
 * marked as damaged instead. Reading it then fails, until an image or a fresh start of the page heals it.
 */
import { assert, type Logger, type Lsn } from '@quintet/runtime';
import { isMarkedDamaged, markDamaged } from '../page/checksum.ts';
import { forkPath } from '../page/fork-path.ts';
import { isNewPage, maskPage, pageLsn, setPageLsn } from '../page/page-header.ts';
import { Fork, type Page, PAGE_SIZE, pageOver } from '../page/page.ts';
import { formatLsn } from '../wal/lsn.ts';
import { restoreImage } from '../wal/record-codec.ts';
import type { BlockReference, PageImage, WalRecord } from '../wal/record.ts';
import type { ResourceManager } from './resource-manager.ts';
import { RESOURCE_MANAGERS } from './resource-managers.ts';

/** Whether redo needs nothing of the page's old contents, which a crash may have torn. */
export function overwritesPage(block: BlockReference): boolean {
  return block.willInit || block.image?.apply === true;
}

/** Returns whether the page changed. */
export function redoPage(record: WalRecord, endLsn: Lsn, block: BlockReference, page: Page, logger: Logger): boolean {
  const { image } = block;
  if (image?.apply) {
    restoreImage(image, page);
    if (!isNewPage(page)) setPageLsn(page, endLsn);
    return true;
  }
  if (block.willInit) page.bytes.fill(0);
  else if (isMarkedDamaged(page) || pageLsn(page) >= endLsn) return false;
  else if (block.fork === Fork.main && isNewPage(page)) {
    // Without full_page_writes this is routine: a later record has cut or dropped the file, and will do so again.
    markDamaged(page);
    return true;
  }

  try {
    const manager = RESOURCE_MANAGERS[record.resourceManager];
    assert(manager, `unknown resource manager ${record.resourceManager}`);
    manager.redo(record, block, page);
    setPageLsn(page, endLsn);
    assert(!image || matchesImage(manager, block, page, image), "the page differs from the frontend's");
  } catch (error) {
    const where = { file: forkPath(block.node, block.fork), block: block.block, lsn: formatLsn(endLsn) };
    logger.error({ err: error, ...where }, 'could not replay a record, so its page is marked as damaged');
    markDamaged(page);
  }
  return true;
}

/** For `wal_consistency_checking`. */
function matchesImage(
  manager: ResourceManager,
  { block, fork }: BlockReference,
  page: Page,
  image: PageImage,
): boolean {
  const replayed = pageOver(Buffer.from(page.bytes));
  const original = pageOver(Buffer.alloc(PAGE_SIZE));
  restoreImage(image, original);
  for (const copy of [replayed, original]) {
    if (fork === Fork.main && manager.mask) manager.mask(copy, block);
    else maskPage(copy);
  }
  return replayed.bytes.equals(original.bytes);
}
