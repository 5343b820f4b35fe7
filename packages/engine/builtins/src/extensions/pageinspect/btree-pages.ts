/** The metapage, pages and items of a B-tree. */
import {
  BTREE_METAPAGE,
  BTREE_SPECIAL_SIZE,
  BTreeFlag,
  Fork,
  IndexInfo,
  IndexTuple,
  LineState,
  PAGE_SIZE,
  PIVOT_HEAP_TID_SPACE,
  type Page,
  TRUNCATED_TID,
  btreeFlags,
  btreeLevel,
  entryKeySize,
  firstDataLine,
  freeSpace,
  hasBTreeFlag,
  heapTidsOf,
  indexTupleHeapTid,
  indexTupleInfo,
  isNewPage,
  isPivot,
  isPostingList,
  isSoundIndexTuple,
  itemLength,
  itemPosition,
  leftSibling,
  lineState,
  pageSpecial,
  readMetapage,
  readTid,
  rightSibling,
} from '@quintet/format';
import { SqlError, type Task } from '@quintet/runtime';
import { type Int8, type Row, TypeOid, NO_TYPMOD, arrayOf } from '@quintet/types';
import type { SessionEnvironment } from '../../session-environment.ts';
import type { ExtensionFunction } from '../interface/module.ts';
import { blockNumber, openBTree } from '../open-relation.ts';
import { copyOfPage, linesOf, pageFrom } from './raw-pages.ts';

const ITEM_COLUMNS = `setof itemoffset int2, ctid tid, itemlen int2, nulls bool, vars bool, data text, dead bool, htid tid,
  tids tid[]`;

function* metadata(index: string, env: SessionEnvironment): Task<Row> {
  const { file } = yield* openBTree(index, env);
  const meta = readMetapage(pageFrom((yield* copyOfPage(file, Fork.main, BTREE_METAPAGE))!));
  const { root, level, fastRoot, fastLevel } = meta;
  return [
    meta.magic,
    meta.version,
    root,
    level,
    fastRoot,
    fastLevel,
    meta.deletedPages,
    meta.tuples,
    meta.allEqualImage,
  ];
}

function* treePage(index: string, block: Int8, env: SessionEnvironment): Task<Page> {
  const { file } = yield* openBTree(index, env);
  if (blockNumber(block) === BTREE_METAPAGE) throw new SqlError('invalid_parameter_value', 'block 0 is a meta page');
  const bytes = yield* copyOfPage(file, Fork.main, Number(block));
  if (!bytes) throw new SqlError('internal_error', 'block number out of range');
  return pageFrom(bytes);
}

function kindOf(page: Page): string {
  if (hasBTreeFlag(page, BTreeFlag.deleted)) return hasBTreeFlag(page, BTreeFlag.leaf) ? 'd' : 'D';
  if (hasBTreeFlag(page, BTreeFlag.halfDead)) return 'e';
  return hasBTreeFlag(page, BTreeFlag.leaf) ? 'l' : hasBTreeFlag(page, BTreeFlag.root) ? 'r' : 'i';
}

function* statistics(index: string, block: Int8, env: SessionEnvironment): Task<Row> {
  const page = yield* treePage(index, block, env);
  const lines = hasBTreeFlag(page, BTreeFlag.deleted) ? [] : linesOf(page);
  const dead = lines.filter((line) => lineState(page, line) === LineState.dead).length;
  const averageSize = Math.floor(lines.reduce((sum, line) => sum + itemLength(page, line), 0) / (lines.length || 1));
  return [
    block,
    env.type(TypeOid.char).parse(kindOf(page), NO_TYPMOD, env),
    ...[lines.length - dead, dead, averageSize, PAGE_SIZE, freeSpace(page)],
    ...[leftSibling(page), rightSibling(page), btreeLevel(page), btreeFlags(page)],
  ];
}

function describeItem(page: Page, line: number): Row {
  if (!isSoundIndexTuple(page, line)) throw new SqlError('index_corrupted', `invalid tuple at offset number ${line}`);
  const { bytes, view } = page;
  const tuple = itemPosition(page, line);
  const info = indexTupleInfo(view, tuple);
  const hasNulls = (info & IndexInfo.hasNulls) !== 0;
  const heapTid = indexTupleHeapTid(view, tuple);
  const start = hasNulls ? IndexTuple.dataWithNulls : IndexTuple.dataWithoutNulls;
  const end =
    entryKeySize(view, tuple) - (isPivot(view, tuple) && heapTid !== TRUNCATED_TID ? PIVOT_HEAP_TID_SPACE : 0);
  const separates = !hasBTreeFlag(page, BTreeFlag.leaf) || line < firstDataLine(page);
  return [
    ...[line, readTid(view, tuple), info & IndexInfo.sizeMask, hasNulls, (info & IndexInfo.hasVarWidth) !== 0],
    bytes.toString('hex', tuple + start, tuple + end).replace(/..(?!$)/g, '$& '),
    separates ? null : lineState(page, line) === LineState.dead,
    heapTid === TRUNCATED_TID ? null : heapTid,
    isPostingList(view, tuple) ? arrayOf(heapTidsOf(view, tuple)) : null,
  ];
}

function items(page: Page, what: string, env: SessionEnvironment): Row[] {
  if (!hasBTreeFlag(page, BTreeFlag.deleted)) return linesOf(page).map((line) => describeItem(page, line));
  env.notice({ severity: 'NOTICE', message: `${what} is deleted` });
  return [];
}

function* itemsOfBlock(index: string, block: Int8, env: SessionEnvironment): Task<Row[]> {
  return items(yield* treePage(index, block, env), `page from block ${block}`, env);
}

function itemsOfBytes(bytes: Buffer, env: SessionEnvironment): Row[] {
  const page = pageFrom(bytes);
  const invalid = (message: string): SqlError => new SqlError('invalid_parameter_value', message);
  if (isNewPage(page)) return [];
  if (pageSpecial(page) !== PAGE_SIZE - BTREE_SPECIAL_SIZE) throw invalid('input page is not a valid btree page');
  if (hasBTreeFlag(page, BTreeFlag.meta)) throw invalid('block is a meta page');
  if (hasBTreeFlag(page, BTreeFlag.leaf) && btreeLevel(page) > 0) throw invalid('block is not a valid btree leaf page');
  return items(page, 'page', env);
}

export const BTREE_PAGE_FUNCTIONS: ExtensionFunction[] = [
  {
    signature: 'bt_metap(relname text)',
    returns: `magic int4, version int4, root int8, level int8, fastroot int8, fastlevel int8,
      last_cleanup_num_delpages int8, last_cleanup_num_tuples float8, allequalimage bool`,
    body: metadata,
  },
  {
    signature: 'bt_page_stats(relname text, blkno int8)',
    returns: `blkno int8, type char, live_items int4, dead_items int4, avg_item_size int4, page_size int4, free_size int4,
      btpo_prev int8, btpo_next int8, btpo_level int8, btpo_flags int4`,
    body: statistics,
  },
  { signature: 'bt_page_items(relname text, blkno int8)', returns: ITEM_COLUMNS, body: itemsOfBlock },
  { signature: 'bt_page_items(page bytea)', returns: ITEM_COLUMNS, body: itemsOfBytes },
];
