/**
 * The functions behind the console's pictures. They are built in, so that looking installs nothing, and each answers
 * with one JSON document, so that all that it says of a page is of one instant.
 */
import { pageVisibility, recordedFreeSpace } from '@quintet/access';
import { retrying } from '@quintet/concurrency';
import type { MapsPortrait } from '@quintet/format';
import { type Oid, SqlError, type Task } from '@quintet/runtime';
import type { Int8 } from '@quintet/types';
import { blockNumber, openRelation } from '../extensions/open-relation.ts';
import { type Family, fn } from '../registry/declare.ts';
import type { SessionEnvironment } from '../session-environment.ts';
import { btreePortrait } from './btree-portrait.ts';
import { heapPortrait } from './heap-portrait.ts';

const MAX_MAPPED_BLOCKS = 65536;

function* mapsPortrait(oid: Oid, start: Int8, count: number, env: SessionEnvironment): Task<MapsPortrait> {
  if (count < 0 || count > MAX_MAPPED_BLOCKS)
    throw new SqlError('invalid_parameter_value', `count must be between 0 and ${MAX_MAPPED_BLOCKS}`);
  const { name, file, heap, index } = yield* openRelation(oid, env);
  if (!file || !heap) throw new SqlError('wrong_object_type', `"${name}" is not a table or index`);
  const [first, blocks] = [blockNumber(start), yield* retrying(() => file.main.size())];
  const freeBytes: number[] = [];
  const visibility: number[] = [];
  for (let block = first; block < Math.min(first + count, blocks); block++) {
    freeBytes.push(yield* retrying(() => recordedFreeSpace(file.freeSpaceMap, block)));
    if (!index) visibility.push((yield* pageVisibility(heap, block, false)).bits);
  }
  return { blocks, first, freeBytes, visibility };
}

function* asJson(portrait: Task<object | undefined>): Task<string | null> {
  return JSON.stringify(yield* portrait) ?? null;
}

const SUSPENDS = { suspends: true };

export const PORTRAIT_FUNCTIONS: Family = [
  fn(
    'quintet_heap_page(regclass, int8, int4)',
    (oid: Oid, block: Int8, pid: number, env: SessionEnvironment) => asJson(heapPortrait(oid, block, pid, env)),
    SUSPENDS,
  ),
  fn(
    'quintet_btree_page(regclass, int8)',
    (oid: Oid, block: Int8, env: SessionEnvironment) => asJson(btreePortrait(oid, block, env)),
    SUSPENDS,
  ),
  fn(
    'quintet_page_maps(regclass, int8, int4)',
    (oid: Oid, first: Int8, count: number, env: SessionEnvironment) => asJson(mapsPortrait(oid, first, count, env)),
    SUSPENDS,
  ),
];
