/** VACUUM of one heap: what the statement, the settings and the table ask for, and the record of what came of it. */
import {
  type Heap,
  type IndexFile,
  vacuum,
  type VacuumOptions,
  type VacuumProgress,
  type VacuumReport,
} from '@quintet/access';
import { type IndexDefinition, type KeptHeap, type RelationSize, type SystemRow, tableOf } from '@quintet/catalog';
import { indexSource } from '@quintet/executor';
import { multiXactPrecedes, Visibility } from '@quintet/format';
import { parseBooleanWord, type Task } from '@quintet/runtime';
import type { CommandContext } from '../command-context.ts';
import { type CostBudget, paced } from './cost-delay.ts';
import { freezePolicies, parameterOf } from './freezing.ts';
import type { MaintenanceOptions } from './vacuum-options.ts';

/** What autovacuum adds to a statement's options. */
export interface Automation {
  readonly budget: CostBudget;
  readonly memoryKb: number;
}

export function qualifiedNameOf({ namespace, name }: KeptHeap, { catalog }: CommandContext): string {
  return namespace === undefined ? name : `${catalog.namespaceName(namespace)}.${name}`;
}

/** Those that writers keep up to date. */
function indexesOf(kept: KeptHeap, { catalog }: CommandContext): IndexDefinition[] {
  const table = kept.isToast ? undefined : tableOf(kept);
  return table ? catalog.objects.indexesOf(table.oid).filter(({ state = 'invalid' }) => state === 'invalid') : [];
}

export function openHeap(kept: KeptHeap, context: CommandContext): { heap: Heap; indexes: IndexFile[] } {
  const { catalog } = context;
  const heap = 'kind' in kept.owner ? catalog.heap(kept.owner.oid) : kept.owner;
  if (kept.isToast) return { heap: heap.toast!.heap, indexes: [heap.toast!.index] };
  return { heap, indexes: indexesOf(kept, context).map(({ oid }) => catalog.index(oid)) };
}

/** The caller holds the lock of the heap's table, if it has one. Returns an account of the work. It takes no transaction id. */
export function* vacuumHeap(
  kept: KeptHeap,
  options: MaintenanceOptions,
  context: CommandContext,
  automation?: Automation,
): Task<string | undefined> {
  const { entry } = kept;
  if (entry.isBeingVacuumed) return undefined;
  const { environment, catalog } = context;
  const name = `"${catalog.databaseName}.${qualifiedNameOf(kept, context)}"`;
  const tell = (message: string): void => void (options.verbose && environment.notice({ severity: 'INFO', message }));
  const { heap, indexes } = openHeap(kept, context);
  const plan = planVacuum(kept, options, context, automation);
  const { counts } = entry.activity;
  const before = { ...counts };
  entry.isBeingVacuumed = true;
  try {
    tell(`${plan.skip === Visibility.allVisible ? '' : 'aggressively '}vacuuming ${name}`);
    const watch = (look: () => VacuumProgress): void => {
      environment.progress = { command: 'vacuum', columns: () => ({ relid: entry.oid, ...progressColumns(look()) }) };
    };
    const report = yield* vacuum(heap, indexes, { ...plan, watch });
    for (const { oid, state, table } of indexesOf(kept, context)) {
      const index = catalog.index(oid);
      if (!index.absorb || state) continue;
      const work = index.absorb(context.transaction, heap, indexSource(catalog, oid, environment));
      yield* environment.identity.asOwnerOf(table, work);
    }
    const tuples = estimateRows(catalog.store.sizeOf(entry.oid, kept.file, kept.ledger), report);

    // What others have counted meanwhile may or may not have been seen, and is kept to be on the safe side.
    counts.live = tuples;
    counts.dead = report.recentlyDeadTuples + report.deadLines + Math.max(0, counts.dead - before.dead);
    counts.insertedSinceVacuum = Math.max(0, counts.insertedSinceVacuum - before.insertedSinceVacuum);
    counts[automation ? 'lastAutovacuumMs' : 'lastVacuumMs'] = environment.clock.wallMs();
    counts[automation ? 'autovacuums' : 'vacuums']++;
    if (kept.isToast || !tableOf(kept)) counts.inDoubt = 0;
    yield* record(kept, report, tuples, context);

    const account = `${name}: ${describe(kept, report, tuples)}`;
    tell(`finished vacuuming ${account}`);
    return account;
  } finally {
    entry.isBeingVacuumed = false;
    environment.progress = undefined;
  }
}

function progressColumns(progress: VacuumProgress): SystemRow {
  return {
    phase: progress.phase,
    heap_blks_total: progress.totalBlocks,
    heap_blks_scanned: progress.scannedBlocks,
    heap_blks_vacuumed: progress.vacuumedBlocks,
    index_vacuum_count: progress.indexScans,
    max_dead_tuples: progress.maxDeadLines,
    num_dead_tuples: progress.deadLines,
  };
}

/** What the statement leaves open, the storage parameters decide. */
function planVacuum(
  kept: KeptHeap,
  options: MaintenanceOptions,
  context: CommandContext,
  automation: Automation | undefined,
): VacuumOptions {
  const { transaction, environment } = context;
  const { settings } = environment;
  const [xids, multiXacts] = freezePolicies(kept, transaction.manager, settings, automation !== undefined);
  const aggressive = options.freeze || xids.aggressive || multiXacts.aggressive;
  const failsafe = xids.failsafe || multiXacts.failsafe;
  const flag = (name: string): boolean | undefined => parseBooleanWord(parameterOf(kept, name) ?? 'auto');
  return {
    transaction,
    freezeMinAge: options.freeze ? 0 : xids.minAge,
    multiXactFreezeMinAge: options.freeze ? 0 : multiXacts.minAge,
    skip: options.disable_page_skipping ? 0 : aggressive ? Visibility.allFrozen : Visibility.allVisible,
    cleanIndexes: !failsafe && (options.index_cleanup ?? flag('vacuum_index_cleanup') ?? 'auto'),
    // Nothing keeps others out of the catalog's own heaps, so their empty pages stay.
    truncate: !failsafe && (options.truncate ?? flag('vacuum_truncate') ?? true) ? tableOf(kept)?.oid : undefined,
    memoryBytes: (automation?.memoryKb ?? settings.get('maintenance_work_mem')) * 1024,
    pace: failsafe ? undefined : (work) => paced(work, context, automation?.budget),
  };
}

function* record(kept: KeptHeap, report: VacuumReport, tuples: number, context: CommandContext): Task<void> {
  const { catalog, transaction } = context;
  const { store } = catalog;
  const { entry, ledger, frozen } = kept;
  const table = tableOf(kept);
  const left = report.frozen ?? frozen;
  entry.frozen = {
    xid: Math.max(frozen.xid, left.xid),
    multiXact: multiXactPrecedes(frozen.multiXact, left.multiXact) ? left.multiXact : frozen.multiXact,
  };
  store.noteSize(entry, kept.file, { pages: report.blocks, tuples, allVisiblePages: report.allVisibleBlocks });
  const changed = [entry];
  for (const [position, index] of indexesOf(kept, context).entries()) {
    const pages = yield* catalog.index(index.oid).blocks();
    const entries =
      report.indexTuples[position] ?? (index.predicate ? store.sizeOf(index.oid, index.file).tuples : tuples);
    changed.push(ledger.entry(index.oid));
    store.noteSize(changed.at(-1)!, index.file, { pages, tuples: entries, allVisiblePages: 0 });
  }
  if (!table?.temporary) for (const each of changed) transaction.dependOn(yield* ledger.save(each));
}

/** The pages that were skipped are taken to be as full as the table was. */
function estimateRows({ pages, tuples }: RelationSize, report: VacuumReport): number {
  const { liveTuples, scannedBlocks } = report;
  const skipped = report.blocks + report.truncatedBlocks - scannedBlocks;
  if (skipped <= 0 || scannedBlocks === 0) return liveTuples;
  // The one page that is always read, the last, is no fair sample.
  if (scannedBlocks <= 1 && tuples >= 0 && pages === report.blocks) return tuples;
  return Math.round(liveTuples + skipped * (tuples >= 0 && pages > 0 ? tuples / pages : liveTuples / scannedBlocks));
}

function describe({ frozen: was, entry: { frozen: now } }: KeptHeap, report: VacuumReport, tuples: number): string {
  const { blocks, truncatedBlocks, scannedBlocks, removedTuples, recentlyDeadTuples: kept, deadLines } = report;
  const share = (100 * (scannedBlocks / (blocks + truncatedBlocks) || 1)).toFixed(2);
  const multiXactsAhead = (now.multiXact - was.multiXact) | 0;
  return [
    `index scans: ${report.indexScans}`,
    `pages: ${truncatedBlocks} removed, ${blocks} remain, ${scannedBlocks} scanned (${share}% of total)`,
    `tuples: ${removedTuples} removed, ${tuples + kept} remain, ${kept} are dead but not yet removable`,
    `removable cutoff: ${report.horizon}`,
    now.xid > was.xid &&
      `new relfrozenxid: ${now.xid >>> 0}, which is ${now.xid - was.xid} XIDs ahead of previous value`,
    multiXactsAhead > 0 &&
      `new relminmxid: ${now.multiXact}, which is ${multiXactsAhead} MXIDs ahead of previous value`,
    deadLines > 0 && `index scan bypassed: ${deadLines} dead item identifiers remain`,
  ]
    .filter(Boolean)
    .join('\n');
}
