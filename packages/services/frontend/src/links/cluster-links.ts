import type { Engine } from '@quintet/commands';
import type { Cluster } from '@quintet/concurrency';
import { ClusterState, type ControlFile, formatLsn } from '@quintet/format';
import { type BeginTermResponse, persistently, type ServiceHost } from '@quintet/rpc';
import { assert, type Failpoints, type Lifetime, type Lsn, SerialQueue, SqlError } from '@quintet/runtime';
import { CheckpointLog } from './checkpoint-log.ts';
import { CheckpointSteps, readControl } from './checkpoint-steps.ts';
import { type CheckpointedEngine, Checkpointer } from './checkpointer.ts';
import { CountersLink } from './counters-link.ts';
import { InspectorLink } from './inspector-link.ts';
import type { LogView } from './log-view.ts';
import { PageLink } from './page-link.ts';
import { ReplicationLink } from './replication-link.ts';
import { TxnLink } from './txn-link.ts';
import { WalLink } from './wal-link.ts';

/** What stands in for the writer's work while the log is another's. */
export interface Follower {
  readonly log: LogView;
  checkpoint(): Promise<void>;
  takeOver(): Promise<void>;
  /** Stops replay, unless a promotion is under way. Then it waits for that. */
  halt(): Promise<void>;
}

/** The other four services, as the engine sees them. A frontend is the writer for one term, or follows until it is. */
export class ClusterLinks implements Cluster {
  wal!: LogView;
  isReplaying = false;
  /** The same as `wal`, once this frontend writes. */
  writer: WalLink | undefined;
  follower: Follower | undefined;
  readonly pages: PageLink;
  readonly transactions: TxnLink;
  readonly inspector: InspectorLink;
  readonly replication: ReplicationLink;
  readonly failpoints: Failpoints;
  readonly checkpointLog: CheckpointLog;
  #checkpointer: Checkpointer | undefined;
  readonly #rests = new SerialQueue();

  constructor(
    readonly host: ServiceHost,
    readonly lifetime: Lifetime,
  ) {
    this.pages = new PageLink(host, lifetime, this);
    this.transactions = new TxnLink(host, lifetime, this);
    this.checkpointLog = new CheckpointLog(host);
    const counters = new CountersLink(host.peers, lifetime, this.checkpointLog);
    this.inspector = new InspectorLink(host, lifetime, this, this.pages, counters);
    this.replication = new ReplicationLink(host, lifetime, this);
    this.failpoints = host.failpoints;
  }

  /** Deposes any other frontend. */
  async beginTerm(): Promise<{ grant: BeginTermResponse; control: ControlFile | undefined }> {
    const { host, lifetime } = this;
    const grant = await persistently(lifetime, () => host.peers.wal.beginTerm({}));
    const control = await readControl(host, lifetime);
    if (control && control.systemIdentifier !== BigInt(grant.systemIdentifier)) {
      // The log and the files can lie on different disks, and so can be mixed up.
      throw new SqlError('data_corrupted', 'the write-ahead log and pg_control belong to different clusters');
    }
    if (control && control.checkpointLsn >= grant.startLsn && !grant.recovery?.backupLabel) {
      // That is no sign of damage if a later term has made the checkpoint. Then this call fails as fenced.
      await persistently(lifetime, () => host.peers.wal.waitDurable({ position: { term: grant.term, lsn: 0 } }));
      const message = `the write-ahead log ends before the checkpoint at ${formatLsn(control.checkpointLsn)}`;
      throw new SqlError('data_corrupted', message);
    }
    this.replication.adopt(grant, control?.checkpoint.redoLsn ?? (grant.startLsn as Lsn));
    return { grant, control };
  }

  beginFollowing(follower: Follower): void {
    [this.follower, this.wal, this.isReplaying] = [follower, follower.log, true];
  }

  /** The link takes a lease at once, and is not used until `beginWriting`. */
  linkToWal(grant: BeginTermResponse): WalLink {
    this.replication.watchReaders();
    return new WalLink(this.host, this.lifetime, grant, (status) => this.replication.noteArchiver(status));
  }

  beginWriting(writer: WalLink): void {
    [this.writer, this.wal, this.isReplaying] = [writer, writer, false];
  }

  /** For an engine that has replayed all the log before `writer`'s term. */
  async promote(engine: Engine, writer: WalLink, control: ControlFile | undefined): Promise<void> {
    await engine.replica!.promote(() => this.beginWriting(writer));
    await this.startCheckpoints(engine, control, true);
    engine.openForWrites();
  }

  checkpointSteps(): CheckpointSteps {
    return new CheckpointSteps(
      this.host,
      this.lifetime,
      this.wal.term,
      this.pages,
      this.replication,
      this.checkpointLog,
    );
  }

  /** Whether the last frontend left something undone. */
  hasCrashed(control: ControlFile | undefined): boolean {
    return control !== undefined && control.state !== ClusterState.shutDown && !this.host.isFreshCopy;
  }

  startCheckpoints(engine: CheckpointedEngine, control: ControlFile | undefined, crashed: boolean): Promise<void> {
    this.#checkpointer = new Checkpointer(
      this.host,
      this.lifetime,
      this.writer!,
      this.checkpointSteps(),
      this.pages,
      engine,
    );
    return this.#checkpointer.start(control, crashed);
  }

  checkpoint(): Promise<void> {
    assert(this.#checkpointer ?? this.follower, 'checkpoints begin once the engine is open');
    return this.#checkpointer?.request() ?? this.follower!.checkpoint();
  }

  takeOver(): Promise<void> {
    return this.follower!.takeOver();
  }

  /**
   * Calls `look` at an instant when the files hold all that a clean stop would leave in them, though transactions may
   * be open. It takes checkpoints until one passes with no change. That moment comes, since no statement may start
   * meanwhile, and each that is running either ends or comes to wait.
   */
  atRest<T>(engine: Engine, look: () => T): Promise<T> {
    const { writer } = this;
    if (!writer) return Promise.reject(new SqlError('object_not_in_prerequisite_state', 'recovery is in progress'));
    const comeToRest = async (): Promise<T> => {
      for (;;) {
        engine.logSequencesExactly();
        const holdsPages = engine.hasUnsentPages || engine.hasLostUnloggedPages || !this.pages.isSettled;
        if (this.#checkpointer?.isUpToDate && !holdsPages) return look();
        await this.checkpoint();
      }
    };
    return this.#rests.run(() => writer.withoutNewStatements(comeToRest));
  }

  /** Takes the shutdown checkpoint, and waits for the standbys to get it. No other client may be left. */
  async finishLog(): Promise<void> {
    await this.#rests.run(async () => this.#checkpointer?.shutDown());
    if (this.writer) await this.replication.seeOffStandbys(this.writer.insertLsn);
  }

  /** Gives up the term. */
  async close(): Promise<void> {
    if (this.replication.isReader) return;
    await this.replication.slots.saveIfMoved();
    this.writer?.resign();
    await persistently(this.lifetime, () => this.host.peers.wal.endTerm({ term: this.wal.term }));
  }
}
