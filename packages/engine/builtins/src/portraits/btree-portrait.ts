/** A page of a B-tree, with its keys as text. */
import { retrying } from '@quintet/concurrency';
import {
  BTREE_METAPAGE,
  BTreeFlag,
  btreeFlags,
  type BTreeItemPortrait,
  btreeLevel,
  type BTreePortrait,
  firstDataLine,
  freeSpace,
  hasBTreeFlag,
  heapTidsOf,
  HIGH_KEY_LINE,
  indexTupleKeyCount,
  isNewPage,
  isRightmost,
  itemPosition,
  leftSibling,
  LineState,
  lineState,
  metapageRoot,
  NO_BTREE_PAGE,
  pageLsn,
  pivotChild,
  rightSibling,
  tidBlock,
  tidOffset,
} from '@quintet/format';
import type { Oid, Task } from '@quintet/runtime';
import type { Int8 } from '@quintet/types';
import { blockNumber, openBTree } from '../extensions/open-relation.ts';
import { linesOf } from '../extensions/pageinspect/raw-pages.ts';
import type { SessionEnvironment } from '../session-environment.ts';
import { copyOfBlock, flagNames, valueTexts } from './stored-text.ts';

const FLAGS = {
  ROOT: BTreeFlag.root,
  LEAF: BTreeFlag.leaf,
  DELETED: BTreeFlag.deleted,
  HALF_DEAD: BTreeFlag.halfDead,
  HAS_GARBAGE: BTreeFlag.hasGarbage,
  INCOMPLETE_SPLIT: BTreeFlag.incompleteSplit,
};

/** The metapage's number stands for the root that it names. An empty tree has none. */
export function* btreePortrait(oid: Oid, wanted: Int8, env: SessionEnvironment): Task<BTreePortrait | undefined> {
  const { file, layout, order } = yield* openBTree(oid, env);
  return yield* retrying(() => {
    const block = blockNumber(wanted) || metapageRoot(file.main.page(BTREE_METAPAGE));
    const page = block === NO_BTREE_PAGE ? undefined : copyOfBlock(file, block);
    if (!page || isNewPage(page)) return undefined;
    const { view } = page;
    const keyAt = (line: number): BTreeItemPortrait['key'] => {
      const tuple = itemPosition(page, line);
      return valueTexts(layout, page, tuple, indexTupleKeyCount(view, tuple, order.keyCount), env);
    };
    const itemAt = (line: number): BTreeItemPortrait => {
      const tuple = itemPosition(page, line);
      const target = hasBTreeFlag(page, BTreeFlag.leaf)
        ? { tids: heapTidsOf(view, tuple).map((tid) => [tidBlock(tid), tidOffset(tid)] as const) }
        : { child: pivotChild(view, tuple) };
      return { line, key: keyAt(line), dead: lineState(page, line) === LineState.dead, ...target };
    };
    const isGone = hasBTreeFlag(page, BTreeFlag.ignored);
    const lines = isGone ? [] : linesOf(page).filter((line) => line >= firstDataLine(page));
    return {
      block,
      lsn: pageLsn(page),
      level: btreeLevel(page),
      left: leftSibling(page),
      right: rightSibling(page),
      freeBytes: freeSpace(page),
      flags: flagNames(btreeFlags(page), FLAGS),
      highKey: isGone || isRightmost(page) ? undefined : keyAt(HIGH_KEY_LINE),
      items: lines.map(itemAt),
    };
  });
}
