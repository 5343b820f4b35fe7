/** A CHECK constraint passes to every child. One that a child has already, under the same name, is merged with it. */
import type { CheckDefinition, TableDefinition } from '@quintet/catalog';
import { type Oid, SqlError, type Task } from '@quintet/runtime';
import type { SchemaChange } from '../schema-change.ts';
import { addCheck } from '../tables/constraints.ts';
import { verifyRows } from '../tables/existing-rows.ts';
import {
  descendantsOf,
  invalidDefinition,
  parentsWithCheck,
  refuseIfParent,
  sameStored,
  translated,
  updateCheck,
} from './family.ts';

type NewCheck = Omit<CheckDefinition, 'oid'>;

function* merge(change: SchemaChange, table: TableDefinition, existing: CheckDefinition, check: NewCheck): Task<void> {
  const conflict = (kind: string): SqlError =>
    new SqlError(
      'invalid_object_definition',
      `constraint "${check.name}" conflicts with ${kind} constraint on relation "${table.name}"`,
    );
  if (existing.noInherit) throw conflict('non-inherited');
  if (check.noInherit && parentsWithCheck(change.objects, table, check.name).length > 0) throw conflict('inherited');
  if (check.validated && !existing.validated) throw conflict('NOT VALID');
  change.notice(`merging constraint "${check.name}" with inherited definition`);
  const inheritedOnly = table.bound !== undefined || (check.inheritedOnly && existing.inheritedOnly);
  yield* updateCheck(change, table.oid, check.name, { inheritedOnly });
}

/** `creating` says that the table is new. Under `only` it must have no children, unless the check is NO INHERIT. */
export function* addInheritableCheck(
  change: SchemaChange,
  oid: Oid,
  check: NewCheck,
  { only = false, creating = false } = {},
): Task<void> {
  const table = change.table(oid);
  if (check.noInherit && table.partitionKey)
    throw invalidDefinition(`cannot add NO INHERIT constraint to partitioned table "${table.name}"`);
  const existing = table.checks.find(({ name }) => name === check.name);
  const mayMerge = check.inheritedOnly || (existing?.inheritedOnly && (creating || !table.bound));
  if (existing && mayMerge && sameStored(change, existing.expression, check.expression))
    return yield* merge(change, table, existing, check);
  if (only && !check.noInherit) refuseIfParent(change, oid, 'constraint must be added to child tables too');
  yield* addCheck(change, oid, check);
  for (const child of check.noInherit ? [] : change.objects.childrenOf(oid)) {
    const expression = translated(change, check.expression, table, child);
    yield* addInheritableCheck(change, child.oid, { ...check, expression, inheritedOnly: true });
  }
}

/** For a new table, which is empty and so breaks none of them. */
export function* inheritChecks(change: SchemaChange, oid: Oid, parent: TableDefinition): Task<void> {
  for (const { name, expression: stored } of parent.checks.filter(({ noInherit }) => !noInherit)) {
    const table = change.table(oid);
    const expression = translated(change, stored, parent, table);
    const existing = table.checks.find((check) => check.name === name);
    if (!existing) yield* addCheck(change, oid, { name, expression, validated: true, inheritedOnly: true });
    else if (!sameStored(change, existing.expression, expression)) {
      const message = `check constraint name "${name}" appears multiple times but with different expressions`;
      throw new SqlError('duplicate_object', message);
    }
  }
}

export function* validateCheck(
  change: SchemaChange,
  oid: Oid,
  { name, noInherit }: CheckDefinition,
  only: boolean,
): Task<void> {
  if (only && !noInherit) refuseIfParent(change, oid, 'constraint must be validated on child tables too');
  for (const table of [...(noInherit ? [] : descendantsOf(change.objects, oid)), change.table(oid)]) {
    const check = table.checks.find((each) => each.name === name)!;
    if (check.validated) continue;
    yield* verifyRows(change, table.oid, { checks: [check] });
    yield* updateCheck(change, table.oid, name, { validated: true });
  }
}
