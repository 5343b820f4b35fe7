/** pg_walinspect: the records of the durable log, read back from wal's files. */
import {
  type BlockReference,
  firstRecordOnPage,
  formatLsn,
  FIRST_LSN,
  InvalidLog,
  LogDecoder,
  type LoggedRecord,
  recordTypeName,
  RESOURCE_MANAGER_NAMES,
  summarizeRecord,
  WAL_PAGE_SIZE,
} from '@quintet/format';
import { type Lsn, SqlError, type Task, waitFor } from '@quintet/runtime';
import type { Row } from '@quintet/types';
import type { SessionEnvironment } from '../session-environment.ts';
import type { ExtensionModule } from './interface/module.ts';

type ReadRecord = LoggedRecord & { readonly length: number };

const FORK_NAMES = ['main', 'fsm', 'vm', 'init'];
/** The rows are all made before the first is returned. */
const MAX_ROWS = 1_000_000;

function invalid(message: string, detail?: string): SqlError {
  return new SqlError('invalid_parameter_value', message, { detail });
}

function durableEnd({ transaction }: SessionEnvironment): Lsn {
  return transaction.manager.cluster.wal.durableLsn;
}

function checkRange(start: number, end: number, env: SessionEnvironment): void {
  const detail = `Last known WAL LSN on the database system is at ${formatLsn(durableEnd(env))}.`;
  if (start >= durableEnd(env)) throw invalid('cannot accept future start LSN', detail);
  if (end > durableEnd(env)) throw invalid('cannot accept future end LSN', detail);
  if (start >= end) throw invalid('WAL start LSN must be less than end LSN');
}

function removed(lsn: number): SqlError {
  return new SqlError('undefined_file', `requested WAL at ${formatLsn(lsn)} has already been removed`);
}

/** Visits the records that begin at or after `start` and end by `end`, until `visit` returns true. */
function* readRecords(
  start: number,
  end: number,
  env: SessionEnvironment,
  visit: (record: ReadRecord) => boolean | void,
): Task<void> {
  checkRange(start, end, env);
  if (start < FIRST_LSN) throw removed(start);
  function* pieceAt(lsn: number, limit: number): Task<Buffer> {
    const piece = yield* waitFor(env.inspector.readWal(lsn, limit), 'IO:WALRead');
    if (piece.length === 0) throw removed(lsn);
    return piece;
  }

  // Only a page's header says where a record begins, and a long record may fill whole pages.
  const limit = durableEnd(env);
  let position: number | undefined;
  for (let page = start - (start % WAL_PAGE_SIZE); position === undefined; page += WAL_PAGE_SIZE) {
    if (page >= end) return;
    position = firstRecordOnPage(yield* pieceAt(page, Math.min(page + WAL_PAGE_SIZE, limit)), page);
  }
  const decoder = new LogDecoder(position as Lsn);
  try {
    while (position < limit && decoder.endLsn < end) {
      const piece = yield* pieceAt(position, limit);
      position += piece.length;
      decoder.feed(piece);
      for (let record; (record = decoder.next()) && record.endLsn <= end;) {
        if (record.lsn >= start && visit({ ...record.decodeWithLsns(), length: record.length })) return;
      }
    }
  } catch (error) {
    throw error instanceof InvalidLog ? new SqlError('data_corrupted', `could not read WAL: ${error.message}`) : error;
  }
}

function imageBytes({ blocks }: ReadRecord): number {
  return blocks.reduce((sum, { image }) => sum + (image?.bytes.length ?? 0), 0);
}

function describeBlock({ id, node, fork, block, image }: BlockReference): string {
  const place = `blkref #${id}: rel ${node.tablespace}/${node.database}/${node.relation} fork ${FORK_NAMES[fork]} blk ${block}`;
  if (!image) return place;
  const method = image.compression ? `, method: ${image.compression}` : '';
  return `${place} (FPW${image.apply ? '' : ' for WAL verification'}); hole: offset: ${image.holeOffset}, length: ${image.holeLength}${method}`;
}

function rowOf(record: ReadRecord): Row {
  const { lsn, endLsn, previousLsn, xid, resourceManager, length, main, blocks } = record;
  const names = [RESOURCE_MANAGER_NAMES[resourceManager]!, recordTypeName(record)];
  const texts = [summarizeRecord(record), blocks.map(describeBlock).join(' ')];
  return [lsn, endLsn, previousLsn, xid, ...names, length, main.length, imageBytes(record), ...texts];
}

function* records(start: number, end: number, env: SessionEnvironment, wanted = Infinity): Task<Row[]> {
  const rows: Row[] = [];
  yield* readRecords(start, end, env, (record) => {
    if (rows.length === MAX_ROWS)
      throw new SqlError('program_limit_exceeded', `the range has over ${MAX_ROWS} records`);
    return rows.push(rowOf(record)) === wanted;
  });
  return rows;
}

function* statistics(start: number, end: number, perRecord: boolean, env: SessionEnvironment): Task<Row[]> {
  const NOTHING = [0, 0, 0, 0];
  const sums = new Map(perRecord ? [] : RESOURCE_MANAGER_NAMES.map((name) => [name, NOTHING]));
  let totals = NOTHING;
  yield* readRecords(start, end, env, (record) => {
    const name = RESOURCE_MANAGER_NAMES[record.resourceManager]! + (perRecord ? `/${recordTypeName(record)}` : '');
    const amounts = [1, record.length - imageBytes(record), imageBytes(record), record.length];
    const add = (sum: number[]): number[] => sum.map((value, index) => value + amounts[index]!);
    sums.set(name, add(sums.get(name) ?? NOTHING));
    totals = add(totals);
  });
  return Array.from(sums, ([name, sum]) => [
    name,
    ...sum.flatMap((value, index) => [value, (100 * value) / (totals[index] || 1)]),
  ]);
}

const RECORD = `start_lsn pg_lsn, end_lsn pg_lsn, prev_lsn pg_lsn, xid xid, resource_manager text, record_type text,
  record_length int4, main_data_length int4, fpi_length int4, description text, block_ref text`;
const STATISTICS = `setof resource_manager/record_type text, count int8, count_percentage float8, record_size int8,
  record_size_percentage float8, fpi_size int8, fpi_size_percentage float8, combined_size int8, combined_size_percentage float8`;

export const PG_WALINSPECT: ExtensionModule = {
  name: 'pg_walinspect',
  version: '1.0',
  comment: 'look into the write-ahead log',
  functions: [
    {
      signature: 'pg_get_wal_record_info(in_lsn pg_lsn)',
      returns: RECORD,
      *body(lsn: number, env: SessionEnvironment): Task<Row> {
        const [row] = yield* records(lsn, durableEnd(env), env, 1);
        if (!row) throw invalid(`could not read WAL at ${formatLsn(lsn)}`);
        return row;
      },
    },
    {
      signature: 'pg_get_wal_records_info(start_lsn pg_lsn, end_lsn pg_lsn)',
      returns: `setof ${RECORD}`,
      body: records,
    },
    {
      signature: 'pg_get_wal_records_info_till_end_of_wal(start_lsn pg_lsn)',
      returns: `setof ${RECORD}`,
      *body(start: number, env: SessionEnvironment): Task<Row[]> {
        return yield* records(start, durableEnd(env), env);
      },
    },
    {
      signature: 'pg_get_wal_stats(start_lsn pg_lsn, end_lsn pg_lsn, per_record bool = false)',
      returns: STATISTICS,
      body: statistics,
    },
    {
      signature: 'pg_get_wal_stats_till_end_of_wal(start_lsn pg_lsn, per_record bool = false)',
      returns: STATISTICS,
      *body(start: number, perRecord: boolean, env: SessionEnvironment): Task<Row[]> {
        return yield* statistics(start, durableEnd(env), perRecord, env);
      },
    },
  ],
};
