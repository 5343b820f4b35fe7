/** Adding a FOREIGN KEY to a table. */
import { castExpression, columnReference, stringsOf, type Syntax } from '@quintet/analyzer';
import {
  type ColumnDefinition,
  type ForeignKeyDefinition,
  type IndexDefinition,
  permissionDenied,
  Privilege,
  type ReferentialAction,
  type TableDefinition,
} from '@quintet/catalog';
import { LockMode } from '@quintet/concurrency';
import { type Oid, SqlError, type Task, unsupported } from '@quintet/runtime';
import { baseType } from '@quintet/types';
import { referenceQueriesOf } from '../../constraints/reference-queries.ts';
import { generatedName } from '../generated-names.ts';
import { spreadForeignKey } from '../partitions/partitioned-keys.ts';
import type { SchemaChange } from '../schema-change.ts';
import { findColumn } from './columns.ts';
import { checkConstraintNameIsFree } from './constraints.ts';

const ACTIONS: Readonly<Record<string, ReferentialAction>> = {
  a: 'no action',
  r: 'restrict',
  c: 'cascade',
  n: 'set null',
  d: 'set default',
};

function columnsNamed(table: TableDefinition, names: readonly Syntax.Node[] | undefined): ColumnDefinition[] {
  return stringsOf(names).map((name) => {
    const column = findColumn(table, name);
    if (column) return column;
    throw new SqlError('undefined_column', `column "${name}" referenced in foreign key constraint does not exist`);
  });
}

function keyAttnums({ columns, keyCount }: IndexDefinition): number[] {
  return columns.slice(0, keyCount).map(({ attnum }) => attnum);
}

/** Without `attnums` it is the primary key. */
function referencedIndex(
  change: SchemaChange,
  table: TableDefinition,
  attnums: readonly number[] | undefined,
): IndexDefinition {
  if (attnums && new Set(attnums).size < attnums.length) {
    throw new SqlError('invalid_foreign_key', 'foreign key referenced-columns list must not contain duplicates');
  }
  const fitting = change.objects
    .indexesOf(table.oid)
    .filter((index) =>
      attnums
        ? index.unique &&
          !index.state &&
          !index.predicate &&
          keyAttnums(index).toSorted().join() === attnums.toSorted().join()
        : index.constraint?.primary,
    );
  const usable = fitting.find(({ constraint }) => !constraint?.deferral);
  if (usable) return usable;
  const subject = `for referenced table "${table.name}"`;
  if (fitting.length > 0) {
    throw new SqlError(
      'object_not_in_prerequisite_state',
      `cannot use a deferrable ${attnums ? 'unique constraint' : 'primary key'} ${subject}`,
    );
  }
  if (attnums)
    throw new SqlError('invalid_foreign_key', `there is no unique constraint matching given keys ${subject}`);
  throw new SqlError('undefined_object', `there is no primary key ${subject}`);
}

function canReference({ catalog, env }: SchemaChange, child: ColumnDefinition, parent: ColumnDefinition): boolean {
  const [from, to] = [child, parent].map(({ type }) => baseType(catalog.type(type)));
  const operators = catalog.findOperators({ schema: 'pg_catalog', name: '=' });
  if (operators.some(({ argumentTypes: [left, right] }) => left === to!.oid && right === from!.oid)) return true;
  try {
    castExpression(
      { catalog, environment: env },
      columnReference({ ...child, id: child.attnum }),
      to!,
      undefined,
      'implicit',
    );
    return true;
  } catch (error) {
    if (error instanceof SqlError && error.condition === 'cannot_coerce') return false;
    throw error;
  }
}

/** Throws unless the key's columns can be compared with those that they refer to, and every row that there is has its match. */
export function* verifyForeignKey(change: SchemaChange, key: ForeignKeyDefinition): Task<void> {
  const [child, parent] = [change.table(key.table), change.table(key.referencedTable)];
  for (const [position, attnum] of key.attnums.entries()) {
    const [own, other] = [child.columns[attnum - 1]!, parent.columns[key.referencedAttnums[position]! - 1]!];
    if (canReference(change, own, other)) continue;
    const types = [own, other].map(({ type }) => change.catalog.type(type).displayName()).join(' and ');
    throw new SqlError('datatype_mismatch', `foreign key constraint "${key.name}" cannot be implemented`, {
      detail: `Key columns "${own.name}" and "${other.name}" are of incompatible types: ${types}.`,
    });
  }
  if (key.validated && key.parent?.side !== 'referencedTable' && (yield* change.catalog.heap(key.table).blocks()) > 0)
    yield* referenceQueriesOf(change.env, key).checkAllRows(change.env);
}

function checkActions(key: ForeignKeyDefinition, columns: readonly ColumnDefinition[]): void {
  if (key.clearedAttnums?.some((attnum) => !key.attnums.includes(attnum))) {
    throw new SqlError(
      'invalid_column_reference',
      'a column referenced in ON DELETE SET action must be part of foreign key',
    );
  }
  const writes = key.onUpdate === 'cascade' || [key.onUpdate, key.onDelete].some((action) => action.startsWith('set'));
  if (writes && columns.some(({ generated }) => generated)) {
    throw new SqlError('syntax_error', 'invalid action for foreign key constraint containing generated column');
  }
}

export function deferralOf({
  deferrable,
  initdeferred,
}: Pick<Syntax.Constraint, 'deferrable' | 'initdeferred'>): ForeignKeyDefinition['deferral'] {
  return initdeferred ? 'deferred' : deferrable ? 'immediate' : undefined;
}

export function* addForeignKey(change: SchemaChange, oid: Oid, syntax: Syntax.Constraint, only = false): Task<void> {
  if (syntax.fk_with_period || syntax.pk_with_period) throw unsupported('PERIOD');
  if (!syntax.is_enforced) throw unsupported('NOT ENFORCED');
  const parent = yield* change.needing(
    { privileges: Privilege.REFERENCES, onAnyColumn: true },
    change.existingTable(syntax.pktable!, LockMode.shareRowExclusive),
  );
  const child = change.table(oid);
  if (child.partitionKey && (only || syntax.skip_validation)) {
    const what = only ? 'use ONLY for' : 'add NOT VALID';
    const message = `cannot ${what} foreign key on partitioned table "${child.name}" referencing relation "${parent.name}"`;
    throw new SqlError('wrong_object_type', message);
  }
  if (child.temporary !== parent.temporary) {
    const kind = child.temporary ? 'temporary' : 'permanent';
    throw new SqlError('invalid_table_definition', `constraints on ${kind} tables may reference only ${kind} tables`);
  }
  if (parent.unlogged && !child.unlogged) {
    throw new SqlError(
      'invalid_table_definition',
      'constraints on permanent tables may reference only permanent tables',
    );
  }
  // A constraint that was written with its column has that column in `keys`.
  const columns = columnsNamed(child, syntax.fk_attrs ?? syntax.keys);
  const listed = syntax.pk_attrs && columnsNamed(parent, syntax.pk_attrs).map(({ attnum }) => attnum);
  const index = referencedIndex(change, parent, listed);
  const key: ForeignKeyDefinition = {
    kind: 'foreign key',
    oid: yield* change.newOid(),
    name:
      syntax.conname ??
      generatedName(
        change.objects,
        child,
        columns.map(({ name }) => name),
        'fkey',
        'constraint',
      ),
    namespace: child.namespace,
    table: oid,
    attnums: columns.map(({ attnum }) => attnum),
    referencedTable: parent.oid,
    referencedAttnums: listed ?? keyAttnums(index),
    index: index.oid,
    matchFull: syntax.fk_matchtype === 'f',
    onUpdate: ACTIONS[syntax.fk_upd_action!]!,
    onDelete: ACTIONS[syntax.fk_del_action!]!,
    clearedAttnums: syntax.fk_del_set_cols && [
      ...new Set(columnsNamed(child, syntax.fk_del_set_cols).map(({ attnum }) => attnum)),
    ],
    deferral: deferralOf(syntax),
    validated: !syntax.skip_validation,
  };
  const { rights } = change.catalog;
  const referenced = rights.securables.of(parent);
  if (!key.referencedAttnums.every((attnum) => rights.has(referenced, Privilege.REFERENCES, attnum)))
    throw permissionDenied(referenced);
  if (key.attnums.length !== key.referencedAttnums.length) {
    throw new SqlError('invalid_foreign_key', 'number of referencing and referenced columns for foreign key disagree');
  }
  checkActions(key, columns);
  checkConstraintNameIsFree(change, child, key.name);
  yield* change.put(key);
  yield* verifyForeignKey(change, key);
  yield* spreadForeignKey(change, key);
}
