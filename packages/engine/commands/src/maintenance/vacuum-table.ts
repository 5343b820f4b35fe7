import { type BTree, type Heap, type VacuumReport, rewriteHeap, vacuum } from '@quintet/access';
import type { Relation } from '@quintet/catalog';
import { Visibility } from '@quintet/format';
import { type Oid, type Task, parseBooleanWord } from '@quintet/runtime';
import type { CommandContext } from '../command-context.ts';
import { SchemaChange } from '../ddl/schema-change.ts';
import { replaceFiles } from '../ddl/tables/table-files.ts';
import type { MaintenanceOptions } from './vacuum-options.ts';

/** The caller holds the table's lock. What the statement leaves open, the table's storage parameters decide. */
export function* vacuumTable(table: Relation, options: MaintenanceOptions, context: CommandContext): Task<void> {
  const { catalog, transaction } = context;
  const parameters = catalog.objects.get(table.oid, 'table').options;
  const withDefaults = (prefix: string): MaintenanceOptions => {
    const parameter = (name: string): boolean | undefined =>
      parseBooleanWord(parameters[prefix + name] ?? parameters[name] ?? 'on');
    return { truncate: parameter('vacuum_truncate'), index_cleanup: parameter('vacuum_index_cleanup'), ...options };
  };
  const heap = catalog.heap(table.oid);
  const indexes = table.indexes.map(({ oid }) => catalog.btree(oid));
  const report = yield* vacuumHeap(heap, indexes, table.oid, withDefaults(''), context);
  if (heap.toast && options.process_toast !== false) {
    yield* vacuumHeap(heap.toast.heap, [heap.toast.index], table.oid, withDefaults('toast.'), context);
  }

  const tuples = estimateRows(table, report);
  const size = { pages: report.blocks, tuples, allVisiblePages: report.allVisibleBlocks };
  yield* catalog.updateStatistics(transaction, table.oid, size);
  for (const [position, { oid, predicate }] of table.indexes.entries()) {
    const pages = yield* indexes[position]!.blocks();
    const entries = report.indexTuples[position] ?? (predicate ? undefined : tuples);
    yield* catalog.updateStatistics(transaction, oid, entries === undefined ? { pages } : { pages, tuples: entries });
  }
}

/** VACUUM FULL: gives the table and its indexes new files, without any free space. */
export function* rewriteTable(
  { oid, columns }: Relation,
  { catalog, environment, transaction }: CommandContext,
): Task<void> {
  const old = catalog.heap(oid);
  const dropped = columns.filter((column) => column.dropped).map(({ attnum }) => attnum - 1);
  let tuples = 0;
  yield* replaceFiles(new SchemaChange(environment, transaction), oid, old, function* (heap) {
    tuples = yield* rewriteHeap(old, heap, transaction, dropped);
  });
  const pages = yield* catalog.heap(oid).blocks();
  yield* catalog.updateStatistics(transaction, oid, { pages, tuples, allVisiblePages: 0 });
}

/** Whoever uses the heap holds a lock on `guard`. Without one, empty pages stay. */
export function* vacuumHeap(
  heap: Heap,
  indexes: readonly BTree[],
  guard: Oid | undefined,
  options: MaintenanceOptions,
  { environment, transaction }: CommandContext,
): Task<VacuumReport> {
  const report = yield* vacuum(heap, indexes, {
    transaction,
    freezeMinAge: options.freeze ? 0 : environment.settings.get('vacuum_freeze_min_age'),
    skip: options.disable_page_skipping ? 0 : options.freeze ? Visibility.allFrozen : Visibility.allVisible,
    cleanIndexes: options.index_cleanup !== false,
    truncate: options.truncate === false ? undefined : guard,
    memoryBytes: environment.settings.get('maintenance_work_mem') * 1024,
  });
  if (options.verbose) {
    const lines = [
      `finished vacuuming "${heap.descriptor.name}": index scans: ${report.indexScans}`,
      `pages: ${report.truncatedBlocks} removed, ${report.blocks} remain, ${report.scannedBlocks} scanned`,
      `tuples: ${report.removedTuples} removed, ${report.liveTuples + report.recentlyDeadTuples} remain on those ` +
        `pages, ${report.recentlyDeadTuples} are dead but not yet removable`,
    ];
    environment.notice({ severity: 'INFO', message: lines.join('\n') });
  }
  return report;
}

/** The pages that were skipped are taken to be as full as the table was. */
function estimateRows({ pages, tuples }: Relation, report: VacuumReport): number {
  const { liveTuples, scannedBlocks } = report;
  const skipped = report.blocks + report.truncatedBlocks - scannedBlocks;
  if (skipped <= 0) return liveTuples;
  // The one page that is always read, the last, is no fair sample.
  if (scannedBlocks <= 1 && tuples >= 0 && pages === report.blocks) return tuples;
  return Math.round(liveTuples + skipped * (tuples >= 0 && pages > 0 ? tuples / pages : liveTuples / scannedBlocks));
}
