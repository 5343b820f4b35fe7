/** CREATE TRIGGER. */
import {
  analyzeTableExpression,
  bodiesOf,
  columnReference,
  type Expression,
  formatName,
  freeColumns,
  qualifiedName,
  relationName,
  stringsOf,
  type Syntax,
  typedAs,
  type Variables,
  walk,
} from '@quintet/analyzer';
import {
  Privilege,
  type StoredExpression,
  type TableDefinition,
  type TriggerDefinition,
  type ViewDefinition,
} from '@quintet/catalog';
import { LockMode } from '@quintet/concurrency';
import { type Oid, SqlError, type Task } from '@quintet/runtime';
import { TypeOid } from '@quintet/types';
import { TRIGGER_BITS } from '../../system-views/program-catalogs.ts';
import { storeExpression } from '../expressions.ts';
import type { SchemaChange } from '../schema-change.ts';
import { putTrigger } from './trigger-copies.ts';

type Subject = TableDefinition | ViewDefinition;
type Shape = Pick<TriggerDefinition, 'timing' | 'level' | 'events'>;

const EVENTS = ['insert', 'update', 'delete', 'truncate'] as const;
const ROWS = ['old', 'new'];

function invalid(message: string): SqlError {
  return new SqlError('invalid_object_definition', message);
}

function notSupported(message: string): SqlError {
  return new SqlError('feature_not_supported', message);
}

function checkShape({ kind, name }: Subject, { timing, level, events }: Shape, statement: Syntax.CreateTrigStmt): void {
  const refuse = (detail: string): SqlError => new SqlError('wrong_object_type', `"${name}" is a ${kind}`, { detail });
  if (kind === 'table' && timing === 'instead of') throw refuse('Tables cannot have INSTEAD OF triggers.');
  if (kind === 'view' && timing !== 'instead of' && level === 'row')
    throw refuse('Views cannot have row-level BEFORE or AFTER triggers.');
  if (kind === 'view' && events.includes('truncate')) throw refuse('Views cannot have TRUNCATE triggers.');
  if (level === 'row' && events.includes('truncate'))
    throw notSupported('TRUNCATE FOR EACH ROW triggers are not supported');
  if (timing !== 'instead of') return;
  if (level !== 'row') throw notSupported('INSTEAD OF triggers must be FOR EACH ROW');
  if (statement.whenClause) throw notSupported('INSTEAD OF triggers cannot have WHEN conditions');
  if (statement.columns) throw notSupported('INSTEAD OF triggers cannot have column lists');
}

function transitionTables(
  subject: Subject,
  { timing, level, events }: Shape,
  statement: Syntax.CreateTrigStmt,
): Pick<TriggerDefinition, 'oldTable' | 'newTable'> {
  const names: { oldTable?: string; newTable?: string } = {};
  for (const { name, isNew, isTable } of bodiesOf(statement.transitionRels, 'TriggerTransition')) {
    if (!isTable) throw notSupported('ROW variable naming in the REFERENCING clause is not supported');
    if (subject.kind === 'view')
      throw new SqlError('wrong_object_type', `"${subject.name}" is a view`, {
        detail: 'Triggers on views cannot have transition tables.',
      });
    if (level === 'row' && (subject.partitionKey || subject.parents?.length)) {
      throw notSupported(
        'ROW triggers with transition tables are not supported on partitioned tables, partitions or inheritance children',
      );
    }
    if (timing !== 'after') throw invalid('transition table name can only be specified for an AFTER trigger');
    if (events.includes('truncate')) throw notSupported('TRUNCATE triggers with transition tables are not supported');
    if (events.length > 1)
      throw notSupported('transition tables cannot be specified for triggers with more than one event');
    if (statement.columns) throw notSupported('transition tables cannot be specified for triggers with column lists');
    const [key, word, without] = isNew
      ? (['newTable', 'NEW', 'delete'] as const)
      : (['oldTable', 'OLD', 'insert'] as const);
    if (events.includes(without))
      throw invalid(`${word} TABLE cannot be specified for a ${without.toUpperCase()} trigger`);
    if (names[key]) throw invalid(`${word} TABLE cannot be specified multiple times`);
    names[key] = name!;
  }
  if (names.oldTable && names.oldTable === names.newTable)
    throw invalid('OLD TABLE name and NEW TABLE name cannot be the same');
  return names;
}

function rowVariables({ catalog }: SchemaChange, subject: Subject): Variables {
  const type = catalog.type(subject.rowType);
  const indexOf = (name: string | undefined): number => type.fields!.findIndex((field) => field.name === name);
  return {
    conflict: 'use_variable',
    find([row, name, more]) {
      if (name === undefined && indexOf(row) >= 0)
        throw new SqlError('ambiguous_column', `column reference "${row}" is ambiguous`);
      if (!ROWS.includes(row!) || more !== undefined) return undefined;
      const whole = columnReference({ ...typedAs(type), id: ROWS.indexOf(row!) + 1 });
      if (name === undefined) return whole;
      const field = type.fields![indexOf(name)];
      if (!field) throw new SqlError('undefined_column', `column ${row}.${name} does not exist`);
      return {
        kind: 'field',
        ...typedAs(field.type, field.typmod),
        collation: field.collation,
        args: [whole],
        index: indexOf(name),
      };
    },
  };
}

function checkNoGeneratedColumn({ catalog }: SchemaChange, subject: Subject, condition: Expression): void {
  const fields = catalog.type(subject.rowType).fields!;
  const isNew = (node: Expression | undefined): boolean => node?.kind === 'column' && node.id === ROWS.length;
  const read = new Set<number>();
  let wholeRows = 0;
  walk(condition, {
    expression(node) {
      if (isNew(node)) wholeRows++;
      if (node.kind !== 'field' || !isNew(node.args[0])) return;
      read.add(fields[node.index]!.attnum!);
      wholeRows--;
    },
  });
  if (!subject.columns.some(({ generated, attnum }) => generated && (wholeRows > 0 || read.has(attnum)))) return;
  throw invalid("BEFORE trigger's WHEN condition cannot reference NEW generated columns");
}

function conditionOf(
  change: SchemaChange,
  subject: Subject,
  { timing, level, events }: Shape,
  node: Syntax.Node,
): StoredExpression {
  const context = { catalog: change.catalog, environment: change.env };
  const condition = analyzeTableExpression(context, node, {
    clause: 'trigger WHEN conditions',
    variables: rowVariables(change, subject),
  });
  for (const row of [...freeColumns(condition)].map((id) => ROWS[id - 1]!)) {
    if (level === 'statement') throw invalid("statement trigger's WHEN condition cannot reference column values");
    const without = row === 'old' ? 'insert' : 'delete';
    if (events.includes(without))
      throw invalid(`${without.toUpperCase()} trigger's WHEN condition cannot reference ${row.toUpperCase()} values`);
  }
  if (timing === 'before') checkNoGeneratedColumn(change, subject, condition);
  return storeExpression(change, condition);
}

function functionOf({ catalog }: SchemaChange, names: readonly Syntax.Node[] | undefined): Oid {
  const name = qualifiedName(names);
  const routine = catalog.findRoutines(name).find(({ argumentTypes }) => argumentTypes.length === 0);
  if (!routine) throw new SqlError('undefined_function', `function ${formatName(name)}() does not exist`);
  if (routine.resultType !== TypeOid.trigger) throw invalid(`function ${formatName(name)} must return type trigger`);
  return routine.oid;
}

function attnumsOf(subject: Subject, nodes: readonly Syntax.Node[] | undefined): number[] {
  return stringsOf(nodes).map((name, index, all) => {
    const column = subject.columns.find((each) => each.name === name && !each.dropped);
    if (!column)
      throw new SqlError('undefined_column', `column "${name}" of relation "${subject.name}" does not exist`);
    if (all.indexOf(name) < index) throw new SqlError('duplicate_column', `column "${name}" specified more than once`);
    return column.attnum;
  });
}

export function* createTrigger(statement: Syntax.CreateTrigStmt, change: SchemaChange): Task<string> {
  const subject = (yield* change.needing(
    { privileges: Privilege.TRIGGER },
    change.relation(relationName(statement.relation!), LockMode.shareRowExclusive),
  ))!;
  if ((subject.kind !== 'table' || subject.materialized) && subject.kind !== 'view') {
    throw new SqlError('wrong_object_type', `relation "${subject.name}" cannot have triggers`);
  }
  const shape: Shape = {
    timing: (['before', 'instead of'] as const).find((word) => statement.timing === TRIGGER_BITS[word]) ?? 'after',
    level: statement.row ? 'row' : 'statement',
    events: EVENTS.filter((event) => statement.events! & TRIGGER_BITS[event]),
  };
  checkShape(subject, shape, statement);
  const { isconstraint, deferrable, initdeferred, constrrel, whenClause } = statement;
  if (isconstraint && statement.replace) throw notSupported('CREATE OR REPLACE CONSTRAINT TRIGGER is not supported');
  const from =
    constrrel &&
    (yield* change.needing(
      { privileges: Privilege.TRIGGER },
      change.relation(relationName(constrrel), LockMode.accessShare),
    ))!.oid;
  const deferral = initdeferred ? 'deferred' : deferrable ? 'immediate' : undefined;
  const trigger: TriggerDefinition = {
    kind: 'trigger',
    oid: yield* change.newOid(),
    name: statement.trigname!,
    namespace: subject.namespace,
    table: subject.oid,
    ...shape,
    ...transitionTables(subject, shape, statement),
    condition: whenClause && conditionOf(change, subject, shape, whenClause),
    function: functionOf(change, statement.funcname),
    args: stringsOf(statement.args),
    attnums: attnumsOf(subject, statement.columns),
    enabled: 'origin',
    ...(isconstraint && { constraint: { oid: yield* change.newOid(), deferral, from } }),
  };
  yield* putTrigger(change, trigger, statement.replace);
  return 'CREATE TRIGGER';
}
