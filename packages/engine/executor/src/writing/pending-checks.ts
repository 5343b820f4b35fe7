/** Constraints that involve other rows are not tested as each row is written. The writer only notes what is to be checked. */
import type { Deferral, ForeignKeyDefinition, ObjectSet, Relation } from '@quintet/catalog';
import type { Transaction } from '@quintet/concurrency';
import type { Tid } from '@quintet/format';
import type { Oid, Task } from '@quintet/runtime';
import { memberKey, type Value } from '@quintet/types';
import type { SparseRow } from './constraints.ts';

export type PendingCheck = {
  /** The foreign key, the unique index or the trigger. */
  readonly constraint: Oid;
  /** The one that was written to. */
  readonly table: Oid;
  /** Undefined if it cannot be put off past the statement. */
  readonly deferral: Deferral | undefined;
} & (
  | { readonly kind: 'child'; readonly tid: Tid; readonly key: readonly Value[]; readonly keyUnchanged: boolean }
  | { readonly kind: 'parent'; readonly key: readonly Value[]; readonly replacement: readonly Value[] | undefined }
  | { readonly kind: 'trigger'; fire(): Task<void> }
  | { readonly kind: 'unique'; verify(transaction: Transaction): Task<void> }
);

/** The foreign keys from and to one table. */
export class References {
  /** The columns that they read. */
  readonly slots: readonly number[];

  constructor(private readonly relation: Relation) {
    const attnums = [
      ...relation.foreignKeys.flatMap((key) => key.attnums),
      ...relation.referencedBy.flatMap((key) => key.referencedAttnums),
    ];
    this.slots = [...new Set(attnums)].map((attnum) => attnum - 1);
  }

  /** For a row that has left this partition. To the keys on the partitioned table it has only been updated. */
  noteDeparture(checks: PendingCheck[], old: SparseRow, fresh: SparseRow, objects: ObjectSet): void {
    for (const constraint of this.relation.referencedBy) {
      let original = constraint;
      while (original.parent) original = objects.get(original.parent.oid, 'foreign key');
      this.#release(checks, constraint, original.oid, old, constraint.parent && fresh);
    }
  }

  #release(
    checks: PendingCheck[],
    foreignKey: ForeignKeyDefinition,
    constraint: Oid,
    old: SparseRow,
    fresh?: SparseRow,
  ): void {
    const { referencedAttnums, onUpdate, onDelete } = foreignKey;
    const [key, replacement] = this.#keys(referencedAttnums, old, fresh);
    if (key!.includes(null) || this.#same(referencedAttnums, key, replacement)) return;
    const deferral = (fresh ? onUpdate : onDelete) === 'no action' ? foreignKey.deferral : undefined;
    checks.push({ kind: 'parent', constraint, table: this.relation.oid, deferral, key: key!, replacement });
  }

  /** An insertion has no `old` row, and a deletion no `fresh` one. */
  note(checks: PendingCheck[], tid: Tid, old: SparseRow | undefined, fresh: SparseRow | undefined): void {
    const { oid: table, foreignKeys, referencedBy } = this.relation;
    if (old) for (const constraint of referencedBy) this.#release(checks, constraint, constraint.oid, old, fresh);
    for (const constraint of fresh ? foreignKeys : []) {
      const [before, key] = this.#keys(constraint.attnums, old, fresh);
      const keyUnchanged = this.#same(constraint.attnums, before, key);
      if (key!.every((value) => value === null) || (keyUnchanged && !constraint.deferral && checks.length === 0))
        continue;
      checks.push({
        kind: 'child',
        constraint: constraint.oid,
        table,
        deferral: constraint.deferral,
        tid,
        key: key!,
        keyUnchanged,
      });
    }
  }

  #keys(attnums: ForeignKeyDefinition['attnums'], ...rows: (SparseRow | undefined)[]): (Value[] | undefined)[] {
    return rows.map((row) => row && attnums.map((attnum) => row[attnum - 1]!));
  }

  #same(attnums: readonly number[], a: readonly Value[] | undefined, b: readonly Value[] | undefined): boolean {
    if (!a || !b) return false;
    return attnums.every((attnum, index) => {
      const { type } = this.relation.columns[attnum - 1]!;
      return a[index] === b[index] || memberKey(type, a[index]!) === memberKey(type, b[index]!);
    });
  }
}
