/**
 *     RelFileNode    0 tablespace    4 database    8 relation
 */
import type { Oid } from '@quintet/runtime';
import type { RelFileNode } from '../page/page.ts';

export const REL_FILE_NODE_SIZE = 12;

export function readRelFileNode(bytes: Buffer, offset: number): RelFileNode {
  return {
    tablespace: bytes.readUInt32LE(offset) as Oid,
    database: bytes.readUInt32LE(offset + 4) as Oid,
    relation: bytes.readUInt32LE(offset + 8) as Oid,
  };
}

/** Returns the offset after the node. */
export function writeRelFileNode(bytes: Buffer, offset: number, node: RelFileNode): number {
  bytes.writeUInt32LE(node.tablespace, offset);
  bytes.writeUInt32LE(node.database, offset + 4);
  return bytes.writeUInt32LE(node.relation, offset + 8);
}

export function sameRelFileNode(first: RelFileNode, second: RelFileNode): boolean {
  return (
    first.relation === second.relation && first.database === second.database && first.tablespace === second.tablespace
  );
}
