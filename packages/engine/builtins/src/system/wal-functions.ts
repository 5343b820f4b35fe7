/** Positions in the log, the names of its files, and what `pg_control` says. */
import type { WalWriter } from '@quintet/concurrency';
import {
  CONTROL_CONSTANTS,
  CONTROL_FILE_PATH,
  type ControlFile,
  decodeControlFile,
  PAGE_SIZE,
  recordStartAfter,
  segmentFileName,
  segmentOf,
  WAL_SEGMENT_SIZE,
} from '@quintet/format';
import { type Task, waitFor } from '@quintet/runtime';
import { type RecordValue, type Row, toInt8 } from '@quintet/types';
import { timestampFromUnixMs } from '../datetime/clock.ts';
import { type Family, fn, perCall } from '../registry/declare.ts';
import { replicationOf, requireWriter } from '../replication/replication-of.ts';
import type { SessionEnvironment } from '../session-environment.ts';

const SUSPENDS = { suspends: true };

/** A position on a boundary is the end of the segment before it. */
function fileNameOf(lsn: number, env: SessionEnvironment): string {
  requireWriter(env);
  return segmentFileName(segmentOf(Math.max(lsn - 1, 0)), replicationOf(env).history.at(-1)!.id);
}

function walOf(env: SessionEnvironment): WalWriter {
  requireWriter(env);
  return env.transaction.manager.cluster.wal;
}

function* switchSegment(env: SessionEnvironment): Task<number> {
  const wal = walOf(env);
  const lsn = wal.switchSegment();
  yield* waitFor(wal.flush(wal.insertLsn), 'IO:WALSync');
  return lsn;
}

function controlFunction(name: string, valuesOf: (control: ControlFile) => Row): Family {
  const read = perCall(
    ({ resultFields: fields }) =>
      function* ({ inspector }: SessionEnvironment): Task<RecordValue> {
        const bytes = yield* waitFor(inspector.readFile(CONTROL_FILE_PATH, 0, PAGE_SIZE), 'IO:ControlFileRead');
        return { fields: fields!, values: valuesOf(decodeControlFile(bytes)) };
      },
  );
  return [fn(`pg_control_${name}()`, read, SUSPENDS)];
}

function checkpointValues({ checkpointLsn, checkpoint: last }: ControlFile): Row {
  return [
    ...[
      checkpointLsn,
      last.redoLsn,
      segmentFileName(segmentOf(last.redoLsn), last.timeline),
      last.timeline,
      last.timeline,
      last.fullPageWrites,
    ],
    `${Math.floor(last.nextXid / 2 ** 32)}:${last.nextXid >>> 0}`,
    ...[last.nextOid, last.nextMultiXact, last.nextMultiXactOffset, last.oldestXid, last.oldestXidDatabase, 0],
    ...[last.oldestMultiXact, last.oldestMultiXactDatabase, 0, 0, timestampFromUnixMs(last.time * 1000)],
  ];
}

function constant(name: keyof typeof CONTROL_CONSTANTS): number {
  return CONTROL_CONSTANTS[name][1];
}

export const WAL_FUNCTIONS: Family = [
  fn(['pg_current_wal_insert_lsn()', 'pg_current_xlog_insert_location()'], (env: SessionEnvironment) =>
    recordStartAfter(walOf(env).insertLsn),
  ),
  // Wal tells the frontend what is durable, and nothing of what is only written.
  fn(
    [
      'pg_current_wal_lsn()',
      'pg_current_wal_flush_lsn()',
      'pg_current_xlog_location()',
      'pg_current_xlog_flush_location()',
    ],
    (env: SessionEnvironment) => walOf(env).durableLsn,
  ),
  fn(['pg_switch_wal()', 'pg_switch_xlog()'], switchSegment, SUSPENDS),
  fn(['pg_walfile_name(pg_lsn)', 'pg_xlogfile_name(pg_lsn)'], fileNameOf),
  fn(
    ['pg_walfile_name_offset(pg_lsn)', 'pg_xlogfile_name_offset(pg_lsn)'],
    perCall(({ resultFields: fields }) => (lsn: number, env: SessionEnvironment) => ({
      fields,
      values: [fileNameOf(lsn, env), lsn % WAL_SEGMENT_SIZE],
    })),
  ),
  fn(
    'pg_ls_waldir()',
    perCall(
      ({ resultFields: fields }) =>
        function* ({ inspector }: SessionEnvironment): Task<RecordValue[]> {
          const files = yield* waitFor(inspector.listWalFiles(), 'IO:WALRead');
          return files.map(({ name, size, modifiedMs }) => ({
            fields: fields!,
            values: [name, size, timestampFromUnixMs(modifiedMs - (modifiedMs % 1000))],
          }));
        },
    ),
    SUSPENDS,
  ),
  controlFunction('checkpoint', checkpointValues),
  controlFunction('system', ({ systemIdentifier, time }) => [
    constant('layoutVersion'),
    constant('catalogVersion'),
    toInt8(BigInt.asIntN(64, systemIdentifier)),
    timestampFromUnixMs(time * 1000),
  ]),
  controlFunction('init', () => [
    ...(['alignment', 'pageSize', 'blocksPerSegment', 'walPageSize', 'walSegmentSize'] as const).map(constant),
    ...(['nameSize', 'indexColumns', 'toastChunkSize', 'largeObjectChunkSize'] as const).map(constant),
    constant('float8ByValue') === 1,
    constant('checksumVersion'),
  ]),
  // Wal keeps the state of a recovery, so `pg_control` has little to say of it.
  controlFunction('recovery', ({ minRecoveryLsn }) => [minRecoveryLsn, 0, 0, 0, false]),
];
