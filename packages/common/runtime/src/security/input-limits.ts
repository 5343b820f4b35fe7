/** How much a client may send at once. V8 ends the process when its heap is full, so the limits follow the heap's size. */
import { getHeapStatistics } from 'node:v8';

/** Just under the longest string that V8 can make. */
const MAX_MESSAGE_BYTES = 500 * 1024 * 1024;
/** A text is held several times over while it is parsed, at up to two bytes a character. */
const HEAP_BYTES_PER_MESSAGE_BYTE = 8;
const HEAP_BYTES_PER_TOKEN = 2048;

export function largestMessageBytes(): number {
  return Math.min(MAX_MESSAGE_BYTES, Math.floor(getHeapStatistics().heap_size_limit / HEAP_BYTES_PER_MESSAGE_BYTE));
}

/** The words, constants and signs in one text of SQL. Each becomes a node in several trees. */
export function mostSqlTokens(): number {
  return Math.floor(getHeapStatistics().heap_size_limit / HEAP_BYTES_PER_TOKEN);
}
