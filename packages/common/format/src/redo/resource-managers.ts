import { BTREE_MANAGER } from '../btree/btree-manager.ts';
import { GENERIC_MANAGER } from '../generic/generic-record.ts';
import { HEAP_MANAGER } from '../heap/heap-records.ts';
import { HEAP2_MANAGER } from '../heap/heap2-records.ts';
import { SEQUENCE_MANAGER } from '../sequence/sequence-page.ts';
import { ResourceManagerId } from '../wal/record.ts';
import type { ResourceManager } from './resource-manager.ts';

/** The resource managers whose records change relations' pages. */
export const RESOURCE_MANAGERS: Readonly<Partial<Record<ResourceManagerId, ResourceManager>>> = {
  [ResourceManagerId.heap]: HEAP_MANAGER,
  [ResourceManagerId.heap2]: HEAP2_MANAGER,
  [ResourceManagerId.btree]: BTREE_MANAGER,
  [ResourceManagerId.sequence]: SEQUENCE_MANAGER,
  [ResourceManagerId.generic]: GENERIC_MANAGER,
};
