/** Statistics of the expressions that an index is on, without which the planner could only guess at `lower(name) = 'x'`. */
import { type Sample, rowBytes } from '@quintet/access';
import type { ColumnStatistics, Index } from '@quintet/catalog';
import { indexSource } from '@quintet/executor';
import { VARLENA_HEADER_SIZE } from '@quintet/format';
import { INVALID_OID, type Task } from '@quintet/runtime';
import type { Value } from '@quintet/types';
import type { CommandContext } from '../command-context.ts';
import { computeStatistics } from './column-statistics.ts';

/** Wider values are counted and not kept, as a column's are. */
const WIDEST_VALUE = 2048;

/** By the number of the index's column. A partial index speaks for only some rows, and gets none. */
export function* analyzeExpressions(
  index: Index,
  sample: Sample,
  { catalog, environment, transaction }: CommandContext,
): Task<Map<number, ColumnStatistics>> {
  const { slice } = transaction.backend;
  const usual = environment.settings.get('default_statistics_target');
  const keys = catalog.objects
    .get(index.oid, 'index')
    .columns.map((key, position) => ({
      ...key,
      position,
      type: catalog.type(key.type),
      target: key.statisticsTarget ?? usual,
      sampled: { values: [] as (Value | undefined)[], storedBytes: 0 },
    }))
    .filter(({ expression, type, target }) => expression && target > 0 && (type.compare ?? type.hashKey));
  const measured = new Map<number, ColumnStatistics>();
  if (keys.length === 0 || index.predicate || !index.valid) return measured;

  const source = indexSource(catalog, index.oid, environment);
  for (const row of sample.rowsInLine(source.columns)) {
    const values = (source.waitingKeysOf ? yield* source.waitingKeysOf(row) : source.keysOf(row))!;
    for (const { position, type, sampled } of keys) {
      const value = values[position]!;
      sampled.values.push(rowBytes([value]) > WIDEST_VALUE ? undefined : value);
      if (value !== null) sampled.storedBytes += type.disk.size(value) + VARLENA_HEADER_SIZE;
    }
    if (slice.expired) yield* slice.pause();
  }
  for (const { position, type, target, sampled, collation: oid } of keys.filter(
    (key) => key.sampled.values.length > 0,
  )) {
    const collation = oid === INVALID_OID ? undefined : catalog.collation(oid);
    measured.set(
      position + 1,
      yield* computeStatistics(sampled, { slice, type, collation, target, tableRows: sample.liveRows }),
    );
  }
  return measured;
}
