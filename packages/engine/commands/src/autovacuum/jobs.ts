/**
 * Which heaps autovacuum should see to. A count makes a heap due once it is over
 *
 *     threshold + scale factor * the rows that the heap was last found to have
 */
import { type CatalogStore, heapsOfDatabase, type KeptHeap, tableOf } from '@quintet/catalog';
import { parseBooleanWord, type Settings } from '@quintet/runtime';
import { freezePolicies, numericParameterOf, parameterOf } from '../maintenance/freezing.ts';

export interface Job {
  readonly heap: KeptHeap;
  readonly vacuum: boolean;
  readonly analyze: boolean;
  readonly preventsWraparound: boolean;
}

export function jobFor(heap: KeptHeap, store: CatalogStore, settings: Settings): Job | undefined {
  const { transactions } = store.storage;
  const table = tableOf(heap);
  const { dead, insertedSinceVacuum, changedSinceAnalyze, inDoubt } = heap.entry.activity.counts;
  const rows = Math.max(0, store.sizeOf(heap.entry.oid, heap.file, heap.ledger).tuples);
  const isOver = (count: number, kind: 'vacuum' | 'vacuum_insert' | 'analyze'): boolean => {
    const [base, scale] = [`autovacuum_${kind}_threshold`, `autovacuum_${kind}_scale_factor`] as const;
    const threshold = Number(parameterOf(heap, base) ?? settings.get(base));
    return threshold >= 0 && count > threshold + (numericParameterOf(heap, scale) ?? settings.get(scale)) * rows;
  };

  const preventsWraparound = freezePolicies(heap, transactions, settings, true).some(({ forced }) => forced);
  const enabled =
    settings.get('autovacuum') &&
    !table?.temporary &&
    parseBooleanWord(parameterOf(heap, 'autovacuum_enabled') ?? 'on')!;
  // After a crash, ANALYZE counts the live and dead rows again. A heap that has no statistics is simply vacuumed.
  const hasStatistics = table !== undefined && !heap.isToast;
  const needsVacuum =
    isOver(dead, 'vacuum') || isOver(insertedSinceVacuum, 'vacuum_insert') || (inDoubt > 0 && !hasStatistics);
  const needsAnalyze = hasStatistics && (inDoubt > 0 || isOver(changedSinceAnalyze, 'analyze'));
  const vacuum = preventsWraparound || (enabled && needsVacuum);
  const analyze = enabled && needsAnalyze && transactions.xidsLeft > 0;
  return vacuum || analyze ? { heap, vacuum, analyze, preventsWraparound } : undefined;
}

/** The most urgent first. */
export function jobsIn(store: CatalogStore, settings: Settings): Job[] {
  return heapsOfDatabase(store)
    .flatMap((heap) => jobFor(heap, store, settings) ?? [])
    .sort(byUrgency);
}

export function byUrgency(a: Job, b: Job): number {
  if (a.preventsWraparound && b.preventsWraparound) return a.heap.frozen.xid - b.heap.frozen.xid;
  return Number(b.preventsWraparound) - Number(a.preventsWraparound);
}
