/**
 * `pg_check_relation`, which `quintet check` calls. It does the work of amcheck and pg_visibility, but needs nothing
 * installed, so it also runs where nothing may be written. It returns damage as rows, and goes on where it can.
 */
import { brokenPromises, type Heap, lastIndexedBlock, verifyHeapPage } from '@quintet/access';
import { LockMode } from '@quintet/concurrency';
import { tidBlock, tidOffset, Visibility } from '@quintet/format';
import { type Oid, SqlError, type Task } from '@quintet/runtime';
import type { CallSite, Implementation, RecordValue } from '@quintet/types';
import { checkIndex } from '../extensions/amcheck.ts';
import { openRelation } from '../extensions/open-relation.ts';
import { type Family, fn, perCall } from '../registry/declare.ts';
import type { SessionEnvironment } from '../session-environment.ts';

/** Beyond that, a list tells no more than that the relation is lost. */
const MAX_FINDINGS = 100;

type Finding = [block: number | null, message: string];

function* noting(findings: Finding[], block: number | null, check: Task<Finding[]>): Task<void> {
  try {
    findings.push(...(yield* check).slice(0, MAX_FINDINGS));
  } catch (error) {
    if (!(error instanceof SqlError) || !['data_corrupted', 'index_corrupted'].includes(error.condition)) throw error;
    const { detail } = error.fields;
    findings.push([block, detail ? `${error.message} (${detail.replace(/\.$/, '')})` : error.message]);
  }
}

function* checkPage(heap: Heap, block: number): Task<Finding[]> {
  const faults = yield* verifyHeapPage(heap, block, { skip: 0, toast: true });
  return faults.map(({ line, message }) => [block, `line ${line}: ${message}`]);
}

function* checkVisibilityMap(heap: Heap, env: SessionEnvironment): Task<Finding[]> {
  const tids = yield* brokenPromises(heap, env.transaction, Visibility.allVisible);
  return tids.map((tid) => [
    tidBlock(tid),
    `line ${tidOffset(tid)}: the visibility map wrongly calls it visible to all`,
  ]);
}

function* checkTree(oid: Oid, env: SessionEnvironment): Task<Finding[]> {
  yield* checkIndex(oid, LockMode.accessShare, true, false, env);
  const { tree, heap } = yield* openRelation(oid, env);
  const last = yield* lastIndexedBlock(tree!, env.transaction);
  const blocks = yield* heap!.blocks();
  return last < blocks ? [] : [[null, `an entry points at block ${last} of a table that has ${blocks} blocks`]];
}

function* findDamage(oid: Oid, env: SessionEnvironment): Task<Finding[]> {
  const { heap, index, tree, name } = yield* openRelation(oid, env);
  if (!heap || (index && !tree)) throw new SqlError('wrong_object_type', `"${name}" is not a table or a B-tree`);
  const findings: Finding[] = [];
  if (tree) yield* noting(findings, null, checkTree(oid, env));
  else {
    const { slice } = env.transaction.backend;
    for (let block = 0, blocks = yield* heap.blocks(); block < blocks && findings.length < MAX_FINDINGS; block++) {
      yield* noting(findings, block, checkPage(heap, block));
      if (slice.expired) yield* slice.pause();
    }
    // That reads tuples as if they were sound. A frontend that replays does not know the writer's horizon.
    if (findings.length === 0 && !env.transaction.manager.cluster.isReplaying)
      yield* noting(findings, null, checkVisibilityMap(heap, env));
  }
  return findings.slice(0, MAX_FINDINGS);
}

function checkRelation({ resultFields: fields }: CallSite): Implementation {
  return function* (oid: Oid, env: SessionEnvironment): Task<RecordValue[]> {
    const owner = env.catalog.objects.ownerOf(oid);
    if (owner) yield* env.transaction.lock(owner.kind === 'index' ? owner.table : owner.oid, LockMode.accessShare);
    // A caller that goes through a list meets relations that have been dropped since.
    if (!env.catalog.objects.ownerOf(oid) && !env.catalog.relationName(oid)) return [];
    return (yield* findDamage(oid, env)).map((values) => ({ fields: fields!, values }));
  };
}

export const RELATION_CHECK: Family = [fn('pg_check_relation(regclass)', perCall(checkRelation), { suspends: true })];
