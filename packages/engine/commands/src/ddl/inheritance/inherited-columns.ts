/** The columns of a new child: those of its parents in order, merged by name, and then its own. */
import { relationName, type Syntax } from '@quintet/analyzer';
import { liveColumns, type StoredExpression, type TableDefinition } from '@quintet/catalog';
import { LockMode } from '@quintet/concurrency';
import { type Oid, SqlError, type Task } from '@quintet/runtime';
import type { SchemaChange } from '../schema-change.ts';
import { type ColumnPlan, setDefault } from '../tables/column-plan.ts';
import { findColumn, type NewColumn } from '../tables/columns.ts';
import { inheritChecks } from './inherited-checks.ts';
import { sameStored, translated } from './family.ts';

function wrongType(message: string): SqlError {
  return new SqlError('wrong_object_type', message);
}

export function checkMayInheritFrom(parent: TableDefinition, temporary: boolean): void {
  if (parent.partitionKey) throw wrongType(`cannot inherit from partitioned table "${parent.name}"`);
  if (parent.bound) throw wrongType(`cannot inherit from partition "${parent.name}"`);
  if (parent.temporary && !temporary) throw wrongType(`cannot inherit from temporary relation "${parent.name}"`);
}

export function inheritedTwice(parent: TableDefinition): SqlError {
  return new SqlError('duplicate_table', `relation "${parent.name}" would be inherited from more than once`);
}

/** The lock keeps out those who would alter a parent and miss its new child. */
export function* lockParents(
  change: SchemaChange,
  names: readonly Syntax.RangeVar[],
  temporary: boolean,
): Task<TableDefinition[]> {
  const parents: TableDefinition[] = [];
  for (const name of names) {
    const parent = (yield* change.relation(relationName(name), LockMode.shareUpdateExclusive))!;
    if (parent.kind !== 'table' || parent.materialized)
      throw wrongType(`inherited relation "${parent.name}" is not a table or foreign table`);
    if (parents.some(({ oid }) => oid === parent.oid)) throw inheritedTwice(parent);
    checkMayInheritFrom(parent, temporary);
    parents.push(parent);
  }
  return parents;
}

/** What passes to a child of a column, apart from its default. */
export function inheritedPart({
  name,
  type,
  typmod,
  collation,
  notNull,
  generated,
  storage,
  compression,
}: NewColumn): NewColumn {
  return { name, type, typmod, collation, notNull, generated, storage, compression, inheritedOnly: true };
}

/** `subject` is how messages call the column. */
function merged({ catalog }: SchemaChange, first: NewColumn, second: NewColumn, subject: string): NewColumn {
  const conflict = (
    what: string,
    a: string,
    b: string,
    condition: SqlError['condition'] = 'datatype_mismatch',
  ): void => {
    if (a !== b)
      throw new SqlError(condition, `${subject} "${first.name}" has a ${what} conflict`, {
        detail: `${a} versus ${b}`,
      });
  };
  const both = <T>(describe: (column: NewColumn) => T): [T, T] => [describe(first), describe(second)];
  conflict('type', ...both(({ type, typmod }) => catalog.type(type).displayName(typmod)));
  conflict(
    'collation',
    ...both(({ collation }) => `"${collation && catalog.collation(collation).name}"`),
    'collation_mismatch',
  );
  if (second.storage ?? second.inheritedOnly)
    conflict(
      'storage parameter',
      ...both(({ storage, type }) => (storage ?? catalog.type(type).disk.storage).toUpperCase()),
    );
  if (first.compression && second.compression) conflict('compression method', first.compression, second.compression);
  return {
    ...second,
    notNull: first.notNull || second.notNull,
    generated: first.generated ?? second.generated,
    storage: first.storage,
    compression: first.compression ?? second.compression,
  };
}

function checkLeavesGenerated({ name, generated }: NewColumn, { column, expression, sequence }: ColumnPlan): void {
  if (!generated || !(column.generated ?? expression ?? sequence)) return;
  const message = column.generated
    ? `child column "${name}" specifies generation expression`
    : `column "${name}" inherits from generated column but specifies ${column.identity ? 'identity' : 'default'}`;
  throw new SqlError('invalid_column_definition', message);
}

export function mergeColumns(
  change: SchemaChange,
  parents: readonly TableDefinition[],
  own: readonly ColumnPlan[],
): ColumnPlan[] {
  const plans = new Map<string, ColumnPlan>();
  for (const column of parents.flatMap(liveColumns).map(inheritedPart)) {
    const earlier = plans.get(column.name)?.column;
    if (earlier) change.notice(`merging multiple inherited definitions of column "${column.name}"`);
    plans.set(column.name, {
      column: earlier ? merged(change, earlier, column, 'inherited column') : column,
      constraints: [],
    });
    if (earlier && !earlier.generated !== !column.generated)
      throw new SqlError('datatype_mismatch', `inherited column "${column.name}" has a generation conflict`);
  }
  for (const [position, plan] of own.entries()) {
    const { name } = plan.column;
    const earlier = plans.get(name)?.column;
    if (earlier && !earlier.inheritedOnly)
      throw new SqlError('duplicate_column', `column "${name}" specified more than once`);
    if (earlier) {
      const moves = [...plans.keys()].indexOf(name) !== position;
      const detail = moves ? 'User-specified column moved to the position of the inherited column.' : undefined;
      change.notice(`${moves ? 'moving and ' : ''}merging column "${name}" with inherited definition`, { detail });
      checkLeavesGenerated(earlier, plan);
    }
    plans.set(name, earlier ? { ...plan, column: merged(change, earlier, plan.column, 'column') } : plan);
  }
  return [...plans.values()];
}

/** Gives a new table its parents' checks, and their defaults for the columns that have none in `plans`. */
export function* inheritExpressions(
  change: SchemaChange,
  oid: Oid,
  parents: readonly TableDefinition[],
  plans: readonly ColumnPlan[],
): Task<void> {
  for (const [index, { column, expression, sequence }] of plans.entries()) {
    if (expression ?? sequence) continue;
    const [first, ...others] = parents.flatMap((parent): StoredExpression[] => {
      const theirs = findColumn(parent, column.name);
      return theirs?.default && !theirs.identity ? [translated(change, theirs.default, parent, change.table(oid))] : [];
    });
    if (others.some((other) => !sameStored(change, first, other))) {
      const what = column.generated ? 'generation expressions' : 'default values';
      const hint = column.generated ? undefined : 'To resolve the conflict, specify a default explicitly.';
      throw new SqlError('invalid_column_definition', `column "${column.name}" inherits conflicting ${what}`, { hint });
    }
    if (first) yield* setDefault(change, oid, index + 1, first);
  }
  for (const parent of parents) yield* inheritChecks(change, oid, parent);
}
