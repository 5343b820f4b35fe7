/** Finds and locks the relation that an inspection function was asked about. TOAST tables and their indexes count. */
import { BTree, type Heap, type IndexFile, type RelationFile } from '@quintet/access';
import { LockMode } from '@quintet/concurrency';
import { type Oid, SqlError, type Task } from '@quintet/runtime';
import { type Int8, NO_TYPMOD, TypeOid } from '@quintet/types';
import type { SessionEnvironment } from '../session-environment.ts';

/** An OID, or a name as text. */
export type RelationArgument = Oid | string;

export interface OpenRelation {
  readonly oid: Oid;
  readonly name: string;
  /** Undefined if it has no pages. */
  readonly file?: RelationFile;
  /** Of a table, or the table of an index. */
  readonly heap?: Heap;
  readonly index?: IndexFile;
  /** The same, if it is a B-tree. */
  readonly tree?: BTree;
}

const LAST_BLOCK = 0xfffffffe;

export function* openRelation(
  argument: RelationArgument,
  env: SessionEnvironment,
  mode: LockMode = LockMode.accessShare,
): Task<OpenRelation> {
  const { catalog, transaction } = env;
  const oid =
    typeof argument === 'string' ? (env.type(TypeOid.regclass).parse(argument, NO_TYPMOD, env) as Oid) : argument;
  const unlocked = catalog.objects.ownerOf(oid);
  if (unlocked) yield* transaction.lock(unlocked.kind === 'index' ? unlocked.table : unlocked.oid, mode);
  if (unlocked?.kind === 'index') yield* transaction.lock(oid, mode);

  const owner = catalog.objects.ownerOf(oid);
  const name = catalog.relationName(oid)?.name;
  if (!owner || name === undefined) throw new SqlError('internal_error', `could not open relation with OID ${oid}`);
  if (catalog.isOtherTemporarySchema(owner.namespace)) {
    throw new SqlError('feature_not_supported', 'cannot access temporary tables of other sessions');
  }
  if (catalog.objects.isPartitioned(oid)) return { oid, name };
  const opened = (heap: Heap, index?: IndexFile): OpenRelation => ({
    oid,
    name,
    heap,
    index,
    tree: index instanceof BTree ? index : undefined,
    file: (index ?? heap).file,
  });
  if (owner.kind === 'index') return opened(catalog.heap(owner.table), catalog.index(oid));
  if (owner.kind === 'sequence') return { oid, name, file: catalog.sequence(oid).file };
  if (owner.kind !== 'table') return { oid, name };
  const heap = catalog.heap(owner.oid);
  return oid === owner.oid
    ? opened(heap)
    : opened(heap.toast!.heap, oid === owner.toast!.oid ? undefined : heap.toast!.index);
}

export function* openHeap(argument: RelationArgument, env: SessionEnvironment, mode?: LockMode): Task<Heap> {
  const { name, heap, index } = yield* openRelation(argument, env, mode);
  if (heap && !index) return heap;
  throw new SqlError('wrong_object_type', `relation "${name}" is of wrong relation kind`);
}

export function* openBTree(argument: RelationArgument, env: SessionEnvironment): Task<BTree> {
  const { name, tree } = yield* openRelation(argument, env);
  if (tree) return tree;
  throw new SqlError('wrong_object_type', `"${name}" is not a btree index`);
}

export function blockNumber(block: Int8): number {
  if (block < 0 || block > LAST_BLOCK) throw new SqlError('invalid_parameter_value', 'invalid block number');
  return Number(block);
}
