/** CLUSTER and VACUUM FULL, which give a table and its indexes new files without any free space. */
import { type RewriteReport, rewriteHeap } from '@quintet/access';
import { bodiesOf, located, relationName, type Syntax } from '@quintet/analyzer';
import { type IndexDefinition, type Relation, type TableDefinition } from '@quintet/catalog';
import { LockMode } from '@quintet/concurrency';
import { type Oid, SqlError, type Task } from '@quintet/runtime';
import type { Row } from '@quintet/types';
import type { CommandContext } from '../command-context.ts';
import { refuseInBlock } from '../ddl/cluster/tablespaces.ts';
import { keyReader } from '../ddl/indexes/build-index.ts';
import { clusteredIndexOf, indexToClusterOn, markClustered } from '../ddl/indexes/clustered-index.ts';
import { optionBoolean } from '../ddl/options.ts';
import { allPartsOf } from '../ddl/partitions/partitioned-indexes.ts';
import { SchemaChange, wrongKind } from '../ddl/schema-change.ts';
import { replaceFiles } from '../ddl/tables/table-files.ts';

function beginChange(context: CommandContext): SchemaChange {
  return new SchemaChange(context.environment, context.transaction, (oid) => context.isReading(oid));
}

/** In the order of `index`, or else as the rows lie. The caller's lock keeps everyone out. */
export function rewriteTable(
  oid: Oid,
  context: CommandContext,
  verbose?: boolean,
  index?: IndexDefinition,
): Task<void> {
  return context.environment.identity.asOwnerOf(oid, rewrite(oid, context, verbose, index));
}

function* rewrite(oid: Oid, context: CommandContext, verbose?: boolean, index?: IndexDefinition): Task<void> {
  const change = beginChange(context);
  const { catalog, env, transaction } = change;
  const table = change.table(oid);
  change.checkNotInUse(table, index ? 'CLUSTER' : 'VACUUM');
  const name = `"${catalog.namespaceName(table.namespace)}.${table.name}"`;
  const tell = (message: string): void => void (verbose && env.notice({ severity: 'INFO', message }));
  tell(index ? `clustering ${name} using sequential scan and sort` : `vacuuming ${name}`);

  const old = catalog.heap(oid);
  const oldPages = yield* old.blocks();
  const dropped = table.columns.filter((column) => column.dropped).map(({ attnum }) => attnum - 1);
  const keysOf = index && keyReader(change, index).keysOf;
  const order = index && {
    index: catalog.btree(index.oid),
    keysOf: (row: Row) => keysOf!(row)!,
    memoryBytes: env.settings.get('maintenance_work_mem') * 1024,
  };
  let report!: RewriteReport;
  yield* replaceFiles(change, oid, old, function* (heap) {
    report = yield* rewriteHeap(old, heap, transaction, dropped, order);
  });
  const { liveTuples: tuples, recentlyDeadTuples, removedTuples } = report;
  const pages = yield* catalog.heap(oid).blocks();
  yield* catalog.updateStatistics(transaction, oid, { pages, tuples, allVisiblePages: 0 });
  tell(
    `${name}: found ${removedTuples} removable, ${tuples + recentlyDeadTuples} nonremovable row versions in ${oldPages} pages`,
  );
}

function isVerbose({ params }: Syntax.ClusterStmt): boolean {
  let verbose = false;
  for (const option of bodiesOf(params, 'DefElem')) {
    if (option.defname !== 'verbose') {
      throw located(new SqlError('syntax_error', `unrecognized CLUSTER option "${option.defname}"`), option.location);
    }
    verbose = optionBoolean(option);
  }
  return verbose;
}

/** Each table that has been clustered before, in a transaction of its own. */
function* clusterAll(context: CommandContext, verbose: boolean): Task<void> {
  const { catalog } = context;
  refuseInBlock('CLUSTER', context);
  const isDue = ({ oid }: Relation): unknown =>
    clusteredIndexOf(catalog.objects, oid) && catalog.rights.owns(catalog.objects.find(oid)!);
  for (const { oid } of catalog.tables().filter(isDue)) {
    yield* context.transaction.lock(oid, LockMode.accessExclusive);
    const index = clusteredIndexOf(catalog.objects, oid);
    if (index) yield* rewriteTable(oid, context, verbose, index);
    yield* context.restartTransaction();
  }
}

function* clusterPartitions(context: CommandContext, whole: Oid, verbose: boolean): Task<string> {
  const { catalog } = context;
  refuseInBlock('CLUSTER', context);
  for (const { oid, table } of allPartsOf(catalog.objects, whole).filter((part) => catalog.rights.owns(part))) {
    yield* context.restartTransaction();
    yield* context.transaction.lock(table, LockMode.accessExclusive);
    const index = catalog.objects.find(oid);
    if (index?.kind !== 'index' || catalog.objects.isPartitioned(oid)) continue;
    yield* markClustered(beginChange(context), table, oid);
    yield* rewriteTable(table, context, verbose, catalog.objects.get(oid, 'index'));
  }
  return 'CLUSTER';
}

function chooseIndex(change: SchemaChange, table: TableDefinition, name: string | undefined): IndexDefinition {
  const index =
    name === undefined ? clusteredIndexOf(change.objects, table.oid) : indexToClusterOn(change, table, name);
  if (index) return index;
  throw new SqlError('undefined_object', `there is no previously clustered index for table "${table.name}"`);
}

export function* cluster(statement: Syntax.ClusterStmt, context: CommandContext): Task<string> {
  const verbose = isVerbose(statement);
  if (statement.relation) {
    const change = beginChange(context);
    const table = (yield* change.relation(relationName(statement.relation), LockMode.accessExclusive))!;
    if (table.kind !== 'table') throw wrongKind(table.name, 'table or materialized view');
    const index = chooseIndex(change, table, statement.indexname);
    if (table.partitionKey) return yield* clusterPartitions(context, index.oid, verbose);
    yield* markClustered(change, table.oid, index.oid);
    yield* rewriteTable(table.oid, context, verbose, change.objects.get(index.oid, 'index'));
  } else yield* clusterAll(context, verbose);
  return 'CLUSTER';
}
