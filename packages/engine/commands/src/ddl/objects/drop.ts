/** DROP, of objects and of columns, together with what depends on them. */
import type { Syntax } from '@quintet/analyzer';
import { describeObject } from '@quintet/builtins';
import { type Definition, type Dependency, type DropClosure, dropClosure, type Reference } from '@quintet/catalog';
import { LockMode } from '@quintet/concurrency';
import { INVALID_OID, type Oid, SqlError, type Task } from '@quintet/runtime';
import { NO_TYPMOD } from '@quintet/types';
import type { CommandContext } from '../../command-context.ts';
import { ConcurrentWork, checkOutsideBlock, lockThroughTable } from '../indexes/concurrently.ts';
import { type SchemaChange, wrongKind } from '../schema-change.ts';
import { rowDefinition } from '../tables/columns.ts';
import { changeExternalTable } from '../foreign/external-tables.ts';
import { findObject, keywordOf, nameOfObject } from './object-lookup.ts';

/** `quiet` cascades without saying so. */
export type DropBehaviour = 'restrict' | 'cascade' | 'quiet';

export function dropBehaviour(behavior: Syntax.DropBehavior | undefined): DropBehaviour {
  return behavior === 'DROP_CASCADE' ? 'cascade' : 'restrict';
}

function relationsToLock(owner: Definition): Oid[] {
  if (owner.kind === 'foreign key') return [owner.table, owner.referencedTable];
  if (owner.kind === 'table' && owner.bound) return [...owner.parents!, owner.oid];
  return owner.kind === 'index' || owner.kind === 'trigger' || owner.kind === 'rule' || owner.kind === 'policy'
    ? [owner.table, owner.oid]
    : [owner.oid];
}

/** Locks all that will go. While it waits for one, others may make more dependents, so it then starts again. */
function* lockClosure(change: SchemaChange, targets: readonly Reference[]): Task<DropClosure> {
  const { objects, transaction } = change;
  for (;;) {
    const closure = dropClosure(objects, targets);
    const busy = closure.doomed
      .map(({ oid }) => objects.ownerOf(oid)!)
      .flatMap(relationsToLock)
      .find((oid) => !transaction.tryLock(oid, LockMode.accessExclusive));
    if (busy === undefined) return closure;
    yield* transaction.lock(busy, LockMode.accessExclusive);
  }
}

function announce(
  change: SchemaChange,
  targets: readonly Reference[],
  cascaded: readonly Dependency[],
  behaviour: DropBehaviour,
): void {
  const describe = (reference: Reference): string => describeObject(change.catalog, reference);
  if (behaviour === 'restrict') {
    const message =
      targets.length === 1
        ? `cannot drop ${describe(targets[0]!)} because other objects depend on it`
        : 'cannot drop desired object(s) because other objects depend on them';
    throw new SqlError('dependent_objects_still_exist', message, {
      detail: cascaded
        .map(({ dependent, referenced }) => `${describe(dependent)} depends on ${describe(referenced)}`)
        .join('\n'),
      hint: 'Use DROP ... CASCADE to drop the dependent objects too.',
    });
  }
  const lines = cascaded.map(({ dependent }) => `drop cascades to ${describe(dependent)}`);
  if (lines.length === 1) change.notice(lines[0]!);
  else change.notice(`drop cascades to ${lines.length} other objects`, { detail: lines.join('\n') });
}

function* dropFiles({ catalog: { handles }, transaction }: SchemaChange, definition: Definition): Task<void> {
  if (definition.kind === 'table') {
    handles.heap(definition).checkTruncation(transaction);
    yield* handles.heap(definition).drop(transaction);
  } else if (definition.kind === 'index') yield* handles.index(definition).drop(transaction);
  else if (definition.kind === 'sequence') yield* handles.sequence(definition).drop(transaction);
}

/** A dropped column keeps its place, since old tuples still have values there. */
function withoutPart(change: SchemaChange, { oid, attnum }: Reference): Definition {
  const owner = change.objects.ownerOf(oid)!;
  if ('checks' in owner && owner.checks.some((check) => check.oid === oid)) {
    return { ...owner, checks: owner.checks.filter((check) => check.oid !== oid) };
  }
  const relation = rowDefinition(change, owner.oid);
  const columns = relation.columns.map((column) => {
    if (column.attnum !== attnum) return column.default?.oid === oid ? { ...column, default: undefined } : column;
    const { length, alignment } = change.catalog.type(column.type).disk;
    const name = `........pg.dropped.${attnum}........`;
    return {
      name,
      attnum,
      type: INVALID_OID,
      typmod: NO_TYPMOD,
      collation: INVALID_OID,
      dropped: { length, alignment },
    };
  });
  const kept = Object.entries(relation.columnAcls ?? {}).filter(([number]) => Number(number) !== attnum);
  return { ...relation, columns, columnAcls: relation.columnAcls && Object.fromEntries(kept) };
}

export function* dropObjects(
  change: SchemaChange,
  targets: readonly Reference[],
  behaviour: DropBehaviour,
): Task<void> {
  const { objects } = change;
  const { doomed, cascaded } = yield* lockClosure(change, targets);
  if (cascaded.length > 0 && behaviour !== 'quiet') announce(change, targets, cascaded, behaviour);

  // Files first and whole objects last, so that each step can still look up the types that it needs.
  const isWhole = ({ oid, attnum }: Reference): boolean => !attnum && objects.find(oid) !== undefined;
  const wholes = doomed.filter(isWhole).map(({ oid }) => objects.find(oid)!);
  for (const definition of wholes) change.checkNotInUse(definition, `DROP ${definition.kind.toUpperCase()}`);
  for (const definition of wholes) {
    if (definition.kind === 'table' && definition.external) yield* changeExternalTable(change, 'drop', definition);
    yield* dropFiles(change, definition);
  }
  for (const part of doomed) {
    if (!isWhole(part) && objects.ownerOf(part.oid)) yield* change.changes.put(withoutPart(change, part));
  }
  for (const { oid } of wholes) yield* change.changes.remove(oid);
}

/** Some objects are parts of others, and go only when those do. */
function checkDroppable({ catalog }: SchemaChange, definition: Definition): void {
  const refuse = (reason: string): SqlError =>
    new SqlError(
      'dependent_objects_still_exist',
      `cannot drop ${definition.kind} ${definition.name} because ${reason}`,
    );
  if (catalog.store.builtIn.has(definition.oid)) throw refuse('it is required by the database system');
  if (definition.kind === 'schema' && definition.temporary) throw refuse('a session requires it');
  if (definition.kind === 'index' && definition.parent)
    throw refuse(`${describeObject(catalog, { oid: definition.parent })} requires it`);
  if (definition.kind === 'index' && definition.constraint)
    throw refuse(`${describeObject(catalog, definition)} requires it`);
  if (definition.kind === 'multirange')
    throw refuse(`${describeObject(catalog, { oid: definition.range })} requires it`);
  if (definition.extension) throw refuse(`${describeObject(catalog, { oid: definition.extension })} requires it`);
  if (definition.kind === 'trigger' && definition.parent)
    throw refuse(`${describeObject(catalog, { oid: definition.parent })} requires it`);
  if (definition.kind === 'sequence' && definition.owner?.identity) {
    throw refuse(
      `${describeObject(catalog, { oid: definition.owner.table, attnum: definition.owner.attnum })} requires it`,
    );
  }
}

function* dropConcurrently(statement: Syntax.DropStmt, change: SchemaChange, context: CommandContext): Task<string> {
  const refuse = (what: string): SqlError =>
    new SqlError('feature_not_supported', `DROP INDEX CONCURRENTLY does not support ${what}`);
  checkOutsideBlock(context, 'DROP INDEX CONCURRENTLY');
  if (statement.objects!.length > 1) throw refuse('dropping multiple objects');
  if (statement.behavior === 'DROP_CASCADE') throw refuse('CASCADE');
  const name = nameOfObject(statement.objects![0]!);
  const index = yield* lockThroughTable(
    change,
    name,
    () => LockMode.shareUpdateExclusive,
    statement.missing_ok,
    'index',
  );
  if (!index) return 'DROP INDEX';
  if (index.kind !== 'index') throw wrongKind(index.name, 'index');
  if (index.temporary) return yield* drop({ ...statement, concurrent: false }, change, context);
  checkDroppable(change, index);
  if (change.objects.isPartitioned(index.oid)) throw refuse('partitioned indexes');
  const { cascaded } = dropClosure(change.objects, [{ oid: index.oid }]);
  if (cascaded.length > 0) announce(change, [{ oid: index.oid }], cascaded, 'restrict');
  const work = new ConcurrentWork(context, index.table);
  yield* work.guarding(work.drop(index.oid));
  return 'DROP INDEX';
}

export function* drop(statement: Syntax.DropStmt, change: SchemaChange, context: CommandContext): Task<string> {
  if (statement.concurrent) return yield* dropConcurrently(statement, change, context);
  const request = {
    type: statement.removeType!,
    mode: LockMode.accessExclusive,
    missingOk: statement.missing_ok,
    dropping: true,
  };
  const targets = new Set<Oid>();
  for (const object of statement.objects!) {
    const definition = yield* change.needing(
      'ownership of it or its schema',
      findObject(change, { ...request, name: nameOfObject(object), object }),
    );
    if (!definition) continue;
    checkDroppable(change, definition);
    targets.add(definition.oid);
  }
  yield* dropObjects(
    change,
    [...targets].map((oid) => ({ oid })),
    dropBehaviour(statement.behavior),
  );
  return `DROP ${keywordOf(request.type)}`;
}
