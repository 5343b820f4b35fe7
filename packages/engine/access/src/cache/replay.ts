/**
 * Keeps the cache of a frontend that only reads up to date with the log, by the same redo that the buffer pool runs.
 * Pages that it does not hold cost nothing: they come from the buffer pool when somebody wants them.
 */
import {
  Heap2Operation,
  isMarkedDamaged,
  parseStorageChange,
  redoPage,
  type RelFileNode,
  RESOURCE_MANAGERS,
  ResourceManagerId,
  TruncateFlag,
  type WalRecord,
} from '@quintet/format';
import type { Logger, Lsn } from '@quintet/runtime';
import type { RelationFile } from './relation-file.ts';

/** `find` gives the files that have been opened. */
export function replayOnCache(
  record: WalRecord,
  endLsn: Lsn,
  find: (node: RelFileNode) => RelationFile | undefined,
  logger: Logger,
): void {
  const movesTuples =
    record.resourceManager === ResourceManagerId.heap2 && (record.info & 0x70) === Heap2Operation.prune;
  for (const block of record.blocks) {
    const fork = find(block.node)?.forks[block.fork];
    fork?.noteReplayedBlock(block.block);
    fork?.replay(block.block, (found) => {
      const frame = movesTuples ? fork.unshared(found) : found;
      redoPage(record, endLsn, block, frame, logger);
      if (isMarkedDamaged(frame)) fork.evict(frame);
    });
  }
  for (const change of RESOURCE_MANAGERS[record.resourceManager]?.impliedChanges?.(record) ?? []) {
    find(change.node)?.visibilityMap.replay(change.block, (frame) => change.apply(frame));
  }
  const change = parseStorageChange(record);
  const file = change && find(change.node);
  if (!file) return;
  if (change.kind === 'create') file.forks[change.fork]!.cut(0, endLsn);
  else if (change.flags === TruncateFlag.visibilityMap) file.visibilityMap.cut(0, endLsn);
  else file.cut(change.blocks, endLsn);
}
