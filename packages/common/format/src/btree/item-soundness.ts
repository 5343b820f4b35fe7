import { itemLength, itemPosition } from '../page/line-pointers.ts';
import { PAGE_HEADER_SIZE, maxAlign } from '../page/page-header.ts';
import { PAGE_SIZE, type Page } from '../page/page.ts';
import { BTREE_SPECIAL_SIZE } from './btree-page.ts';
import { IndexInfo, IndexTuple, indexTupleInfo, isPostingList } from './index-tuple.ts';
import { entryKeySize, heapTidCount, postingListSize } from './posting-list.ts';

/** Whether an item of a page that may be damaged lies within it, and agrees with its line pointer about its size. */
export function isSoundIndexTuple(page: Page, line: number): boolean {
  const { view } = page;
  const [tuple, length] = [itemPosition(page, line), itemLength(page, line)];
  if (tuple < PAGE_HEADER_SIZE || tuple !== maxAlign(tuple) || length < IndexTuple.dataWithoutNulls) return false;
  if (tuple + length > PAGE_SIZE - BTREE_SPECIAL_SIZE) return false;
  if ((indexTupleInfo(view, tuple) & IndexInfo.sizeMask) !== length) return false;
  if (!isPostingList(view, tuple)) return true;
  const count = heapTidCount(view, tuple);
  return count > 1 && postingListSize(entryKeySize(view, tuple), count) === length;
}
