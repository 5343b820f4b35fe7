/** The lines that EXPLAIN ANALYZE adds for particular nodes. */
import type { IndexOnlyScan, RowSorter } from '@quintet/access';
import type { Meter } from '@quintet/executor';
import type { Plan } from '@quintet/planner';
import type { Detail } from './formats.ts';

function kilobytes(bytes: number): number {
  return Math.ceil(bytes / 1024);
}

export function removedRows(by: 'Filter' | 'Join Filter' | 'Index Recheck', meter: Meter | undefined): Detail[] {
  if (!meter) return [];
  const count = { Filter: meter.removed, 'Join Filter': meter.unmatched, 'Index Recheck': meter.refuted }[by];
  return [
    {
      properties: { [`Rows Removed by ${by}`]: Math.round(count / (meter.loops || 1)) },
      line: count > 0 ? undefined : '',
    },
  ];
}

export function hashTableDetails(meter: Meter | undefined): Detail[] {
  if (!meter?.subject) return [];
  const { batches, peakBytes } = meter.subject as { batches: number; peakBytes: number };
  const size = kilobytes(peakBytes);
  return [
    {
      properties: { 'Hash Batches': batches, 'Peak Memory Usage': size },
      line: `Batches: ${batches}  Memory Usage: ${size}kB`,
    },
  ];
}

export function measuredDetails(plan: Plan, meter: Meter | undefined): Detail[] {
  if (plan.kind === 'aggregate') return hashTableDetails(meter);
  if (plan.kind === 'bitmap-scan' && meter) {
    const { heapBlocks, lossyBlocks } = meter;
    const counts = (heapBlocks > 0 ? ` exact=${heapBlocks}` : '') + (lossyBlocks > 0 ? ` lossy=${lossyBlocks}` : '');
    return [
      {
        properties: { 'Exact Heap Blocks': heapBlocks, 'Lossy Heap Blocks': lossyBlocks },
        line: counts && `Heap Blocks:${counts}`,
      },
    ];
  }
  if (!meter?.subject) return [];
  if (plan.kind === 'index-scan')
    return [{ properties: { 'Heap Fetches': (meter.subject as IndexOnlyScan).heapFetches } }];
  if (plan.kind !== 'sort') return [];
  const { method, spaceBytes } = meter.subject as RowSorter;
  const [place, size] = [method === 'external merge' ? 'Disk' : 'Memory', kilobytes(spaceBytes)];
  return [
    {
      properties: { 'Sort Method': method, 'Sort Space Used': size, 'Sort Space Type': place },
      line: `Sort Method: ${method}  ${place}: ${size}kB`,
    },
  ];
}
