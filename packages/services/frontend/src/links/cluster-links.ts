import type { Engine } from '@quintet/commands';
import type { Cluster } from '@quintet/concurrency';
import { ClusterState, type ControlFile, decodeControlFile, formatLsn } from '@quintet/format';
import { asBuffer, persistently, type ServiceHost } from '@quintet/rpc';
import { assert, type Failpoints, type Lifetime, SerialQueue, SqlError } from '@quintet/runtime';
import { type CheckpointedEngine, Checkpointer } from './checkpointer.ts';
import { InspectorLink } from './inspector-link.ts';
import { PageLink } from './page-link.ts';
import { TxnLink } from './txn-link.ts';
import { WalLink } from './wal-link.ts';

/** One term as the writer: the other four services, as the engine sees them. */
export class ClusterLinks implements Cluster {
  readonly pages: PageLink;
  readonly transactions: TxnLink;
  readonly inspector: InspectorLink;
  readonly failpoints: Failpoints;
  /** The last frontend did not shut down cleanly. */
  readonly crashed: boolean;
  #checkpointer: Checkpointer | undefined;
  readonly #rests = new SerialQueue();

  /** Deposes any other frontend. */
  static async open(host: ServiceHost, lifetime: Lifetime): Promise<ClusterLinks> {
    const grant = await persistently(lifetime, () => host.peers.wal.beginTerm({}));
    const wal = new WalLink(host, lifetime, grant);
    const reply = await persistently(lifetime, () => host.peers.storage.readControl({}));
    const control = reply.control.length > 0 ? decodeControlFile(asBuffer(reply.control)) : undefined;
    if (control && control.checkpointLsn >= wal.termStartLsn) {
      // That is no sign of damage if a later term has made the checkpoint. Then this call fails as fenced.
      await persistently(lifetime, () => host.peers.wal.waitDurable({ position: { term: wal.term, lsn: 0 } }));
    }
    if (control) checkSameCluster(control, wal);
    return new ClusterLinks(host, lifetime, wal, control);
  }

  private constructor(
    private readonly host: ServiceHost,
    private readonly lifetime: Lifetime,
    readonly wal: WalLink,
    private readonly control: ControlFile | undefined,
  ) {
    this.pages = new PageLink(host, lifetime, wal);
    this.transactions = new TxnLink(host, lifetime, wal);
    this.inspector = new InspectorLink(host, lifetime, wal, this.pages);
    this.failpoints = host.failpoints;
    this.crashed = control?.state === ClusterState.inProduction && !host.isFreshCopy;
  }

  startCheckpoints(engine: CheckpointedEngine): Promise<void> {
    this.#checkpointer = new Checkpointer(this.host, this.lifetime, this.wal, this.pages, engine);
    return this.#checkpointer.start(this.control, this.crashed);
  }

  checkpoint(): Promise<void> {
    assert(this.#checkpointer, 'checkpoints begin once the engine is open');
    return this.#checkpointer.request();
  }

  /**
   * Calls `look` at an instant when the files hold all that a clean stop would leave in them, though transactions may
   * be open. It takes checkpoints until one passes with no change. That moment comes, since no statement may start
   * meanwhile, and each that is running either ends or comes to wait.
   */
  atRest<T>(engine: Engine, look: () => T): Promise<T> {
    const comeToRest = async (): Promise<T> => {
      for (;;) {
        engine.logSequencesExactly();
        const holdsPages = engine.hasUnsentPages || engine.hasLostUnloggedPages || !this.pages.isSettled;
        if (this.#checkpointer?.isUpToDate && !holdsPages) return look();
        await this.checkpoint();
      }
    };
    return this.#rests.run(() => this.wal.withoutNewStatements(comeToRest));
  }

  /** Takes the shutdown checkpoint and gives up the term. No client may be left. */
  async close(): Promise<void> {
    await this.#rests.run(async () => this.#checkpointer?.shutDown());
    this.wal.resign();
    await persistently(this.lifetime, () => this.host.peers.wal.endTerm({ term: this.wal.term }));
  }
}

/** The log and the files can lie on different disks, and so can be mixed up. */
function checkSameCluster(control: ControlFile, wal: WalLink): void {
  if (control.systemIdentifier !== wal.systemIdentifier) {
    throw new SqlError('data_corrupted', 'the write-ahead log and pg_control belong to different clusters');
  }
  if (control.checkpointLsn >= wal.termStartLsn) {
    const message = `the write-ahead log ends before the checkpoint at ${formatLsn(control.checkpointLsn)}`;
    throw new SqlError('data_corrupted', message);
  }
}
