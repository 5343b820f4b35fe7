/** Positions in the log, the names of its files, and what `pg_control` says. */
import {
  CONTROL_CONSTANTS,
  CONTROL_FILE_PATH,
  type ControlFile,
  decodeControlFile,
  PAGE_SIZE,
  recordStartAfter,
  segmentFileName,
  segmentOf,
  TIMELINE,
  WAL_SEGMENT_SIZE,
} from '@quintet/format';
import { type Task, waitFor } from '@quintet/runtime';
import { type RecordValue, type Row, toInt8 } from '@quintet/types';
import { timestampFromUnixMs } from '../datetime/clock.ts';
import { type Family, fn, perCall } from '../registry/declare.ts';
import type { SessionEnvironment } from '../session-environment.ts';

const SUSPENDS = { suspends: true };

/** A position on a boundary is the end of the segment before it. */
function fileNameOf(lsn: number): string {
  return segmentFileName(segmentOf(Math.max(lsn - 1, 0)));
}

function* switchSegment({ transaction }: SessionEnvironment): Task<number> {
  const { wal } = transaction.manager.cluster;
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
    ...[checkpointLsn, last.redoLsn, segmentFileName(segmentOf(last.redoLsn)), TIMELINE, TIMELINE, last.fullPageWrites],
    `${Math.floor(last.nextXid / 2 ** 32)}:${last.nextXid >>> 0}`,
    ...[last.nextOid, last.nextMultiXact, last.nextMultiXactOffset, last.oldestXid, last.oldestXidDatabase, 0],
    ...[last.oldestMultiXact, last.oldestMultiXactDatabase, 0, 0, timestampFromUnixMs(last.time * 1000)],
  ];
}

function constant(name: keyof typeof CONTROL_CONSTANTS): number {
  return CONTROL_CONSTANTS[name][1];
}

export const WAL_FUNCTIONS: Family = [
  fn('pg_current_wal_insert_lsn()', ({ transaction }: SessionEnvironment) =>
    recordStartAfter(transaction.manager.cluster.wal.insertLsn),
  ),
  // Wal tells the frontend what is durable, and nothing of what is only written.
  fn(
    ['pg_current_wal_lsn()', 'pg_current_wal_flush_lsn()'],
    ({ transaction }: SessionEnvironment) => transaction.manager.cluster.wal.durableLsn,
  ),
  fn('pg_switch_wal()', switchSegment, SUSPENDS),
  fn('pg_walfile_name(pg_lsn)', fileNameOf),
  fn(
    'pg_walfile_name_offset(pg_lsn)',
    perCall(({ resultFields: fields }) => (lsn: number) => ({
      fields,
      values: [fileNameOf(lsn), lsn % WAL_SEGMENT_SIZE],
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
  // These describe a backup that is being restored, and are zero in a folder that is not one.
  controlFunction('recovery', () => [0, 0, 0, 0, false]),
];
