/** The steps of a checkpoint that other services take. A restartpoint is the same steps, for a record that it found. */
import {
  type Checkpoint,
  type ClusterState,
  type ControlFile,
  decodeControlFile,
  encodeControlFile,
} from '@quintet/format';
import {
  asBuffer,
  hasStatus,
  type LogPosition,
  persistently,
  type ServiceHost,
  Status,
  type WriteControlRequest,
} from '@quintet/rpc';
import type { Lifetime, Lsn } from '@quintet/runtime';
import type { CheckpointLog, FlushEffort } from './checkpoint-log.ts';
import type { PageLink } from './page-link.ts';
import type { ReplicationLink } from './replication-link.ts';

/** The incarnations that flushed. */
export type Flushers = Pick<WriteControlRequest, 'bufferPoolIncarnation' | 'txnIncarnation'>;
/** What txn knows for the checkpoint's record. */
export type Counters = Omit<Checkpoint, 'redoLsn' | 'timeline' | 'fullPageWrites' | 'nextXid' | 'time'>;
export type LoggedCheckpoint = Pick<ControlFile, 'checkpointLsn' | 'checkpoint'>;

const NOBODY: Flushers = { bufferPoolIncarnation: 0, txnIncarnation: 0 };

/** Undefined in a folder that has had no checkpoint. */
export async function readControl({ peers }: ServiceHost, lifetime: Lifetime): Promise<ControlFile | undefined> {
  const { control } = await persistently(lifetime, () => peers.storage.readControl({}));
  return control.length > 0 ? decodeControlFile(asBuffer(control)) : undefined;
}

export class CheckpointSteps {
  constructor(
    private readonly host: ServiceHost,
    private readonly lifetime: Lifetime,
    private readonly term: number,
    private readonly pages: PageLink,
    private readonly replication: ReplicationLink,
    readonly log: CheckpointLog,
  ) {}

  async flush(redo: LogPosition): Promise<Flushers & { counters: Counters; effort: FlushEffort }> {
    const { txn, bufferPool } = this.host.peers;
    const [{ incarnation, ...counters }, pages] = await Promise.all([
      this.#call(() => txn.flushClog({ redo })),
      this.#call(() => bufferPool.flushPages({ redo })),
    ]);
    this.pages.noteIncarnation(pages.incarnation);
    return {
      counters: counters as Counters,
      effort: pages,
      txnIncarnation: incarnation,
      bufferPoolIncarnation: pages.incarnation,
    };
  }

  /** Makes the checkpoint count. If a follower has restarted since `first` flushed, both flush again. */
  async complete(
    logged: LoggedCheckpoint,
    redo: LogPosition,
    first: Flushers,
    state: () => ClusterState,
  ): Promise<void> {
    for (let flushers = first; ; flushers = await this.flush(redo)) {
      try {
        return await this.writeControl(state(), logged, flushers);
      } catch (error) {
        if (!hasStatus(error, Status.replay)) throw error;
      }
    }
  }

  /** Without `flushers` it may only change the state. */
  async writeControl(
    state: ClusterState,
    { checkpointLsn, checkpoint }: LoggedCheckpoint,
    flushers = NOBODY,
  ): Promise<void> {
    const { settings, peers, clock } = this.host;
    const control = encodeControlFile({
      systemIdentifier: this.replication.systemIdentifier,
      state,
      time: Math.floor(clock.wallMs() / 1000),
      checkpointLsn,
      checkpoint,
      minRecoveryLsn: 0,
      walLevel: settings.get('wal_level'),
      maxConnections: settings.get('max_connections'),
      maxPreparedTransactions: settings.get('max_prepared_transactions'),
    });
    const { bufferPoolIncarnation, txnIncarnation } = flushers;
    await this.#call(() =>
      peers.storage.writeControl({ term: this.term, control, bufferPoolIncarnation, txnIncarnation }),
    );
  }

  async recycle(redoLsn: Lsn): Promise<void> {
    await this.replication.beforeRecycling(redoLsn);
    await this.#call(() => this.host.peers.wal.recycle({ redo: { term: this.term, lsn: redoLsn } }));
  }

  #call<T>(call: () => Promise<T>): Promise<T> {
    return persistently(this.lifetime, call).catch((error: unknown) => {
      if (hasStatus(error, Status.fenced)) this.host.fail(error);
      throw error;
    });
  }
}
