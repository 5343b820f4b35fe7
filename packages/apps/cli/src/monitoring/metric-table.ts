/** Every metric, for the scrapes and for the manual. A name that ends in `_total` is a counter, and any other a gauge. */
import type { DatabaseCounts, ProcessUsage, Reading, Statistics } from './readings.ts';

type Labels = Readonly<Record<string, string>>;

export interface Sample {
  readonly labels?: Labels;
  readonly value: number;
}

export interface Metric {
  readonly name: string;
  readonly help: string;
  samplesOf(reading: Reading): Sample[];
}

type Sources = Statistics & { readonly process: ProcessUsage };
type Entry<Figures> = [name: string, help: string, read: (figures: Figures) => number | Sample[]];

function from<Source extends keyof Sources>(
  source: Source,
  prefix: string,
  entries: Entry<Sources[Source]>[],
): Metric[] {
  return entries.map(([name, help, read]) => ({
    name: prefix + name,
    help,
    samplesOf(reading: Partial<Sources>) {
      const figures = reading[source];
      return figures ? asSamples(read(figures as Sources[Source])) : [];
    },
  }));
}

function by(label: string, values: Readonly<Record<string, number>>): Sample[] {
  return Object.entries(values).map(([each, value]) => ({ labels: { [label]: each }, value }));
}

function perDatabase(
  read: (counts: DatabaseCounts) => number | Sample[],
): (frontend: Statistics['frontend']) => Sample[] {
  return ({ databases }) =>
    databases.flatMap(([database, counts]) =>
      asSamples(read(counts)).map(({ labels, value }) => ({ labels: { database, ...labels }, value })),
    );
}

function asSamples(found: number | Sample[]): Sample[] {
  return typeof found === 'number' ? [{ value: found }] : found;
}

const seconds = (ms: number): number => ms / 1000;

/** Wal's is where the durable log ends. Storage has none, and nor has a cache of the log before it begins to replay. */
export function positionOf(reading: Reading): number | undefined {
  const { wal, frontend, txn } = reading;
  return (wal?.durableLsn ?? frontend?.lsn ?? (txn ?? reading['buffer-pool'])?.replayedLsn) || undefined;
}

export const METRICS: readonly Metric[] = [
  {
    name: 'quintet_up',
    help: 'Whether the service has started, and answers.',
    samplesOf: (reading) => [{ value: Number(reading[reading.service] !== undefined) }],
  },
  {
    name: 'quintet_position_bytes',
    help: 'The LSN up to which the writer has logged, wal has synced, and the others have replayed.',
    samplesOf: (reading) => [positionOf(reading) ?? []].flat().map((value) => ({ value })),
  },
  ...from('process', '', [
    ['process_resident_memory_bytes', 'The memory of the process.', (usage) => usage.residentBytes],
    ['process_cpu_seconds_total', 'Its processor time.', (usage) => seconds(usage.cpuMs)],
    [
      'nodejs_heap_size_used_bytes',
      'The part of its memory that holds JavaScript objects.',
      (usage) => usage.heapBytes,
    ],
    [
      'quintet_busy_seconds_total',
      'Time in which its one thread had work. A rate near 1 is the limit.',
      (usage) => seconds(usage.busyMs),
    ],
  ]),
  ...from('frontend', 'quintet_frontend_', [
    ['writer', 'Whether this frontend is the writer.', ({ role }) => Number(role === 'writer')],
    ['sessions', 'Open sessions.', ({ sessions }) => sessions],
    ['max_sessions', 'The limit that max_connections sets.', ({ maxSessions }) => maxSessions],
    [
      'checkpoints_total',
      'Checkpoints, by cause: timed or requested.',
      ({ checkpoints: { timed, requested } }) => by('cause', { timed, requested }),
    ],
    [
      'checkpoint_seconds_total',
      'Time in them, by phase: write or sync.',
      ({ checkpoints }) => by('phase', { write: seconds(checkpoints.writeMs), sync: seconds(checkpoints.syncMs) }),
    ],
  ]),
  ...from('frontend', 'quintet_database_', [
    [
      'transactions_total',
      'By database, and by outcome: commit or rollback.',
      perDatabase((counts) => by('outcome', { commit: counts.xact_commit!, rollback: counts.xact_rollback! })),
    ],
    [
      'rows_total',
      'By action: scan, fetch, insert, update or delete.',
      perDatabase((counts) =>
        by('action', {
          scan: counts.tup_returned!,
          fetch: counts.tup_fetched!,
          insert: counts.tup_inserted!,
          update: counts.tup_updated!,
          delete: counts.tup_deleted!,
        }),
      ),
    ],
    [
      'page_requests_total',
      "Looks into the frontend's cache, by result: hit or miss.",
      perDatabase((counts) => by('result', { hit: counts.blks_hit!, miss: counts.blks_read! })),
    ],
    [
      'active_seconds_total',
      'Time in which sessions ran statements.',
      perDatabase((counts) => seconds(counts.active_time!)),
    ],
    ['sessions_total', 'Sessions begun.', perDatabase((counts) => counts.sessions!)],
    ['deadlocks_total', 'Deadlocks.', perDatabase((counts) => counts.deadlocks!)],
    ['conflicts_total', 'Queries that replay cancelled.', perDatabase((counts) => counts.conflicts!)],
    ['temporary_bytes_total', 'What queries wrote to temporary files.', perDatabase((counts) => counts.temp_bytes!)],
  ]),
  ...from('wal', 'quintet_wal_', [
    ['term', "The writer's term. It rises with each new writer.", ({ term }) => term],
    [
      'since_checkpoint_bytes',
      'The log that a crash would replay.',
      (wal) => Math.max(0, wal.durableLsn - wal.redoLsn),
    ],
    ['records_total', 'Records appended.', ({ counters }) => counters!.records],
    ['page_images_total', 'Whole pages in those records.', ({ counters }) => counters!.pageImages],
    ['bytes_total', 'Bytes appended.', ({ counters }) => counters!.bytes],
    ['writes_total', 'Writes to segments.', ({ counters }) => counters!.writes],
    ['write_seconds_total', 'Time in those writes.', ({ counters }) => seconds(counters!.writeMs)],
    ['syncs_total', 'Syncs, each of which commits a group.', ({ counters }) => counters!.syncs],
    ['sync_seconds_total', 'Time in those syncs.', ({ counters }) => seconds(counters!.syncMs)],
  ]),
  ...from('buffer-pool', 'quintet_buffer_pool_', [
    [
      'pages',
      'Frames, by state: free, clean or dirty.',
      ({ frames, usedFrames, dirtyFrames }) =>
        by('state', { free: frames - usedFrames, clean: usedFrames - dirtyFrames, dirty: dirtyFrames }),
    ],
    [
      'requests_total',
      'Pages that frontends asked for, by result: hit or miss.',
      ({ counters }) => by('result', { hit: counters!.hits, miss: counters!.misses }),
    ],
    ['reads_total', 'Pages read from storage.', ({ counters }) => counters!.reads],
    [
      'writes_total',
      'Pages written, by cause: checkpoint, bgwriter or replay.',
      ({ counters }) =>
        by('cause', {
          checkpoint: counters!.writtenByCheckpoints,
          bgwriter: counters!.writtenByBgwriter,
          replay: counters!.writtenByReplay,
        }),
    ],
    ['replayed_records_total', 'Records replayed.', ({ counters }) => counters!.recordsReplayed],
  ]),
  ...from('storage', 'quintet_storage_', [
    ['open_files', 'Files that are open.', ({ openFiles }) => openFiles],
    ['reads_total', 'Pages read.', ({ counters }) => counters!.pagesRead],
    ['read_seconds_total', 'Time in those reads.', ({ counters }) => seconds(counters!.readMs)],
    ['writes_total', 'Pages written.', ({ counters }) => counters!.pagesWritten],
    ['write_seconds_total', 'Time in those writes.', ({ counters }) => seconds(counters!.writeMs)],
    ['syncs_total', 'Syncs of all changed files.', ({ counters }) => counters!.syncs],
    ['sync_seconds_total', 'Time in those syncs.', ({ counters }) => seconds(counters!.syncMs)],
    ['checksum_failures_total', 'Pages that failed verification.', ({ counters }) => counters!.checksumFailures],
  ]),
  ...from('txn', 'quintet_txn_', [
    ['running', 'Transactions that have written and not ended.', ({ running }) => running],
    [
      'oldest_xid_age',
      'Ids since the oldest that is not frozen. Writes stop near 2^31.',
      (txn) => Math.max(0, txn.nextXid - txn.oldestXid),
    ],
    [
      'ended_total',
      'Transactions that wrote, by outcome: commit or abort. Replay after a restart counts too.',
      ({ counters }) => by('outcome', { commit: counters!.commits, abort: counters!.aborts }),
    ],
    [
      'commit_log_requests_total',
      'Looks at pages of pg_xact, by result: hit or miss.',
      ({ commitLog }) => by('result', { hit: commitLog!.hits, miss: commitLog!.reads }),
    ],
  ]),
];
