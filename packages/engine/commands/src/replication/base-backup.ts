/** BASE_BACKUP: a checkpoint, then every file as it is found, and then a mark in the log. Replay makes them agree. */
import { createRequire } from 'node:module';
import { awaitArchive, externalTablespaces, startBackup } from '@quintet/builtins';
import type { Backup } from '@quintet/concurrency';
import {
  BACKUP_LABEL_FILE,
  type BackupPoint,
  CONTROL_FILE_PATH,
  decodeControlFile,
  encodeControlFile,
  FIRST_TIMELINE,
  formatBackupLabel,
  formatHistory,
  formatLsn,
  formatTablespaceMap,
  historyFileName,
  PAGE_SIZE,
  segmentFileName,
  segmentOf,
  TABLESPACE_MAP_FILE,
  tablespaceLink,
  timelineOfSegment,
  VERSION_FOLDER,
  WAL_SEGMENT_SIZE,
} from '@quintet/format';
import { FORMAT_VERSION, SqlError, STATE_FOLDER, type Task, unsupported, waitFor } from '@quintet/runtime';
import { int8Type, oidType } from '@quintet/types';
import type * as Tar from 'tar';
import { backupContents, type BackupEntry } from './backup-contents.ts';
import { BackupManifest, MANIFEST_CHECKSUMS } from './backup-manifest.ts';
import { BackupStream, type StreamOptions } from './backup-stream.ts';
import { booleanOption, checkOptions, choiceOption, type CommandOptions } from './command-syntax.ts';
import { type Sender, sendRows } from './sender.ts';

const OPTIONS = `label progress checkpoint wal wait max_rate tablespace_map verify_checksums manifest manifest_checksums
  target target_detail compression compression_detail`.split(/\s+/);

function streamOptionsOf(options: CommandOptions): StreamOptions {
  const target = options.get('target') ?? 'client';
  if (target !== 'client' && target !== 'blackhole') throw unsupported(`the backup target "${target}"`);
  if ((options.get('compression') ?? 'none') !== 'none') throw unsupported('compression of a backup on the server');
  const rateKb = Number(options.get('max_rate') ?? 0);
  if (options.has('max_rate') && !(rateKb >= 32 && rateKb <= 2 ** 20)) {
    throw new SqlError(
      'numeric_value_out_of_range',
      `${rateKb} is outside the valid range for parameter "MAX_RATE" (32 .. 1048576)`,
    );
  }
  return {
    discards: target === 'blackhole',
    verifies: booleanOption(options, 'verify_checksums', true),
    bytesPerSecond: rateKb * 1024,
  };
}

function sendPoint(sender: Sender, { lsn, timeline }: BackupPoint): void {
  sendRows(sender, ['recptr', ['tli', int8Type]], [[formatLsn(lsn), timeline]]);
  sender.session.client.complete('SELECT');
}

function* sendEntries(stream: BackupStream, entries: readonly BackupEntry[], root: string): Task<void> {
  for (const entry of entries) {
    const name = entry.path.slice(root.length);
    yield* entry.isFolder ? stream.folder(name) : stream.copy(entry, name);
  }
}

function* sendLog({ replication }: Sender, stream: BackupStream, start: BackupPoint, stop: BackupPoint): Task<void> {
  const { history } = replication;
  for (let segment = segmentOf(start.lsn); segment * WAL_SEGMENT_SIZE < stop.lsn; segment++) {
    const bytes = Buffer.alloc(WAL_SEGMENT_SIZE);
    const firstLsn = segment * WAL_SEGMENT_SIZE;
    const endLsn = Math.min(firstLsn + WAL_SEGMENT_SIZE, stop.lsn);
    for (let lsn = firstLsn; lsn < endLsn;) {
      lsn += (yield* waitFor(replication.readLog(lsn, endLsn, 1), 'IO:WALRead')).bytes.copy(bytes, lsn - firstLsn);
    }
    yield* stream.file(`pg_wal/${segmentFileName(segment, timelineOfSegment(history, segment))}`, bytes, false);
  }
  for (const [index, { id }] of history.entries()) {
    const text = formatHistory(history.slice(0, index + 1));
    if (id !== FIRST_TIMELINE) yield* stream.file(`pg_wal/${historyFileName(id)}`, Buffer.from(text), false);
  }
}

function* sendBackup(
  sender: Sender,
  backup: Backup,
  options: CommandOptions,
  streamOptions: StreamOptions,
): Task<void> {
  const { session, replication } = sender;
  const { inspector } = session.environment;
  const { label } = backup;
  const manifestChoice = choiceOption(options, 'manifest', ['no', 'yes', 'force-encode']);
  const manifest = new BackupManifest(
    choiceOption(options, 'manifest_checksums', MANIFEST_CHECKSUMS),
    manifestChoice === 'force-encode',
  );
  const tablespaces = externalTablespaces(session.catalog.store.cluster.committed);
  const links = tablespaces.map(({ oid }) => tablespaceLink(oid));
  const parts: BackupEntry[][] = [];
  // A tablespace's location may hold other servers' folders too.
  for (const link of links) parts.push(yield* backupContents(inspector, `${link}/${VERSION_FOLDER}`, []));
  parts.push(yield* backupContents(inspector, '', links));

  sendPoint(sender, label.start);
  const sizeOf = (entries: BackupEntry[]): number | null =>
    booleanOption(options, 'progress')
      ? Math.ceil(entries.reduce((sum, { size, isFolder }) => sum + 512 + (isFolder ? 0 : size), 0) / 1024)
      : null;
  const rows = parts.map((entries, index) => [
    tablespaces[index]?.oid ?? null,
    tablespaces[index]?.location ?? null,
    sizeOf(entries),
  ]);
  sendRows(sender, [['spcoid', oidType], 'spclocation', ['size', int8Type]], rows);
  session.client.complete('SELECT');

  const { Header } = createRequire(import.meta.url)('tar') as typeof Tar;
  const stream = new BackupStream(session, Header, manifest, streamOptions);
  const totalKb = sizeOf(parts.flat());
  session.environment.progress = {
    command: 'basebackup',
    columns: () => ({
      phase: 'streaming database files',
      backup_total: totalKb && Math.max(totalKb * 1024, stream.sentBytes),
      backup_streamed: stream.sentBytes,
      tablespaces_total: parts.length,
      tablespaces_streamed: stream.finishedArchives,
    }),
  };
  for (const [index, { oid, location }] of tablespaces.entries()) {
    yield* stream.beginArchive(`${oid}.tar`, location);
    yield* stream.folder(VERSION_FOLDER);
    yield* sendEntries(stream, parts[index]!, `${links[index]!}/`);
    yield* stream.endArchive();
  }
  yield* stream.beginArchive('base.tar', '');
  yield* stream.file(BACKUP_LABEL_FILE, Buffer.from(formatBackupLabel(label)));
  for (const folder of [STATE_FOLDER, 'pg_wal', 'pg_wal/archive_status']) yield* stream.folder(folder);
  yield* stream.file(`${STATE_FOLDER}/backup.json`, Buffer.from(JSON.stringify({ formatVersion: FORMAT_VERSION })));
  yield* sendEntries(stream, parts.at(-1)!, '');
  if (booleanOption(options, 'tablespace_map'))
    yield* stream.file(TABLESPACE_MAP_FILE, Buffer.from(formatTablespaceMap(tablespaces)));
  else for (const [index, { location }] of tablespaces.entries()) yield* stream.link(links[index]!, location);

  // Without pg_control nothing starts, so a backup that was cut short cannot be taken for a whole one.
  const control = decodeControlFile(
    yield* waitFor(inspector.readFile(CONTROL_FILE_PATH, 0, PAGE_SIZE), 'IO:ControlFileRead'),
  );
  const stop = yield* waitFor(backup.finish(), 'IO:WALSync');
  yield* stream.file(
    CONTROL_FILE_PATH,
    encodeControlFile({ ...control, minRecoveryLsn: label.isOfStandby ? stop.lsn : 0 }),
  );
  if (booleanOption(options, 'wal')) yield* sendLog(sender, stream, label.start, stop);
  yield* stream.endArchive();
  if (booleanOption(options, 'wait', true)) yield* awaitArchive(backup, stop, session.environment);
  if (manifestChoice !== 'no') yield* stream.sendManifest(manifest.finish(replication.history, label.start, stop));
  session.client.endCopyOut();
  sendPoint(sender, stop);
  if (stream.damagedPages > 0) {
    throw new SqlError('data_corrupted', 'checksum verification failure during base backup', {
      detail: `${stream.damagedPages} pages are damaged.`,
    });
  }
}

export function* baseBackup(sender: Sender, options: CommandOptions): Task<void> {
  checkOptions(options, OPTIONS);
  // Every checkpoint is as fast as it can be.
  choiceOption(options, 'checkpoint', ['spread', 'fast']);
  const streamOptions = streamOptionsOf(options);
  const backup = yield* startBackup(options.get('label') ?? 'base backup', sender.session.environment);
  sender.standby.state = 'backup';
  try {
    yield* sendBackup(sender, backup, options, streamOptions);
  } finally {
    sender.standby.state = 'startup';
    backup.abandon();
  }
}
