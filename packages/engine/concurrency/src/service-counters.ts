/** What the other services have counted, as the statistics views need it. */

export interface Reading<Counters> {
  /** When they were zero, by the wall clock. */
  readonly startedMs: number;
  readonly counters: Counters;
}

type Counts<Name extends string> = Readonly<Record<Name, number>>;

export type SlruName = 'Xact' | 'MultiXactOffset' | 'MultiXactMember';
export type SlruCounts = Counts<'hits' | 'reads' | 'writes' | 'flushes' | 'truncations' | 'newPages'>;
export type WalCounts = Counts<'records' | 'pageImages' | 'bytes' | 'writes' | 'syncs' | 'writeMs' | 'syncMs'>;
export type BufferPoolCounts = Counts<
  'allocations' | 'writtenByCheckpoints' | 'writtenByBgwriter' | 'writtenByReplay' | 'bgwriterStops'
>;
export type CheckpointCounts = Counts<'timed' | 'requested' | 'writeMs' | 'syncMs'>;
export type ChecksumFailures = Counts<'count' | 'lastMs'>;

/** A service that is away gives undefined, since whoever watches a server must not be kept waiting by its trouble. */
export interface ServiceCounters {
  /** Those that this frontend has led. */
  readonly checkpoints: Reading<CheckpointCounts>;
  ofWal(): Promise<Reading<WalCounts> | undefined>;
  ofBufferPool(): Promise<Reading<BufferPoolCounts> | undefined>;
  ofSlrus(): Promise<Readonly<Record<SlruName, Reading<SlruCounts>>> | undefined>;
  /** By database. */
  ofChecksums(): Promise<Reading<Readonly<Record<number, ChecksumFailures>>> | undefined>;
}
