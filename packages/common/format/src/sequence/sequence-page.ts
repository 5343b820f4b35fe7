/**
 * A sequence is one page with one frozen tuple, which each record replaces whole.
 *
 *     the tuple's columns   | last_value (8) | log_cnt (8) | is_called (1) |
 *     the record            | tablespace (4) | database (4) | relation (4) | the tuple |
 */
import type { Xid } from '@quintet/runtime';
import { HeapTuple, Infomask } from '../heap/heap-tuple.ts';
import { FROZEN_XID } from '../heap/xid-order.ts';
import { appendItem, itemBytes } from '../page/line-pointers.ts';
import { initPage, maskPage, pageSpecial } from '../page/page-header.ts';
import type { Page } from '../page/page.ts';
import { makeTid, writeTid } from '../page/tid.ts';
import { type PageAddress, referTo } from '../redo/page-address.ts';
import type { ResourceManager } from '../redo/resource-manager.ts';
import { ResourceManagerId, type WalRecord } from '../wal/record.ts';

const MAGIC = 0x1717;
const NODE_SIZE = 12;
const Column = { lastValue: 24, logCount: 32, isCalled: 40, end: 41 } as const;
const COLUMN_COUNT = 3;

export interface SequenceState {
  lastValue: bigint;
  /** How many more values the log already covers. */
  logCount: number;
  /** False until `lastValue` itself has been handed out. */
  isCalled: boolean;
}

export function sequenceRecord(xid: Xid, address: PageAddress, lastValue: bigint, isCalled: boolean): WalRecord {
  const main = Buffer.alloc(NODE_SIZE + Column.end);
  main.writeUInt32LE(address.node.tablespace, 0);
  main.writeUInt32LE(address.node.database, 4);
  main.writeUInt32LE(address.node.relation, 8);
  const tuple = main.subarray(NODE_SIZE);
  tuple.writeUInt32LE(FROZEN_XID, HeapTuple.xmin);
  writeTid(tuple, HeapTuple.ctid, makeTid(0, 1));
  tuple.writeUInt16LE(COLUMN_COUNT, HeapTuple.infomask2);
  tuple.writeUInt16LE(Infomask.xminFrozen | Infomask.xmaxInvalid, HeapTuple.infomask);
  tuple[HeapTuple.headerSize] = Column.lastValue;
  tuple.writeBigInt64LE(lastValue, Column.lastValue);
  tuple[Column.isCalled] = Number(isCalled);
  const blocks = [referTo(0, address, undefined, true)];
  return { resourceManager: ResourceManagerId.sequence, info: 0, xid, blocks, main };
}

export function readSequencePage(page: Page): SequenceState {
  const tuple = itemBytes(page, 1);
  return {
    lastValue: tuple.readBigInt64LE(Column.lastValue),
    logCount: Number(tuple.readBigInt64LE(Column.logCount)),
    isCalled: tuple[Column.isCalled] !== 0,
  };
}

export const SEQUENCE_MANAGER: ResourceManager = {
  name: 'Sequence',
  redo(record, _block, page) {
    initPage(page, 4);
    page.view.setUint32(pageSpecial(page), MAGIC, true);
    appendItem(page, record.main.subarray(NODE_SIZE));
  },
  mask: maskPage,
};
