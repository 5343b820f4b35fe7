/**
 * ALTER COLUMN TYPE. All of a statement's changes of type are made together, since each USING clause reads the old row.
 *
 * The checks and indexes that read such a column were analyzed for its old type. They are turned back into SQL before
 * the change, and analyzed again after it.
 */
import type { Heap } from '@quintet/access';
import { bodyOf, columnReference, type Expression, loadTree, type Syntax } from '@quintet/analyzer';
import { describeObject } from '@quintet/builtins';
import {
  type ColumnDefinition,
  type IndexColumnDefinition,
  type IndexDefinition,
  type RowDefinition,
  type StoredExpression,
  type TableDefinition,
} from '@quintet/catalog';
import { type Oid, SqlError, type Task } from '@quintet/runtime';
import { NO_TYPMOD, TypeOid } from '@quintet/types';
import {
  analyzeOver,
  assignable,
  checkExpression,
  indexExpression,
  indexPredicate,
  storeExpression,
  syntaxOf,
} from '../expressions.ts';
import { exclusionsForTypes } from '../indexes/exclusions.ts';
import { withClassForType } from '../indexes/operator-classes.ts';
import { tablesToRetype } from '../inheritance/inherited-parts.ts';
import type { SchemaChange } from '../schema-change.ts';
import { changeSequence } from '../sequences.ts';
import { checkColumnType, columnNamed, resolveColumnType, rowDefinition, updateColumn } from '../tables/columns.ts';
import { rewriteRows } from '../tables/existing-rows.ts';
import { verifyForeignKey } from '../tables/foreign-keys.ts';
import { addToastIfNeeded } from '../tables/table-files.ts';
import { checkRowTypeIsNotStored } from '../types/composites.ts';

interface TypeChange {
  readonly old: ColumnDefinition;
  readonly column: ColumnDefinition;
  /** Undefined for a composite type, which has no rows. */
  readonly value: Expression | undefined;
}

function cannotCast({ catalog }: SchemaChange, what: string, { type }: ColumnDefinition, hint?: string): SqlError {
  return new SqlError(
    'datatype_mismatch',
    `${what} cannot be cast automatically to type ${catalog.type(type).displayName()}`,
    { hint },
  );
}

/** The default as it was written, converted to the new type. */
function convertedDefault(
  change: SchemaChange,
  relation: RowDefinition,
  column: ColumnDefinition,
): ColumnDefinition['default'] {
  if (!column.default) return undefined;
  let written = loadTree(change.catalog, column.default.tree);
  while ('cast' in written && written.cast === 'implicit') written = written.args[0]!;
  const converted = assignable(change, written, column);
  if (converted) return { ...storeExpression(change, converted, relation.oid), oid: column.default.oid };
  throw cannotCast(
    change,
    `${column.generated ? 'generation expression' : 'default'} for column "${column.name}"`,
    column,
  );
}

function checkNothingElseReads(change: SchemaChange, relation: RowDefinition, { attnum }: ColumnDefinition): void {
  for (const { dependent } of change.objects.dependentsOf({ oid: relation.oid, attnum })) {
    const owner = change.objects.ownerOf(dependent.oid)!;
    const isOwn =
      owner.oid === relation.oid ||
      (owner.kind === 'index' && owner.table === relation.oid) ||
      owner.kind === 'foreign key' ||
      owner.kind === 'statistics object' ||
      owner.kind === 'sequence';
    const other =
      owner.kind === 'view' || owner.kind === 'rule' || (owner.kind === 'table' && owner.materialized)
        ? 'a view or rule'
        : describeObject(change.catalog, dependent);
    const user = isOwn ? dependent.attnum && 'a generated column' : other;
    if (user) throw new SqlError('feature_not_supported', `cannot alter type of a column used by ${user}`);
  }
}

function readChange(change: SchemaChange, relation: RowDefinition, command: Syntax.AlterTableCmd): TypeChange {
  const syntax = bodyOf(command.def, 'ColumnDef')!;
  const old = columnNamed(relation, command.name!);
  const retyped = { ...old, ...resolveColumnType(change, { ...syntax, colname: old.name }) };
  checkColumnType(change, retyped, relation.rowType);
  if (old.generated && syntax.raw_default) {
    throw new SqlError('invalid_column_definition', 'cannot specify USING when altering type of generated column');
  }
  let value: Expression | undefined;
  if (relation.kind === 'table') {
    const using = syntax.raw_default;
    const source = using
      ? analyzeOver(change, using, 'transform expressions', relation)
      : columnReference({ ...old, id: old.attnum });
    // An unadorned literal was made text for want of a type, and has one now.
    value =
      using && 'A_Const' in using
        ? analyzeOver(change, using, 'transform expressions', relation, retyped)
        : assignable(change, source, retyped);
    if (!value && using) throw cannotCast(change, `result of USING clause for column "${old.name}"`, retyped);
    if (!value) throw cannotCast(change, `column "${old.name}"`, retyped, 'You might need to specify a USING clause.');
  }
  return { old, column: retyped, value };
}

/** The statement's other actions may since have dropped the column, its default, or what read it. */
function broughtUpToDate(
  change: SchemaChange,
  relation: RowDefinition,
  { old, column, value }: TypeChange,
): TypeChange {
  const present = columnNamed(relation, old.name);
  checkNothingElseReads(change, relation, present);
  const retyped = {
    ...present,
    type: column.type,
    typmod: column.typmod,
    collation: column.collation,
    dimensions: column.dimensions,
    storage: undefined,
    compression: undefined,
  };
  return { old: present, column: { ...retyped, default: convertedDefault(change, relation, retyped) }, value };
}

/** Whether the stored values and their order are right as they stand, as when a `varchar` is made longer. */
function keepsValues({ old, column, value }: TypeChange): boolean {
  let source = value!;
  while ('cast' in source && source.cast === 'implicit') source = source.args[0]!;
  if (source.kind !== 'column' || source.id !== old.attnum || old.collation !== column.collation) return false;
  const isText = (type: Oid): boolean => type === TypeOid.text || type === TypeOid.varchar;
  if (!isText(old.type) || !isText(column.type)) return old.type === column.type && old.typmod === column.typmod;
  return column.typmod === NO_TYPMOD || (old.typmod !== NO_TYPMOD && column.typmod >= old.typmod);
}

/** Reads what depends on the columns now. Gives a task that stores it again once their types have changed. */
function prepareDependents(
  change: SchemaChange,
  table: TableDefinition,
  changes: readonly TypeChange[],
): () => Task<void> {
  const changeOf = (attnum: number | undefined): TypeChange | undefined =>
    changes.find(({ old }) => old.attnum === attnum);
  const syntaxIfAffected = (expression: StoredExpression | undefined): Syntax.Node | undefined =>
    expression?.uses.some(({ oid, attnum }) => oid === table.oid && changeOf(attnum))
      ? syntaxOf(change, expression, table)
      : undefined;
  const checks = table.checks.map((check) => ({ check, syntax: syntaxIfAffected(check.expression) }));
  const indexes = change.objects.indexesOf(table.oid).map((index) => ({
    index,
    keys: index.columns.map(({ expression }) => syntaxIfAffected(expression)),
    predicate: syntaxIfAffected(index.predicate),
  }));
  const statistics = change.objects
    .statisticsObjectsOf(table.oid)
    .map((object) => ({ object, items: object.expressions.map(syntaxIfAffected) }));

  const retypedKey = (
    index: IndexDefinition,
    position: number,
    syntax: Syntax.Node | undefined,
  ): IndexColumnDefinition => {
    let key = index.columns[position]!;
    const { old, column } = changeOf(key.attnum) ?? {};
    if (syntax) key = { ...key, ...indexExpression(change, syntax, change.table(table.oid)) };
    else if (old && column) {
      const collation = key.collation === old.collation || !column.collation ? column.collation : key.collation;
      key = { ...key, type: column.type, typmod: column.typmod, collation };
    }
    return position < index.keyCount ? withClassForType(change.catalog, index.method, key) : key;
  };
  return function* () {
    const now = change.table(table.oid);
    yield* change.put({
      ...now,
      checks: checks.map(({ check, syntax }) =>
        syntax ? { ...check, expression: checkExpression(change, syntax, now) } : check,
      ),
    });
    for (const { object, items } of statistics) {
      const expressions = items.map((syntax, position) =>
        syntax
          ? storeExpression(change, analyzeOver(change, syntax, 'statistics expressions', now), now.oid)
          : object.expressions[position]!,
      );
      yield* change.put({ ...object, expressions });
    }
    for (const { index, keys, predicate } of indexes) {
      const columns = keys.map((syntax, position) => retypedKey(index, position, syntax));
      yield* change.put({
        ...index,
        columns,
        exclusions: exclusionsForTypes(change, { ...index, columns }),
        predicate: predicate ? indexPredicate(change, predicate, now) : index.predicate,
      });
    }
  };
}

function* forgetStatistics({ objects, changes }: SchemaChange, oid: Oid, attnums: readonly number[]): Task<void> {
  const statistics = objects.statisticsOf(oid);
  if (!statistics) return;
  const kept = Object.entries(statistics.columns).filter(([attnum]) => !attnums.includes(Number(attnum)));
  yield* changes.putStatistics(oid, { ...statistics, columns: Object.fromEntries(kept) });
}

function* applyChanges(
  change: SchemaChange,
  oid: Oid,
  planned: readonly TypeChange[],
  oldHeap: Heap | undefined,
): Task<void> {
  const relation = rowDefinition(change, oid);
  checkRowTypeIsNotStored(change, relation);
  const changes = planned.map((each) => broughtUpToDate(change, relation, each));
  const restoreDependents = relation.kind === 'table' ? prepareDependents(change, relation, changes) : undefined;
  const rewrites = oldHeap && !changes.every(keepsValues);
  for (const { column } of changes) {
    yield* updateColumn(change, oid, column.attnum, rewrites ? { ...column, missingValue: undefined } : column);
    const sequence = change.objects.identitySequenceOf(oid, column.attnum);
    if (sequence) yield* changeSequence(change, sequence.oid, new Map(), column.type);
  }
  if (!restoreDependents) return;
  yield* restoreDependents();
  yield* forgetStatistics(
    change,
    oid,
    changes.map(({ old }) => old.attnum),
  );
  if (rewrites)
    yield* rewriteRows(change, oid, oldHeap, new Map(changes.map(({ old, value }) => [old.attnum, value!])));
  else yield* addToastIfNeeded(change, oid);
}

/** Once the whole family has changed, since a key may read any member. */
function* verifyKeys(change: SchemaChange, oid: Oid, changes: readonly TypeChange[]): Task<void> {
  const isChanged = (attnum: number): boolean => changes.some(({ old }) => old.attnum === attnum);
  const keys = [
    ...change.objects.foreignKeysOf(oid).filter(({ attnums }) => attnums.some(isChanged)),
    ...change.objects
      .foreignKeysOf(oid, 'referencedTable')
      .filter(({ referencedAttnums }) => referencedAttnums.some(isChanged)),
  ];
  for (const key of keys) yield* verifyForeignKey(change, key);
}

/** Call it before the statement's other actions, since USING may read a column that one of them drops. */
export function planTypeChanges(
  commands: readonly Syntax.AlterTableCmd[],
  change: SchemaChange,
  root: Oid,
  only: boolean,
): () => Task<void> {
  const [family] = commands.map(({ name }) => {
    const relation = rowDefinition(change, root);
    return tablesToRetype(change, relation, columnNamed(relation, name!).name, only);
  });
  const plans = family!.map((oid) => {
    const relation = rowDefinition(change, oid);
    const changes = commands.map((command) => readChange(change, relation, command));
    const repeated = changes.find(({ old }, index) => changes.findIndex((other) => other.old === old) < index);
    if (repeated)
      throw new SqlError('feature_not_supported', `cannot alter type of column "${repeated.old.name}" twice`);
    return { oid, changes, oldHeap: relation.kind === 'table' ? change.catalog.heap(oid) : undefined };
  });
  return function* () {
    for (const { oid, changes, oldHeap } of plans) yield* applyChanges(change, oid, changes, oldHeap);
    for (const { oid, changes } of plans) yield* verifyKeys(change, oid, changes);
  };
}
