/** Changes to one table, with its constraints and its indexes. It holds no state, so all sessions share it. */
import { type Heap, NO_CONFLICT, type Outcome } from '@quintet/access';
import type { Relation, SessionCatalog } from '@quintet/catalog';
import { Snapshot } from '@quintet/concurrency';
import type { Tid } from '@quintet/format';
import type { Oid, Task } from '@quintet/runtime';
import type { Row } from '@quintet/types';
import type { Execution } from '../execution.ts';
import { affectedTwice, followsChanges, lockVersion, serializationFailure } from './concurrent-changes.ts';
import { Constraints, type SparseRow } from './constraints.ts';
import { IndexWriter } from './index-writer.ts';
import { References } from './pending-checks.ts';

function overlay(old: Row, slots: Iterable<number>, row: SparseRow): SparseRow {
  const merged = [...row];
  for (const slot of slots) if (merged[slot] === undefined) merged[slot] = old[slot];
  return merged;
}

export class TableWriter {
  readonly heap: Heap;
  readonly #constraints: Constraints;
  readonly #indexes: readonly IndexWriter[];
  readonly #indexedSlots: readonly number[];
  readonly #references: References | undefined;

  constructor(catalog: SessionCatalog, relation: Relation) {
    this.heap = catalog.heap(relation.oid);
    this.#constraints = new Constraints(catalog, relation);
    this.#indexes = relation.indexes.map((index) => new IndexWriter(catalog, relation, index));
    this.#indexedSlots = [...new Set(this.#indexes.flatMap(({ slots }) => slots))];
    const references = new References(relation);
    this.#references = references.slots.length > 0 ? references : undefined;
  }

  /** Completes a row for insertion, or throws. */
  admit({ options: { env } }: Execution, row: Row): Row {
    const violation = this.#constraints.apply(row, env);
    if (violation) throw this.#constraints.errorFor(violation, row, env);
    return row;
  }

  *insert(execution: Execution, row: Row): Task<Tid> {
    const { snapshot } = execution.options;
    const tid = this.heap.tryInsert(snapshot, row) ?? (yield* this.heap.insert(snapshot, row));
    if (this.#indexes.length > 0) yield* this.#index(execution, row, tid);
    this.#references?.note(execution.options.checks, tid, undefined, row);
    return tid;
  }

  /** `announce` hears which row is about to get its index entries. */
  *insertBatch(execution: Execution, rows: readonly Row[], announce: (index: number) => void): Task<void> {
    const tids = yield* this.heap.insertMany(execution.options.snapshot, rows);
    for (let index = 0; (this.#indexes.length > 0 || this.#references) && index < rows.length; index++) {
      announce(index);
      yield* this.#index(execution, rows[index]!, tids[index]!);
      this.#references?.note(execution.options.checks, tids[index]!, undefined, rows[index]);
    }
  }

  *update(execution: Execution, tid: Tid, row: SparseRow): Task<Outcome> {
    const { heap } = this;
    const { snapshot, env } = execution.options;
    const { slots, generated } = this.#constraints;
    const checked = slots.length > 0 ? overlay(yield* heap.fetch(tid, slots), slots, row) : row;
    const violation = this.#constraints.apply(checked, env);
    if (violation)
      throw this.#constraints.errorFor(violation, overlay(yield* heap.fetch(tid), row.keys(), checked), env);
    for (const { attnum } of generated) row[attnum - 1] = checked[attnum - 1];

    const references = this.#references;
    const old = references && (yield* heap.fetch(tid, references.slots));
    const outcome = heap.tryUpdate(snapshot, tid, row) ?? (yield* heap.update(snapshot, tid, row));
    if (old && outcome.status === 'ok')
      references.note(execution.options.checks, outcome.tid, old, overlay(old, references.slots, row));
    if (outcome.status === 'ok' && outcome.needsIndexEntries && this.#indexes.length > 0) {
      const stored =
        heap.tryFetch(outcome.tid, this.#indexedSlots) ?? (yield* heap.fetch(outcome.tid, this.#indexedSlots));
      yield* this.#index(execution, stored, outcome.tid, undefined, row);
    }
    return outcome;
  }

  *delete({ options: { snapshot, checks } }: Execution, tid: Tid): Task<Outcome> {
    const references = this.#references;
    const old = references && (yield* this.heap.fetch(tid, references.slots));
    const outcome = this.heap.tryDelete(snapshot, tid) ?? (yield* this.heap.delete(snapshot, tid));
    if (old && outcome.status === 'ok') references.note(checks, tid, old, undefined);
    return outcome;
  }

  /**
   * Inserts unless one of the `arbiters` has the key, and otherwise gives the row that has it, locked if `lock` is set.
   * Looking first is not enough, as another may insert meanwhile. So the row is inserted on trial, and taken back if so.
   */
  *insertOrFind(
    execution: Execution,
    row: Row,
    arbiters: readonly Oid[],
    lock: boolean,
  ): Task<{ tid: Tid; inserted: boolean }> {
    const { snapshot } = execution.options;
    for (;;) {
      const rival = yield* this.#findConflict(execution, row, arbiters);
      if (rival !== NO_CONFLICT) {
        if (yield* this.#holds(execution, rival, lock)) return { tid: rival, inserted: false };
        continue;
      }
      const tid = yield* this.heap.insertSpeculatively(snapshot, row);
      const inserted = yield* this.#index(execution, row, tid, arbiters);
      yield* this.heap.settleSpeculation(snapshot, tid, inserted);
      if (!inserted) continue;
      this.#references?.note(execution.options.checks, tid, undefined, row);
      return { tid, inserted };
    }
  }

  *#findConflict({ options: { snapshot, env } }: Execution, row: Row, arbiters: readonly Oid[]): Task<Tid> {
    for (const { index, btree, keysOf } of this.#indexes) {
      const keys = arbiters.includes(index.oid) && keysOf(row, env);
      const rival = keys ? yield* btree.findConflict(snapshot, this.heap, keys) : NO_CONFLICT;
      if (rival !== NO_CONFLICT) return rival;
    }
    return NO_CONFLICT as Tid;
  }

  /** Whether the conflicting row is still there. */
  *#holds(execution: Execution, tid: Tid, lock: boolean): Task<boolean> {
    const { snapshot } = execution.options;
    const strict = !followsChanges(execution);
    if (lock) {
      const { status } = yield* lockVersion(execution, this.heap, tid, {
        mode: 'no key update',
        follow: false,
        wait: true,
      });
      if (status === 'invisible' || status === 'self-modified') throw affectedTwice('ON CONFLICT DO UPDATE');
      if (status !== 'ok' && strict) throw serializationFailure(status);
      if (status !== 'ok') return false;
    }
    if (!strict || (yield* this.heap.isVisible(snapshot, tid))) return true;
    // It may be a row of this very command's, which only the next command would see.
    const next = new Snapshot(snapshot.transaction, snapshot.commandId + 1, snapshot.instant);
    if (yield* this.heap.isVisible(next, tid)) return true;
    throw serializationFailure('updated');
  }

  /** False if one of the `arbiters` may have the key already. For any other unique index that is an error. */
  *#index(execution: Execution, row: Row, tid: Tid, arbiters?: readonly Oid[], assigned?: SparseRow): Task<boolean> {
    const { snapshot, env } = execution.options;
    for (const writer of this.#indexes) {
      const keys = writer.keysOf(row, env);
      if (!keys) continue;
      const { oid, deferral } = writer.index;
      const check = deferral || arbiters?.includes(oid) ? 'report' : 'wait';
      const keyUnchanged = assigned !== undefined && writer.keySlots.every((slot) => assigned[slot] === undefined);
      const rival =
        writer.btree.tryInsert(snapshot, this.heap, keys, tid, check, keyUnchanged) ??
        (yield* writer.btree.insert(snapshot, this.heap, keys, tid, check, keyUnchanged));
      if (rival === NO_CONFLICT) continue;
      if (deferral)
        execution.options.checks.push(writer.laterCheck(this.heap, keys, this.#constraints.names, execution));
      else if (check === 'report') return false;
      else throw writer.duplicate(keys, this.#constraints.names, execution);
    }
    return true;
  }
}
