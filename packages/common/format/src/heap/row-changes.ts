/** What the heap's records say happened to rows, apart from where on which page. */
import { ResourceManagerId, type WalRecord } from '../wal/record.ts';
import { DELETE_IS_SUPER, HEAP_OPERATION_MASK, HeapOperation, INSERT_IS_SPECULATIVE } from './heap-records.ts';
import { Heap2Operation, multiInsertBodies } from './heap2-records.ts';

export interface RowChange {
  /** A row that is inserted `on trial` counts only if a `confirm` follows. */
  readonly kind: 'insert' | 'on trial' | 'confirm' | 'update' | 'delete';
  /** The new tuple, from its `infomask2` on. */
  readonly body?: Buffer | undefined;
}

export function rowChangesOf(record: WalRecord): RowChange[] {
  const { resourceManager, info, blocks, main } = record;
  const operation = info & HEAP_OPERATION_MASK;
  if (resourceManager === ResourceManagerId.heap2 && operation === Heap2Operation.multiInsert)
    return multiInsertBodies(record).map((body) => ({ kind: 'insert', body }));
  if (resourceManager !== ResourceManagerId.heap) return [];
  switch (operation) {
    case HeapOperation.insert:
      return [{ kind: main[2]! & INSERT_IS_SPECULATIVE ? 'on trial' : 'insert', body: blocks[0]!.data }];
    case HeapOperation.confirm:
      return [{ kind: 'confirm' }];
    case HeapOperation.update:
    case HeapOperation.hotUpdate:
      return [{ kind: 'update', body: blocks[0]!.data }];
    case HeapOperation.delete:
      return main[7]! & DELETE_IS_SUPER ? [] : [{ kind: 'delete' }];
    default:
      return [];
  }
}
