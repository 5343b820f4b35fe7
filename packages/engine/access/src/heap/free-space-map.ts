/** Keeping and searching the tree of free-space pages. The map is a hint, so a search mends what it finds wrong. */
import {
  FSM_ROOT_LEVEL,
  FSM_SLOTS_PER_PAGE,
  categoryOfFreeSpace,
  categoryOfRequest,
  findFsmSlot,
  fsmBestCategory,
  freeSpaceOfCategory,
  fsmBlock,
  fsmCategory,
  setFsmCategory,
  setNextFsmSlot,
} from '@quintet/format';
import type { ForkFile } from '../cache/fork-file.ts';

/** May stall. */
export function recordFreeSpace(map: ForkFile, block: number, bytes: number): void {
  setCategory(map, 0, block, categoryOfFreeSpace(bytes));
}

/** What the map says of a block, in bytes. May stall. */
export function recordedFreeSpace(map: ForkFile, block: number): number {
  const at = fsmBlock(0, Math.floor(block / FSM_SLOTS_PER_PAGE));
  return at < map.size() ? freeSpaceOfCategory(fsmCategory(map.page(at), block % FSM_SLOTS_PER_PAGE)) : 0;
}

/** After VACUUM, searches start from the front again, so that the table's end can empty. May stall. */
export function rewindFreeSpace(map: ForkFile, block: number): void {
  setNextFsmSlot(map.page(fsmBlock(0, Math.floor(block / FSM_SLOTS_PER_PAGE))), 0);
}

/** A block below `blocks` that is said to have room. May stall. */
export function findFreeSpace(map: ForkFile, bytes: number, blocks: number): number | undefined {
  if (map.size() === 0) return undefined;
  const category = categoryOfRequest(bytes);
  for (let level = FSM_ROOT_LEVEL, index = 0; ;) {
    const page = map.page(fsmBlock(level, index));
    const slot = findFsmSlot(page, category);
    if (slot === undefined) {
      if (level === FSM_ROOT_LEVEL) return undefined;
      setCategory(map, level + 1, index, Math.min(fsmBestCategory(page), category - 1));
    } else {
      if (level === 0) setNextFsmSlot(page, slot + 1);
      index = index * FSM_SLOTS_PER_PAGE + slot;
      if (level-- > 0) continue;
      if (index < blocks) return index;
      setCategory(map, 0, index, 0);
    }
    level = FSM_ROOT_LEVEL;
    index = 0;
  }
}

/** Sets the entry for the `child`th page below `level`, and carries the change to the root. */
function setCategory(map: ForkFile, level: number, child: number, category: number): void {
  for (; level <= FSM_ROOT_LEVEL; level++) {
    const index = Math.floor(child / FSM_SLOTS_PER_PAGE);
    const frame = map.page(fsmBlock(level, index));
    if (setFsmCategory(frame, child % FSM_SLOTS_PER_PAGE, category)) {
      frame.dirty = true;
      map.noteBlock(frame.block);
    }
    category = fsmBestCategory(frame);
    child = index;
  }
}
