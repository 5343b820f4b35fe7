import type { BlockNumber } from '@quintet/runtime';
import type { Fork, RelFileNode } from '../page/page.ts';
import type { BlockReference } from '../wal/record.ts';

/** Which page a record is to change. */
export interface PageAddress {
  readonly node: RelFileNode;
  readonly fork: Fork;
  readonly block: BlockNumber;
}

export function referTo(id: number, address: PageAddress, data?: Buffer, willInit = false): BlockReference {
  return { id, node: address.node, fork: address.fork, block: address.block, willInit, data, image: undefined };
}
