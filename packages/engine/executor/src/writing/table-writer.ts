/** Changes to one physical table, with its constraints and its indexes. It holds no state, so all sessions share it. */
import { type Heap, NO_CONFLICT, type Outcome } from '@quintet/access';
import { publishingRefusal, type Relation, type SessionCatalog } from '@quintet/catalog';
import { Snapshot } from '@quintet/concurrency';
import type { Tid } from '@quintet/format';
import { type Oid, SqlError, type Task } from '@quintet/runtime';
import type { Row } from '@quintet/types';
import type { Execution } from '../execution.ts';
import { affectedTwice, followsChanges, lockVersion, serializationFailure } from './concurrent-changes.ts';
import { Constraints, type SparseRow, type Violation } from './constraints.ts';
import { IndexWriter } from './index-writer.ts';
import { PartitionGuard } from './partition-keys.ts';
import { References } from './pending-checks.ts';
import type { RowHooks } from './row-hooks.ts';
import { rowHooksOf } from '../triggers/trigger-hooks.ts';

function overlay(old: Row, slots: Iterable<number>, row: SparseRow): SparseRow {
  const merged = [...row];
  for (const slot of slots) if (merged[slot] === undefined) merged[slot] = old[slot];
  return merged;
}

/** `skipped` is a hook's doing. A row that `leaves` no longer belongs in its partition, and nothing has been written. */
export type WriteOutcome = Outcome | { readonly status: 'skipped' } | { readonly status: 'leaves'; readonly row: Row };

const SKIPPED = { status: 'skipped' } as const;

const writers = new WeakMap<Relation, TableWriter>();

/** A descriptor is made anew whenever the catalog changes, and so its writer is. */
export function writerOf(catalog: SessionCatalog, table: Oid): TableWriter {
  const relation = catalog.relation(table);
  return writers.get(relation) ?? writers.set(relation, new TableWriter(catalog, relation)).get(relation)!;
}

export class TableWriter {
  readonly heap: Heap;
  readonly hooks: RowHooks | undefined;
  readonly constraints: Constraints;
  readonly #guard: PartitionGuard | undefined;
  /** The columns that the constraints and the guard read. */
  readonly #checkedSlots: readonly number[];
  readonly #indexes: readonly IndexWriter[];
  readonly #indexedSlots: readonly number[];
  readonly #references: References | undefined;
  /** The table is in some publication that could not send all of its changes. */
  readonly #mayRefuse: boolean;

  constructor(
    catalog: SessionCatalog,
    readonly relation: Relation,
  ) {
    this.heap = catalog.heap(relation.oid);
    this.hooks = rowHooksOf(catalog, relation);
    this.constraints = new Constraints(catalog, relation);
    this.#guard = relation.partitionOf ? new PartitionGuard(catalog, relation) : undefined;
    this.#checkedSlots = [...new Set([...this.constraints.slots, ...(this.#guard?.slots ?? [])])];
    this.#indexes = relation.indexes.map((index) => new IndexWriter(catalog, relation, index));
    this.#indexedSlots = [...new Set(this.#indexes.flatMap(({ slots }) => slots))];
    const references = new References(relation);
    this.#references = references.slots.length > 0 ? references : undefined;
    this.#mayRefuse = this.#refusal(catalog, 'update') !== undefined || this.#refusal(catalog, 'delete') !== undefined;
  }

  checkReplicaIdentity(catalog: SessionCatalog, action: 'update' | 'delete'): void {
    const refusal = this.#mayRefuse && this.#refusal(catalog, action);
    if (refusal) throw refusal;
  }

  #refusal({ objects }: SessionCatalog, action: 'update' | 'delete'): SqlError | undefined {
    const table = objects.find(this.relation.oid);
    return table?.kind === 'table' ? publishingRefusal(objects, table, action) : undefined;
  }

  /** Whether a new row has to go through `prepare`, since `admit` cannot wait. */
  get prepares(): boolean {
    return this.hooks?.beforeInsert !== undefined || this.constraints.mayWait;
  }

  /** Completes a row for insertion, or throws. One that was `routed` here is known to belong. */
  admit(execution: Execution, row: Row, routed = false): Row {
    return this.#judge(execution, row, this.constraints.apply(row, execution.options.env), routed);
  }

  #judge({ options: { env } }: Execution, row: Row, violation: Violation | undefined, routed: boolean): Row {
    const { constraints } = this;
    if (violation) throw constraints.errorFor(violation, row, env);
    if (!routed && this.#guard?.admits(row, env) === false) throw constraints.errorFor('partition', row, env);
    return row;
  }

  /** The same, after the hook. Undefined if that has dropped the row. */
  *prepare(execution: Execution, proposed: Row, routed = false): Task<Row | undefined> {
    const row = this.hooks?.beforeInsert ? yield* this.hooks.beforeInsert(execution, proposed) : proposed;
    if (routed && row && row !== proposed && this.#guard?.admits(row, execution.options.env) === false) {
      const message = 'moving row to another partition during a BEFORE FOR EACH ROW trigger is not supported';
      throw new SqlError('feature_not_supported', message);
    }
    return row && this.#judge(execution, row, yield* this.constraints.applyWaiting(row, execution.options.env), routed);
  }

  /** The row must have been admitted. One that has `moved` comes from another partition. */
  *insert(execution: Execution, row: Row, moved = false): Task<Tid> {
    const { snapshot } = execution.options;
    const tid = this.heap.tryInsert(snapshot, row) ?? (yield* this.heap.insert(snapshot, row));
    if (this.#indexes.length > 0) yield* this.#index(execution, row, tid);
    this.#afterInsert(execution, tid, row, moved);
    return tid;
  }

  /** `announce` hears which row is about to get its index entries. */
  *insertBatch(execution: Execution, rows: readonly Row[], announce: (index: number) => void): Task<void> {
    const tids = yield* this.heap.insertMany(execution.options.snapshot, rows);
    for (let index = 0; (this.#indexes.length > 0 || this.#references || this.hooks) && index < rows.length; index++) {
      announce(index);
      yield* this.#index(execution, rows[index]!, tids[index]!);
      this.#afterInsert(execution, tids[index]!, rows[index]!, false);
    }
  }

  /** Unless it `mayLeave`, a row that no longer belongs in its partition is an error. */
  *update(execution: Execution, tid: Tid, assigned: SparseRow, mayLeave = false): Task<WriteOutcome> {
    const { heap, hooks, constraints } = this;
    const { snapshot, env } = execution.options;
    this.checkReplicaIdentity(execution.options.catalog, 'update');
    let row = assigned;
    if (hooks?.beforeUpdate) {
      const locked = yield* lockVersion(execution, heap, tid, { mode: 'no key update', follow: false, wait: true });
      if (locked.status !== 'ok') return locked;
      const before = yield* heap.fetch(tid);
      const changed = yield* hooks.beforeUpdate(execution, before, overlay(before, row.keys(), row) as Row, assigned);
      if (!changed) return SKIPPED;
      row = changed.map((value, slot) => (assigned[slot] === undefined && value === before[slot] ? undefined : value));
    }

    const slots = this.#checkedSlots;
    const checked = slots.length > 0 ? overlay(yield* heap.fetch(tid, slots), slots, row) : row;
    const broken = constraints.mayWait
      ? yield* constraints.applyWaiting(checked, env)
      : constraints.apply(checked, env);
    const violation = this.#guard?.admits(checked as Row, env) === false ? 'partition' : broken;
    if (violation) {
      const whole = overlay(yield* heap.fetch(tid), row.keys(), checked) as Row;
      if (violation === 'partition' && mayLeave) return { status: 'leaves', row: whole };
      throw constraints.errorFor(violation, whole, env);
    }
    if (constraints.generated.length > 0) row = [...row];
    for (const { attnum } of constraints.generated) row[attnum - 1] = checked[attnum - 1];

    const references = this.#references;
    const old = hooks?.afterUpdate ? yield* heap.fetch(tid) : references && (yield* heap.fetch(tid, references.slots));
    const outcome = heap.tryUpdate(snapshot, tid, row) ?? (yield* heap.update(snapshot, tid, row));
    if (outcome.status !== 'ok') return outcome;
    references?.note(execution.options.checks, outcome.tid, old, overlay(old!, references.slots, row));
    if (outcome.needsIndexEntries && this.#indexes.length > 0) {
      const stored =
        heap.tryFetch(outcome.tid, this.#indexedSlots) ?? (yield* heap.fetch(outcome.tid, this.#indexedSlots));
      yield* this.#index(execution, stored, outcome.tid, undefined, row);
    }
    hooks?.afterUpdate?.(execution, old!, overlay(old!, row.keys(), row) as Row, assigned);
    return outcome;
  }

  /** With a `successor`, the row is on its way to another partition, where it will have those values. */
  *delete(execution: Execution, tid: Tid, successor?: Row): Task<WriteOutcome> {
    const { heap, hooks } = this;
    const { snapshot, checks, catalog } = execution.options;
    if (!successor) this.checkReplicaIdentity(catalog, 'delete');
    if (hooks?.beforeDelete) {
      const locked = yield* lockVersion(execution, heap, tid, { mode: 'update', follow: false, wait: true });
      if (locked.status !== 'ok') return locked;
      if (!(yield* hooks.beforeDelete(execution, yield* heap.fetch(tid)))) return SKIPPED;
    }
    const references = this.#references;
    const old = hooks?.afterDelete ? yield* heap.fetch(tid) : references && (yield* heap.fetch(tid, references.slots));
    const moves = successor !== undefined;
    const outcome = (moves ? undefined : heap.tryDelete(snapshot, tid)) ?? (yield* heap.delete(snapshot, tid, moves));
    if (outcome.status !== 'ok') return outcome;
    if (moves) references?.noteDeparture(checks, old!, successor, catalog.objects);
    else references?.note(checks, tid, old, undefined);
    hooks?.afterDelete?.(execution, old!, moves);
    return outcome;
  }

  #afterInsert(execution: Execution, tid: Tid, row: Row, moved: boolean): void {
    this.#references?.note(execution.options.checks, tid, undefined, row);
    this.hooks?.afterInsert?.(execution, row, moved);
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
      this.#afterInsert(execution, tid, row, false);
      return { tid, inserted };
    }
  }

  *#findConflict(execution: Execution, row: Row, arbiters: readonly Oid[]): Task<Tid> {
    for (const writer of this.#indexes) {
      if (!arbiters.includes(writer.index.oid)) continue;
      const { env } = execution.options;
      const keys = writer.keysOf.waiting ? yield* writer.keysOf.waiting(row, env) : writer.keysOf(row, env);
      const rival = keys ? yield* writer.findConflict(execution, this.heap, keys) : NO_CONFLICT;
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
      const keys = writer.keysOf.waiting ? yield* writer.keysOf.waiting(row, env) : writer.keysOf(row, env);
      if (!keys) continue;
      const { oid, deferral } = writer.index;
      const check = deferral || arbiters?.includes(oid) ? 'report' : 'wait';
      const keyUnchanged = assigned !== undefined && writer.keySlots.every((slot) => assigned[slot] === undefined);
      const duplicate =
        writer.file.tryInsert?.(snapshot, this.heap, keys, tid, check, keyUnchanged) ??
        (yield* writer.file.insert(snapshot, this.heap, keys, tid, check, keyUnchanged));
      const rival =
        writer.exclusion &&
        (yield* writer.exclusion.findRival(snapshot.transaction, this.heap, keys, tid, check === 'wait', env));
      if (duplicate === NO_CONFLICT && !rival) continue;
      if (deferral)
        execution.options.checks.push(writer.laterCheck(this.heap, keys, tid, this.constraints.names, execution));
      else if (check === 'report') return false;
      else throw writer.violation(keys, rival, this.constraints.names, execution);
    }
    return true;
  }
}
