import { sampleRows } from '@quintet/access';
import type { Column, ColumnStatistics, Relation } from '@quintet/catalog';
import { INVALID_OID, type Task, seededRandom } from '@quintet/runtime';
import type { CommandContext } from '../command-context.ts';
import { computeStatistics } from './column-statistics.ts';
import { paced } from './cost-delay.ts';
import { analyzeExpressions } from './expression-statistics.ts';
import type { Automation } from './vacuum-heap.ts';

/** Enough for a histogram whose buckets are all within half of their true size, in a table of any size. */
const ROWS_PER_BUCKET = 300;
const MIN_SAMPLE_ROWS = 100;

/** The caller holds the table's lock. Without `chosen`, all its columns. Returns an account of the work. */
export function analyzeTable(
  table: Relation,
  chosen: readonly Column[] | undefined,
  context: CommandContext,
  automation?: Automation,
): Task<string> {
  return context.environment.identity.asOwnerOf(table.oid, measure(table, chosen, context, automation));
}

function* measure(
  table: Relation,
  chosen: readonly Column[] | undefined,
  context: CommandContext,
  automation?: Automation,
): Task<string> {
  const { catalog, environment, transaction } = context;
  const columns = chosen ?? table.columns.filter(({ dropped }) => !dropped);
  const heap = catalog.heap(table.oid);
  const { counts } = heap.activity;
  const changedBefore = counts.changedSinceAnalyze;
  const { slice } = transaction.backend;
  const definitions = catalog.objects.get(table.oid, 'table').columns;
  const targetOf = ({ attnum }: Column): number => {
    const own = definitions[attnum - 1]!.statisticsTarget ?? -1;
    return own < 0 ? environment.settings.get('default_statistics_target') : own;
  };
  const size = Math.max(MIN_SAMPLE_ROWS, ...columns.map((column) => ROWS_PER_BUCKET * targetOf(column)));
  // The same table gives the same sample, and so the same plans.
  const sample = yield* paced(
    sampleRows(heap, transaction, size, seededRandom(table.oid)),
    context,
    automation?.budget,
  );

  const measured = new Map<number, ColumnStatistics>();
  for (const column of columns.filter((column) => sample.size > 0 && targetOf(column) > 0)) {
    const statistics = yield* computeStatistics(yield* sample.column(column.attnum - 1, slice), {
      slice,
      type: column.type,
      collation: column.collation === INVALID_OID ? undefined : catalog.collation(column.collation),
      target: targetOf(column),
      tableRows: sample.liveRows,
    });
    const declared = Number(definitions[column.attnum - 1]!.options?.n_distinct);
    measured.set(column.attnum, { ...statistics, distinct: declared || statistics.distinct });
    if (slice.expired) yield* slice.pause();
  }
  yield* catalog.updateStatistics(transaction, table.oid, { pages: sample.blocks, tuples: sample.liveRows }, measured);
  for (const index of table.indexes) {
    const { oid, predicate } = index;
    const expressions = chosen ? undefined : yield* analyzeExpressions(index, sample, context);
    const pages = yield* catalog.index(oid).blocks();
    yield* catalog.updateStatistics(
      transaction,
      oid,
      predicate ? { pages } : { pages, tuples: sample.liveRows },
      expressions,
    );
  }

  const { blocks, liveRows, deadRows } = sample.scanned;
  heap.activity.noteCounted(transaction, sample.liveRows, Math.round((deadRows / blocks) * sample.blocks) || 0);
  if (!chosen) counts.changedSinceAnalyze = Math.max(0, counts.changedSinceAnalyze - changedBefore);
  counts[automation ? 'lastAutoanalyzeMs' : 'lastAnalyzeMs'] = environment.clock.wallMs();
  counts[automation ? 'autoanalyzes' : 'analyzes']++;
  return (
    `"${table.name}": scanned ${blocks} of ${sample.blocks} pages, containing ${liveRows} live rows and ` +
    `${deadRows} dead rows; ${sample.size} rows in sample, ${sample.liveRows} estimated total rows`
  );
}
