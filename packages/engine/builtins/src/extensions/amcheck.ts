/** amcheck: whether an index or a table is sound. */
import {
  type BTree,
  type BuildSource,
  TOAST_KEYS,
  verifyAllIndexed,
  verifyHeapPage,
  verifyTree,
} from '@quintet/access';
import { LockMode } from '@quintet/concurrency';
import { indexSource } from '@quintet/executor';
import { Visibility } from '@quintet/format';
import { invalidParameter, type Oid, SqlError, type Task } from '@quintet/runtime';
import type { Int8, Row } from '@quintet/types';
import type { SessionEnvironment } from '../session-environment.ts';
import type { ExtensionModule } from './interface/module.ts';
import { openRelation } from './open-relation.ts';

const SKIPPED_PAGES = new Map([
  ['none', 0],
  ['all-visible', Visibility.allVisible],
  ['all-frozen', Visibility.allFrozen],
]);

function sourceOf(oid: Oid, env: SessionEnvironment): BuildSource {
  const definition = env.catalog.objects.find(oid);
  if (definition?.kind !== 'index') return { ...TOAST_KEYS, memoryBytes: 0 };
  const table = env.catalog.relation(definition.table);
  const index = table.indexes.find((each) => each.oid === oid);
  if (!index?.valid) {
    throw new SqlError('feature_not_supported', `cannot check index "${definition.name}"`, {
      detail: 'Index is not valid.',
    });
  }
  return indexSource(env.catalog, oid, env);
}

export function* checkIndex(
  oid: Oid,
  mode: LockMode,
  allIndexed: boolean,
  fromRoot: boolean,
  env: SessionEnvironment,
): Task<string> {
  const { name, heap, index, tree } = yield* openRelation(oid, env, mode);
  if (index && !tree)
    throw new SqlError('feature_not_supported', 'only B-Tree indexes are supported as targets for verification');
  if (!tree) throw new SqlError('wrong_object_type', `"${name}" is not an index`);
  function* verify(tree: BTree): Task<void> {
    const source = sourceOf(oid, env);
    const snapshot = env.transaction.latestSnapshot();
    try {
      yield* verifyTree(tree, snapshot, fromRoot);
      if (allIndexed) yield* verifyAllIndexed(tree, heap!, source, snapshot);
    } finally {
      env.transaction.releaseSnapshot(snapshot);
    }
  }
  // The index's expressions are its owner's code, which must not get the rights of whoever checks it.
  const owner = env.catalog.objects.ownerOf(oid)!;
  yield* env.identity.asOwnerOf(owner.kind === 'index' ? owner.table : owner.oid, verify(tree));
  return '';
}

function* checkHeap(
  ...[oid, stop, toast, skipName, from, to, env]: [
    Oid | null,
    boolean | null,
    boolean | null,
    string | null,
    Int8 | null,
    Int8 | null,
    SessionEnvironment,
  ]
): Task<Row[]> {
  for (const [name, value] of Object.entries({
    relation: oid,
    on_error_stop: stop,
    check_toast: toast,
    skip: skipName,
  })) {
    if (value === null) throw invalidParameter(`${name} cannot be null`);
  }
  const skip = SKIPPED_PAGES.get(skipName!.toLowerCase());
  if (skip === undefined) throw invalidParameter('invalid skip option');
  const { name, file, heap, index } = yield* openRelation(oid!, env);
  if (!file || index) throw new SqlError('wrong_object_type', `cannot check relation "${name}"`);
  const blocks = heap ? yield* heap.blocks() : 0;
  for (const [which, block] of Object.entries({ starting: from, ending: to })) {
    if (blocks > 0 && block !== null && (block < 0 || block >= blocks)) {
      throw invalidParameter(`${which} block number must be between 0 and ${blocks - 1}`);
    }
  }
  const rows: Row[] = [];
  const { slice } = env.transaction.backend;
  for (
    let block = Number(from ?? 0);
    blocks > 0 && block <= (to ?? blocks - 1) && !(stop && rows.length > 0);
    block++
  ) {
    const faults = yield* verifyHeapPage(heap!, block, { skip, toast: toast! });
    rows.push(...faults.map(({ line, column, message }) => [block, line, column ?? null, message]));
    if (slice.expired) yield* slice.pause();
  }
  return rows;
}

export const AMCHECK: ExtensionModule = {
  name: 'amcheck',
  version: '1.3',
  comment: 'check tables and indexes for damage',
  functions: [
    {
      signature: 'bt_index_check(index regclass, heapallindexed bool = false)',
      returns: 'void',
      *body(oid: Oid, allIndexed: boolean, env: SessionEnvironment) {
        return yield* checkIndex(oid, LockMode.accessShare, allIndexed, false, env);
      },
    },
    {
      signature: 'bt_index_parent_check(index regclass, heapallindexed bool = false, rootdescend bool = false)',
      returns: 'void',
      *body(oid: Oid, allIndexed: boolean, fromRoot: boolean, env: SessionEnvironment) {
        return yield* checkIndex(oid, LockMode.share, allIndexed, fromRoot, env);
      },
    },
    {
      signature: `verify_heapam(relation regclass, on_error_stop bool = false, check_toast bool = false, skip text = none,
      startblock int8 = null, endblock int8 = null)`,
      returns: 'setof blkno int8, offnum int4, attnum int4, msg text',
      acceptsNulls: true,
      body: checkHeap,
    },
  ],
};
