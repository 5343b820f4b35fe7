/** REINDEX, of an index, a table, a schema or the database. */
import { relationName, type Syntax } from '@quintet/analyzer';
import { noSuchSchema } from '@quintet/catalog';
import { LockMode } from '@quintet/concurrency';
import { type Oid, SqlError, type Task } from '@quintet/runtime';
import type { CommandContext } from '../../command-context.ts';
import { chooseTablespace } from '../cluster/tablespaces.ts';
import { descendantsOf } from '../inheritance/family.ts';
import { allPartsOf } from '../partitions/partitioned-indexes.ts';
import { optionBoolean, optionsByName, requiredText } from '../options.ts';
import { SchemaChange, wrongKind } from '../schema-change.ts';
import { rebuildIndex, rebuildToastIndex } from './build-index.ts';
import { ConcurrentWork, checkOutsideBlock, lockThroughTable } from './concurrently.ts';

interface Manner {
  concurrently: boolean;
  verbose: boolean;
  tablespace?: string;
}

function readManner({ params }: Syntax.ReindexStmt): Manner {
  const manner: Manner = { concurrently: false, verbose: false };
  for (const [name, option] of optionsByName(params)) {
    if (name === 'concurrently' || name === 'verbose') manner[name] = optionBoolean(option);
    else if (name === 'tablespace') manner.tablespace = requiredText(option);
    else throw new SqlError('syntax_error', `unrecognized REINDEX option "${name}"`);
  }
  return manner;
}

/**
 * Queries lock tables, not indexes, and none may be reading the old file when it goes. Nobody else can use a temporary
 * table, so there the two ways are the same.
 */
function modeFor({ concurrently }: Manner, temporary: boolean): LockMode {
  return concurrently && !temporary ? LockMode.shareUpdateExclusive : LockMode.accessExclusive;
}

/** All the table's indexes, or `only` one. */
function* reindexTable(context: CommandContext, oid: Oid, manner: Manner, only?: Oid): Task<void> {
  const { environment, catalog } = context;
  const change = new SchemaChange(environment, context.transaction, (relation) => context.isReading(relation));
  const found = catalog.objects.find(oid);
  const mode = modeFor(manner, found?.kind === 'table' && found.temporary);
  const concurrently = mode === LockMode.shareUpdateExclusive;
  yield* change.transaction.lock(oid, mode);
  const table = catalog.objects.find(oid);
  if (table?.kind !== 'table' || table.partitionKey) return;
  change.checkNotInUse(table, 'REINDEX');

  const moved =
    manner.tablespace === undefined
      ? undefined
      : { tablespace: chooseTablespace(change, manner.tablespace, table.temporary) };
  const work = new ConcurrentWork(context, oid);
  function* rebuildAll(): Task<void> {
    for (const index of catalog.objects.indexesOf(oid).filter((each) => each.oid === (only ?? each.oid))) {
      if (concurrently && index.state && only === undefined) {
        const message = `cannot reindex invalid index "${catalog.namespaceName(index.namespace)}.${index.name}" concurrently, skipping`;
        environment.notice({ severity: 'WARNING', message, condition: 'feature_not_supported' });
        continue;
      }
      if (concurrently && index.exclusions) {
        if (only)
          throw new SqlError(
            'feature_not_supported',
            'concurrent index creation for exclusion constraints is not supported',
          );
        const message = `cannot reindex exclusion constraint index "${catalog.namespaceName(index.namespace)}.${index.name}" concurrently, skipping`;
        environment.notice({ severity: 'WARNING', message, condition: 'feature_not_supported' });
        continue;
      }
      yield* concurrently
        ? work.rebuild(index.oid, moved)
        : rebuildIndex(change, { ...index, state: undefined }, moved);
      if (manner.verbose) environment.notice({ severity: 'INFO', message: `index "${index.name}" was reindexed` });
    }
  }
  yield* concurrently ? work.guarding(rebuildAll()) : rebuildAll();
  if (!concurrently && only === undefined) yield* rebuildToastIndex(change, oid);
}

/** The catalog has no indexes, so REINDEX SYSTEM has nothing to do. */
function tablesIn({ kind, name }: Syntax.ReindexStmt, { catalog }: CommandContext, manner: Manner): Oid[] {
  const tables = catalog.tables();
  if (kind === 'REINDEX_OBJECT_SCHEMA') {
    const schema = catalog.path.findSchema(name!);
    if (schema === undefined) throw noSuchSchema(name!);
    catalog.rights.requireOwner(catalog.objects.get(schema, 'schema'));
    return tables.filter(({ namespace }) => namespace === schema).map(({ oid }) => oid);
  }
  if (name !== undefined && name !== catalog.databaseName) {
    throw new SqlError('feature_not_supported', 'can only reindex the currently open database');
  }
  catalog.rights.requireOwner(catalog.objects.get(catalog.store.home.database, 'database'));
  if (kind === 'REINDEX_OBJECT_DATABASE') return tables.map(({ oid }) => oid);
  if (manner.concurrently) throw new SqlError('feature_not_supported', 'cannot reindex system catalogs concurrently');
  return [];
}

export function* reindex(statement: Syntax.ReindexStmt, change: SchemaChange, context: CommandContext): Task<string> {
  const manner = readManner(statement);
  const wanted = statement.kind!.replace('REINDEX_OBJECT_', '');
  if (manner.concurrently) checkOutsideBlock(context, 'REINDEX CONCURRENTLY');
  if (!statement.relation) {
    checkOutsideBlock(context, `REINDEX ${wanted}`);
    for (const table of tablesIn(statement, context, manner)) {
      yield* reindexTable(context, table, manner);
      yield* context.restartTransaction();
    }
    return 'REINDEX';
  }
  const relation = (yield* lockThroughTable(change, relationName(statement.relation), (temporary) =>
    modeFor(manner, temporary),
  ))!;
  if (relation.kind !== wanted.toLowerCase()) throw wrongKind(relation.name, wanted.toLowerCase());
  if (change.objects.isPartitioned(relation.oid)) {
    checkOutsideBlock(context, `REINDEX ${wanted}`);
    const { objects } = change;
    for (const part of [...allPartsOf(objects, relation.oid), ...descendantsOf(objects, relation.oid)]) {
      yield* context.restartTransaction();
      yield* part.kind === 'index'
        ? reindexTable(context, part.table, manner, part.oid)
        : reindexTable(context, part.oid, manner);
    }
  } else if (relation.kind === 'index') yield* reindexTable(context, relation.table, manner, relation.oid);
  else yield* reindexTable(context, relation.oid, manner);
  return 'REINDEX';
}
