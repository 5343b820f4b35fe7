/** Rows on disk, divided by the hash of a key, so that equal keys meet again in a part that is small enough for memory. */
import { SpillFile } from '@quintet/access';
import type { TemporaryFiles } from '@quintet/runtime';
import type { DataType, Value } from '@quintet/types';

export const PARTITION_COUNT = 32;
/** A part that is still too large at this depth is mostly one key, which no hash will divide. */
export const MAX_DEPTH = 4;

function hashOf(key: string, depth: number): number {
  let hash = 0x811c9dc5 ^ Math.imul(depth, 0x9e3779b9);
  for (let index = 0; index < key.length; index++) hash = Math.imul(hash ^ key.charCodeAt(index), 0x01000193);
  return Math.imul(hash ^ (hash >>> 15), 0x85ebca6b) >>> 16;
}

export class Partitions {
  readonly files: readonly SpillFile[];

  constructor(
    fileSystem: TemporaryFiles,
    types: readonly DataType[],
    readonly depth: number,
  ) {
    this.files = Array.from({ length: PARTITION_COUNT }, () => new SpillFile(fileSystem, types));
  }

  add(key: unknown, row: readonly Value[]): void {
    this.files[hashOf(String(key), this.depth) % PARTITION_COUNT]!.append(row);
  }

  close(): void {
    for (const file of this.files) file.close();
  }
}
