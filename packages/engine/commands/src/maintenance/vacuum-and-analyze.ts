/**
 * VACUUM and ANALYZE go through their tables one by one, under a lock that lets reads and writes go on, but for FULL. Unless they are
 * part of a larger transaction, each table gets its own, so that no lock is held for longer than it is needed.
 */
import { bodiesOf, formatName, relationName, stringsOf, type Syntax } from '@quintet/analyzer';
import { type Column, familyOf, heapsOfCatalog, heapsOfTable, type Relation } from '@quintet/catalog';
import { LockMode } from '@quintet/concurrency';
import { SqlError, type Task } from '@quintet/runtime';
import type { CommandContext } from '../command-context.ts';
import { analyzeTable } from './analyze-table.ts';
import { rewriteTable } from './cluster.ts';
import { advanceOldestIds } from './freezing.ts';
import { vacuumHeap } from './vacuum-heap.ts';
import { type MaintenanceOptions, readMaintenanceOptions } from './vacuum-options.ts';

interface Target {
  readonly relation: Relation;
  readonly columns?: readonly string[];
  /** The statement names it, and so is told if it is skipped. */
  readonly named?: boolean;
}

export function* vacuumOrAnalyze(statement: Syntax.VacuumStmt, context: CommandContext): Task<string> {
  const isVacuum = statement.is_vacuumcmd ?? false;
  const options = readMaintenanceOptions(statement);
  if (isVacuum && context.inTransactionBlock) {
    throw new SqlError('active_sql_transaction', 'VACUUM cannot run inside a transaction block');
  }

  const verb = isVacuum ? 'vacuum' : 'analyze';
  for (const target of targetsOf(statement, context)) {
    const table = yield* lockTable(target, verb, options, context);
    if (!table) continue;
    const columns = target.columns && columnsOf(table, target.columns);
    if (table.partitioning) {
      if (options.analyze) yield* countPartitionedRows(table, context);
    } else if (options.full) yield* rewriteTable(table.oid, context, options.verbose);
    else if (isVacuum) yield* vacuumTable(table, options, context);
    const account = options.analyze && !table.partitioning && (yield* analyzeTable(table, columns, context));
    if (account && options.verbose) context.environment.notice({ severity: 'INFO', message: account });
    if (!context.inTransactionBlock) yield* context.restartTransaction();
  }
  if (!isVacuum) return 'ANALYZE';
  const { store } = context.catalog;
  for (const heap of statement.rels ? [] : heapsOfCatalog(store)) yield* vacuumHeap(heap, options, context);
  yield* advanceOldestIds(store.cluster);
  return 'VACUUM';
}

function* vacuumTable({ oid }: Relation, options: MaintenanceOptions, context: CommandContext): Task<void> {
  const { store, objects } = context.catalog;
  for (const heap of heapsOfTable(store, objects.get(oid, 'table'))) {
    if (!heap.isToast || options.process_toast !== false) yield* vacuumHeap(heap, options, context);
  }
  store.announceStatistics();
}

/** The planner goes by each partition's own statistics. All that the partitioned table keeps is the sum of their rows. */
function* countPartitionedRows({ oid }: Relation, { catalog, transaction }: CommandContext): Task<void> {
  for (const member of familyOf(catalog, oid)) yield* transaction.lock(member.oid, LockMode.accessShare);
  const leaves = familyOf(catalog, oid).filter(({ partitioning }) => !partitioning);
  yield* catalog.updateStatistics(transaction, oid, {
    tuples: leaves.reduce((sum, leaf) => sum + Math.max(leaf.tuples, 0), 0),
  });
}

/** Partitioned tables come after their partitions. */
function targetsOf({ rels }: Syntax.VacuumStmt, { catalog }: CommandContext): Target[] {
  if (!rels)
    return catalog
      .tables()
      .sort((a, b) => Number(!!a.partitioning) - Number(!!b.partitioning))
      .map((relation) => ({ relation }));
  return bodiesOf(rels, 'VacuumRelation').flatMap((named) => {
    const name = relationName(named.relation!);
    const relation = catalog.findRelation(name);
    if (!relation) throw new SqlError('undefined_table', `relation "${formatName(name)}" does not exist`);
    const columns = named.va_cols && stringsOf(named.va_cols);
    if (!relation.partitioning) return { relation, columns, named: true };
    if (columns) columnsOf(relation, columns);
    return familyOf(catalog, relation.oid)
      .reverse()
      .map((member) => ({ relation: member, columns, named: member === relation }));
  });
}

/** Gives the table as it is once it is locked, or undefined if it is to be skipped. */
function* lockTable(
  { relation: { oid, name, kind }, named }: Target,
  verb: string,
  options: MaintenanceOptions,
  context: CommandContext,
): Task<Relation | undefined> {
  const { catalog, environment, transaction } = context;
  const skip = (message: string): undefined => void (named && environment.notice({ severity: 'WARNING', message }));
  // The rows of a system relation are computed, so there is nothing to do.
  const mayMaintain = [oid, environment.database].some((each) => {
    const definition = catalog.objects.ownerOf(each);
    return !definition || catalog.rights.owns(definition);
  });
  if (!mayMaintain) return skip(`skipping "${name}" --- only table or database owner can ${verb} it`);
  if (kind === 'system') return undefined;
  if (kind !== 'table') return skip(`skipping "${name}" --- cannot ${verb} non-tables or special system tables`);
  const mode = options.full ? LockMode.accessExclusive : LockMode.shareUpdateExclusive;
  if (!transaction.tryLock(oid, mode)) {
    if (options.skip_locked) return skip(`skipping ${verb} of "${name}" --- lock not available`);
    yield* transaction.lock(oid, mode);
  }
  return catalog.objects.find(oid)
    ? catalog.relation(oid)
    : skip(`skipping ${verb} of "${name}" --- relation no longer exists`);
}

function columnsOf(table: Relation, names: readonly string[]): Column[] {
  const live = table.columns.filter(({ dropped }) => !dropped);
  return names.map((name, index, all) => {
    const column = live.find((each) => each.name === name);
    const described = `column "${name}" of relation "${table.name}"`;
    if (!column) throw new SqlError('undefined_column', `${described} does not exist`);
    if (all.indexOf(name) < index) throw new SqlError('duplicate_column', `${described} appears more than once`);
    return column;
  });
}
