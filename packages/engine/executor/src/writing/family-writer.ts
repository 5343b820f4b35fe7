/**
 * Changes to a table that has children. Rows come in the shape of the statement's target, and each goes to the writer of
 * the member that holds it, or that the partition keys choose for it. An update after which a row belongs in another
 * partition becomes a deletion here and an insertion there.
 *
 * A partition is locked when it is first given a row, so an INSERT costs no more for there being many.
 */
import type { Heap } from '@quintet/access';
import { deparse, loadTree } from '@quintet/analyzer';
import { attnumMap, partitionAncestors, type Relation, type SessionCatalog } from '@quintet/catalog';
import { LockMode } from '@quintet/concurrency';
import type { Tid } from '@quintet/format';
import { type Oid, SqlError, type Task } from '@quintet/runtime';
import { quoteIdentifier, type Row, type Value } from '@quintet/types';
import type { Execution } from '../execution.ts';
import type { RowFunction } from '../expressions/row-functions.ts';
import { formatValue, type SparseRow } from './constraints.ts';
import { PartitionGuard, partitionKeyReader } from './partition-keys.ts';
import { type TableWriter, type WriteOutcome, writerOf } from './table-writer.ts';

/** For each of the slots of `to`, the slot of `from` that has its value, or -1. Undefined if the two are alike. */
function slotMap(from: Relation, to: Relation): number[] | undefined {
  const translate = attnumMap(to, from);
  const slots = to.columns.map(({ attnum, dropped }) => (dropped ? -1 : translate(attnum) - 1));
  return slots.length === from.columns.length && slots.every((slot, own) => slot === own) ? undefined : slots;
}

function reshaped<T>(row: T[], slots: readonly number[] | undefined, absent: T): T[] {
  return slots ? slots.map((slot) => (slot < 0 ? absent : row[slot]!)) : row;
}

/** One table of the family, as seen from the target. */
class Member {
  readonly inward: number[] | undefined;
  readonly outward: number[] | undefined;
  readonly keysOf: RowFunction | undefined;
  /** Only of a target that is itself a partition. */
  readonly guard: PartitionGuard | undefined;

  constructor(
    catalog: SessionCatalog,
    target: Relation,
    readonly relation: Relation,
  ) {
    this.inward = slotMap(target, relation);
    this.outward = slotMap(relation, target);
    this.keysOf = relation.partitioning && partitionKeyReader(catalog, relation, target);
    this.guard = relation.oid === target.oid && target.partitionOf ? new PartitionGuard(catalog, target) : undefined;
  }
}

/** By the member's descriptor, which is made anew whenever the catalog changes, and by the target. */
const members = new WeakMap<Relation, Map<Oid, Member>>();

export class FamilyWriter {
  /** That of the member that holds the present row. */
  writer!: TableWriter;
  #member!: Member;
  readonly #target: Relation;
  readonly #met = new Map<Oid, Member>();
  readonly #arbiters = new Map<Oid, readonly Oid[]>();

  constructor(
    private readonly execution: Execution,
    target: Oid,
  ) {
    this.#target = execution.options.catalog.relation(target);
  }

  get table(): Oid {
    return this.#member.relation.oid;
  }

  get heap(): Heap {
    return this.writer.heap;
  }

  choose(table: Oid): void {
    if (this.#member?.relation.oid === table) return;
    this.#member = this.#memberOf(table);
    this.writer = writerOf(this.execution.options.catalog, table);
  }

  inTargetShape(row: Row): Row {
    return reshaped<Value>(row, this.#member.outward, null);
  }

  /** Chooses the member that the row goes to, and gives the row in that one's shape. */
  *prepare(execution: Execution, row: Row): Task<Row | undefined> {
    const { env, catalog, snapshot } = execution.options;
    let member = this.#memberOf(this.#target.oid);
    if (member.guard?.admits(row, env) === false)
      throw writerOf(catalog, this.#target.oid).constraints.errorFor('partition', row, env);
    while (member.keysOf) {
      const { keysOf } = member;
      const keys = keysOf.waiting ? yield* keysOf.waiting(row, env) : keysOf(row, env);
      const partition = member.relation.partitioning!.route(keys);
      if (!partition || (partition.detaching && !snapshot.transaction.mayOverlookOld(partition.detaching)))
        throw this.#noPartition(member.relation, keys);
      if (this.#met.has(partition.oid) || snapshot.transaction.tryLock(partition.oid, LockMode.rowExclusive)) {
        const next = this.#memberOf(partition.oid);
        // A sibling may have been attached meanwhile, but not while the default partition is locked.
        const isStale = partition.bound.kind === 'default' && catalog.relation(member.relation.oid) !== member.relation;
        member = isStale ? this.#refresh(member.relation.oid) : next;
      } else {
        yield* snapshot.transaction.lock(partition.oid, LockMode.rowExclusive);
        member = this.#refresh(member.relation.oid);
      }
    }
    this.choose(member.relation.oid);
    const own = reshaped<Value>(row, member.inward, null);
    const { writer } = this;
    return writer.prepares ? yield* writer.prepare(execution, own, true) : writer.admit(execution, own, true);
  }

  insert(execution: Execution, prepared: Row): Task<Tid> {
    return this.writer.insert(execution, prepared);
  }

  /** `arbiters` are the target's indexes. Without them, a conflict in any of the partition's counts. */
  insertOrFind(
    execution: Execution,
    prepared: Row,
    arbiters: readonly Oid[] | undefined,
    lock: boolean,
  ): ReturnType<TableWriter['insertOrFind']> {
    if (!this.#arbiters.has(this.table)) this.#arbiters.set(this.table, this.#partsOf(arbiters));
    return this.writer.insertOrFind(execution, prepared, this.#arbiters.get(this.table)!, lock);
  }

  delete(execution: Execution, tid: Tid): Task<WriteOutcome> {
    return this.writer.delete(execution, tid);
  }

  /** Only ON CONFLICT DO UPDATE may not move a row. */
  *update(execution: Execution, tid: Tid, assigned: SparseRow, mayMove = false): Task<WriteOutcome> {
    const own = reshaped(assigned, this.#member.inward, undefined);
    const outcome = yield* this.writer.update(execution, tid, own, this.#target.partitioning !== undefined);
    if (outcome.status !== 'leaves') return outcome;
    if (!mayMove) {
      throw new SqlError('feature_not_supported', 'invalid ON UPDATE specification', {
        detail: 'The result tuple would appear in a different partition than the original tuple.',
      });
    }
    const { relation: source } = this.#member;
    const deletion = yield* this.writer.delete(execution, tid, outcome.row);
    if (deletion.status !== 'ok') return deletion;
    const row = yield* this.prepare(execution, this.inTargetShape(outcome.row));
    if (!row) return { status: 'skipped' };
    this.#checkMayLeave(source);
    return { ...deletion, tid: yield* this.writer.insert(execution, row, true) };
  }

  /** To a key that refers to a table between the target and the partition, the row is neither updated nor deleted. */
  #checkMayLeave(source: Relation): void {
    if (source.referencedBy.length === 0) return;
    for (const ancestor of partitionAncestors(this.execution.options.catalog, source)) {
      if (ancestor.oid === this.#target.oid) return;
      if (ancestor.referencedBy.every(({ parent }) => parent)) continue;
      throw new SqlError(
        'feature_not_supported',
        'cannot move tuple across partitions when a non-root ancestor of the source partition is directly referenced in a foreign key',
        {
          detail: `A foreign key points to ancestor "${ancestor.name}" but not the root ancestor "${this.#target.name}".`,
          hint: `Consider defining the foreign key on table "${this.#target.name}".`,
        },
      );
    }
  }

  #partsOf(arbiters: readonly Oid[] | undefined): Oid[] {
    const { indexes } = this.#member.relation;
    if (!arbiters) return indexes.filter(({ unique, constraint }) => unique || constraint).map(({ oid }) => oid);
    const { objects } = this.execution.options.catalog;
    const isPart = (index: Oid | undefined): boolean =>
      index !== undefined && (arbiters.includes(index) || isPart(objects.get(index, 'index').parent));
    return indexes.map(({ oid }) => oid).filter(isPart);
  }

  #memberOf(table: Oid): Member {
    return this.#met.get(table) ?? this.#refresh(table);
  }

  #refresh(table: Oid): Member {
    const { catalog } = this.execution.options;
    const relation = catalog.relation(table);
    const byTarget = members.get(relation) ?? members.set(relation, new Map()).get(relation)!;
    const member = byTarget.get(this.#target.oid) ?? new Member(catalog, this.#target, relation);
    byTarget.set(this.#target.oid, member);
    this.#met.set(table, member);
    return member;
  }

  #noPartition({ name, namespace, columns, partitioning }: Relation, values: Row): SqlError {
    const { catalog, env } = this.execution.options;
    const names = columns.map((column) => column.name);
    const labels = partitioning!.keys.map(({ attnum, expression }) => {
      if (expression === undefined) return quoteIdentifier(names[attnum - 1]!);
      const node = loadTree(catalog, expression);
      const text = deparse({ catalog, environment: env }, node, names, true);
      return node.kind === 'call' && !node.operator && !node.cast ? text : `(${text})`;
    });
    const shown = partitioning!.keys.map(({ dataType }, key) => formatValue(dataType, values[key], env));
    return new SqlError('check_violation', `no partition of relation "${name}" found for row`, {
      detail: `Partition key of the failing row contains (${labels.join(', ')}) = (${shown.join(', ')}).`,
      schema: catalog.namespaceName(namespace),
      table: name,
    });
  }
}
