/** Adding constraints to a table. */
import { BTREE } from '@quintet/access';
import { stringsOf, type Syntax } from '@quintet/analyzer';
import {
  attnumMap,
  type CheckDefinition,
  type DomainDefinition,
  type IndexDefinition,
  type TableDefinition,
} from '@quintet/catalog';
import { LockMode } from '@quintet/concurrency';
import { type Oid, SqlError, type Task, unsupported } from '@quintet/runtime';
import { checkExpression } from '../expressions.ts';
import { constraintNamesOf, generatedName } from '../generated-names.ts';
import { addIndex, indexColumn, type IndexShape } from '../indexes/create-index.ts';
import { invalidDefinition } from '../inheritance/family.ts';
import { addInheritableCheck } from '../inheritance/inherited-checks.ts';
import { readExclusion } from '../indexes/exclusions.ts';
import { readParameters } from '../options.ts';
import type { SchemaChange } from '../schema-change.ts';
import { findColumn, isSystemColumn, updateColumn } from './columns.ts';
import { verifyRows } from './existing-rows.ts';
import { addForeignKey, deferralOf } from './foreign-keys.ts';

const UNBUILT: Partial<Record<Syntax.ConstrType, string>> = {
  CONSTR_NOTNULL: 'NOT NULL as a table constraint',
};

export function checkConstraintNameIsFree(
  change: SchemaChange,
  owner: TableDefinition | DomainDefinition,
  name: string,
): void {
  if (!constraintNamesOf(owner, change.objects).includes(name)) return;
  const noun = owner.kind === 'table' ? 'relation' : 'domain';
  throw new SqlError('duplicate_object', `constraint "${name}" for ${noun} "${owner.name}" already exists`);
}

export function* addCheck(change: SchemaChange, oid: Oid, check: Omit<CheckDefinition, 'oid'>): Task<void> {
  checkConstraintNameIsFree(change, change.table(oid), check.name);
  const added = { ...check, oid: yield* change.newOid() };
  const table = change.table(oid);
  yield* change.put({ ...table, checks: [...table.checks, added] });
  if (check.validated) yield* verifyRows(change, oid, { checks: [added] });
}

function readCheck(
  change: SchemaChange,
  table: TableDefinition,
  syntax: Syntax.Constraint,
): Omit<CheckDefinition, 'oid'> {
  if (!syntax.is_enforced) throw unsupported('NOT ENFORCED');
  const expression = checkExpression(change, syntax.raw_expr!, table);
  const columns = expression.uses.flatMap(({ oid, attnum }) =>
    oid === table.oid && attnum ? table.columns[attnum - 1]!.name : [],
  );
  return {
    name:
      syntax.conname ??
      generatedName(change.objects, table, columns.length === 1 ? columns : [], 'check', 'constraint'),
    expression,
    validated: !syntax.skip_validation,
    noInherit: syntax.is_no_inherit,
  };
}

/** In the table's descendants too, unless `only`. Partitions must then have it already. */
export function* setNotNull(change: SchemaChange, oid: Oid, attnums: readonly number[], only = false): Task<void> {
  const table = change.table(oid);
  for (const child of change.objects.childrenOf(oid)) {
    const theirs = attnums.map(attnumMap(table, child));
    if (!only) yield* setNotNull(change, child.oid, theirs);
    else if (table.partitionKey && theirs.some((attnum) => !child.columns[attnum - 1]!.notNull))
      throw invalidDefinition('constraint must be added to child tables too', 'Do not specify the ONLY keyword.');
  }
  const notNull = change.table(oid).columns.filter((column) => attnums.includes(column.attnum) && !column.notNull);
  for (const { attnum } of notNull) yield* updateColumn(change, oid, attnum, { notNull: true });
  if (notNull.length > 0) yield* verifyRows(change, oid, { notNull });
}

export function checkHasNoPrimaryKey(change: SchemaChange, table: TableDefinition): void {
  if (!change.objects.indexesOf(table.oid).some(({ constraint }) => constraint?.primary)) return;
  throw new SqlError('invalid_table_definition', `multiple primary keys for table "${table.name}" are not allowed`);
}

function readKey(change: SchemaChange, table: TableDefinition, syntax: Syntax.Constraint): IndexShape {
  if (syntax.without_overlaps) throw unsupported('WITHOUT OVERLAPS');
  const primary = syntax.contype === 'CONSTR_PRIMARY';
  const keys = stringsOf(syntax.keys);
  const repeated = keys.find((name, index) => keys.indexOf(name) < index);
  if (repeated !== undefined) {
    throw new SqlError(
      'duplicate_column',
      `column "${repeated}" appears twice in ${primary ? 'primary key' : 'unique'} constraint`,
    );
  }
  const columns = [...keys, ...stringsOf(syntax.including)].map((name, position) => {
    if (findColumn(table, name) || isSystemColumn(name))
      return indexColumn(change, table, { name }, position < keys.length);
    throw new SqlError('undefined_column', `column "${name}" named in key does not exist`);
  });
  return {
    name: syntax.conname,
    tablespaceName: syntax.indexspace,
    columns,
    keyCount: keys.length,
    unique: true,
    nullsNotDistinct: syntax.nulls_not_distinct,
    options: readParameters(BTREE.parameters, syntax.options),
    role: primary ? 'primary' : 'unique',
    deferral: deferralOf(syntax),
  };
}

/** One statement that asks for the same key twice gets one index. A primary key comes first, and so wins. */
function withoutRepeats(keys: readonly IndexShape[]): IndexShape[] {
  const distinct = new Map<string, IndexShape>();
  for (const key of keys.toSorted((a, b) => Number(b.role === 'primary') - Number(a.role === 'primary'))) {
    const signature = JSON.stringify([
      key.columns,
      key.keyCount,
      key.nullsNotDistinct,
      key.deferral,
      key.method,
      key.exclusions,
      key.predicate,
    ]);
    const earlier = distinct.get(signature);
    if (!earlier || key.role === 'primary') distinct.set(earlier ? `${signature} again` : signature, key);
    else distinct.set(signature, { ...earlier, name: earlier.name ?? key.name });
  }
  return [...distinct.values()];
}

function checkCanEnforceKey(index: IndexDefinition, table: TableDefinition): void {
  const unfit = (problem: string): SqlError =>
    new SqlError('wrong_object_type', problem, {
      detail: 'Cannot create a primary key or unique constraint using such an index.',
    });
  if (index.constraint) {
    throw new SqlError(
      'object_not_in_prerequisite_state',
      `index "${index.name}" is already associated with a constraint`,
    );
  }
  if (index.table !== table.oid) {
    throw new SqlError(
      'object_not_in_prerequisite_state',
      `index "${index.name}" does not belong to table "${table.name}"`,
    );
  }
  if (!index.unique) throw unfit(`"${index.name}" is not a unique index`);
  if (index.columns.some(({ expression }) => expression)) throw unfit(`index "${index.name}" contains expressions`);
  if (index.predicate) throw unfit(`"${index.name}" is a partial index`);
  const unusual = index.columns
    .slice(0, index.keyCount)
    .findIndex(
      (key) =>
        key.descending ||
        key.nullsFirst ||
        key.operatorClass ||
        key.collation !== table.columns[key.attnum - 1]!.collation,
    );
  if (unusual >= 0)
    throw unfit(`index "${index.name}" column number ${unusual + 1} does not have default sorting behavior`);
}

/** `ADD PRIMARY KEY USING INDEX`: the index becomes the constraint's, and takes its name. */
function* adoptIndex(change: SchemaChange, table: TableDefinition, syntax: Syntax.Constraint): Task<void> {
  const { indexname, conname, contype } = syntax;
  if (table.partitionKey) throw unsupported('ADD CONSTRAINT USING INDEX on a partitioned table');
  const index = yield* change.locked(
    () => change.objects.named('relation', table.namespace, indexname!),
    LockMode.accessExclusive,
  );
  if (!index) throw new SqlError('undefined_object', `index "${indexname}" does not exist`);
  if (index.kind !== 'index') throw new SqlError('wrong_object_type', `"${indexname}" is not an index`);
  if (index.state) throw new SqlError('object_not_in_prerequisite_state', `index "${indexname}" is not valid`);
  checkCanEnforceKey(index, table);
  const name = conname ?? index.name;
  const primary = contype === 'CONSTR_PRIMARY';
  checkConstraintNameIsFree(change, table, name);
  if (primary) {
    checkHasNoPrimaryKey(change, table);
    yield* setNotNull(
      change,
      table.oid,
      index.columns.slice(0, index.keyCount).map(({ attnum }) => attnum),
    );
  }
  if (name !== index.name)
    change.notice(`ALTER TABLE / ADD CONSTRAINT USING INDEX will rename index "${index.name}" to "${name}"`);
  yield* change.put({
    ...index,
    name,
    constraint: { oid: yield* change.newOid(), primary, deferral: deferralOf(syntax) },
  });
}

export function* addKey(change: SchemaChange, oid: Oid, key: IndexShape): Task<void> {
  const table = change.table(oid);
  const primary = key.role === 'primary';
  if (primary) checkHasNoPrimaryKey(change, table);
  if (key.name !== undefined && change.isNameFree('relation', table.namespace, key.name)) {
    checkConstraintNameIsFree(change, table, key.name);
  }
  yield* addIndex(change, oid, key);
  if (primary)
    yield* setNotNull(
      change,
      oid,
      key.columns.slice(0, key.keyCount).map(({ attnum }) => attnum),
      key.only,
    );
}

/** `only` leaves the table's children out. `creating` says that the table is new. */
export function* addConstraints(
  change: SchemaChange,
  oid: Oid,
  constraints: readonly Syntax.Constraint[],
  { only = false, creating = false } = {},
): Task<void> {
  const keys: IndexShape[] = [];
  for (const syntax of constraints) {
    const unbuilt = UNBUILT[syntax.contype!];
    if (unbuilt) throw unsupported(unbuilt);
    if (syntax.contype === 'CONSTR_FOREIGN') continue;
    const table = change.table(oid);
    if (syntax.contype === 'CONSTR_CHECK')
      yield* addInheritableCheck(change, oid, readCheck(change, table, syntax), { only, creating });
    else if (syntax.contype === 'CONSTR_EXCLUSION') keys.push(readExclusion(change, table, syntax));
    else if (syntax.indexname) yield* adoptIndex(change, table, syntax);
    else keys.push(readKey(change, table, syntax));
  }
  for (const key of withoutRepeats(keys)) yield* addKey(change, oid, { ...key, only });
  // Last, since one may refer to a key of its own table.
  for (const syntax of constraints)
    if (syntax.contype === 'CONSTR_FOREIGN') yield* addForeignKey(change, oid, syntax, only);
}
