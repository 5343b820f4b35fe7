import { bodiesOf, type Syntax } from '@quintet/analyzer';
import { LockMode } from '@quintet/concurrency';
import type { Oid, Task } from '@quintet/runtime';
import type { SchemaChange } from '../schema-change.ts';
import { changeSequence } from '../sequences.ts';
import { replaceFiles } from './table-files.ts';

export function emptyTable(change: SchemaChange, oid: Oid): Task<void> {
  return replaceFiles(change, oid, change.catalog.heap(oid));
}

export function* truncate(statement: Syntax.TruncateStmt, change: SchemaChange): Task<string> {
  const tables = new Set<Oid>();
  for (const name of bodiesOf(statement.relations, 'RangeVar')) {
    tables.add((yield* change.existingTable(name, LockMode.accessExclusive)).oid);
  }
  for (const oid of tables) {
    change.checkNotInUse(change.table(oid), 'TRUNCATE');
    yield* emptyTable(change, oid);
    if (!statement.restart_seqs) continue;
    for (const sequence of change.objects.sequencesOf(oid)) {
      yield* changeSequence(change, sequence.oid, new Map([['restart', {}]]));
    }
  }
  return 'TRUNCATE TABLE';
}
