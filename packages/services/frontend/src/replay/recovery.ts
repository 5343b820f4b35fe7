/**
 * Recovery: replaying a log that wal gets from an archive or from a primary, one record at a time and under control.
 *
 *     a backup's start ──► its end ──► the target, or the log's end ──► promotion
 *         nobody connects │ read-only queries; pauses and steps        │ the same sessions may write
 *
 * Before each record it asks whether to stop. The record is then applied to this frontend's own cache, and only then
 * released to the buffer pool and txn, so no page ever comes from its future.
 */
import type { Engine } from '@quintet/commands';
import type { RecoveryControl, RecoveryStep, RunningSet } from '@quintet/concurrency';
import { ClusterState, type ControlFile, formatLsn, type LoggedRecord, parseTransactionEnd } from '@quintet/format';
import { type BeginTermResponse, persistently } from '@quintet/rpc';
import { Bell, SqlError } from '@quintet/runtime';
import { readControl } from '../links/checkpoint-steps.ts';
import type { ClusterLinks, Follower } from '../links/cluster-links.ts';
import { statementError } from '../links/link-errors.ts';
import { RecordReader } from '../links/log-reader.ts';
import { type Intent, RecoveryLog } from './recovery-log.ts';
import { configuredTarget, describeTarget, judge, type Target } from './recovery-target.ts';
import { CONFLICT_POLL_MS } from './replayed-log.ts';
import { Restartpoints } from './restartpoints.ts';
import { incompleteBackup, RestoredBackup } from './restored-backup.ts';

const HEARTBEAT_MS = 200;
const READ_WAIT_MS = 1000;
/** Replay waits while the followers are this far behind, which bounds how long a read can wait for them. */
const MAX_LAG_BYTES = 16 * 1024 * 1024;

/** How recovery lets clients in. */
export interface Doorkeeper {
  /** Without `start`, the engine of a writer. */
  openEngine(start?: RunningSet): Promise<Engine>;
  admit(engine: Engine): void;
}

export class Recovery implements Follower, RecoveryControl {
  maxStandbyDelayMs: number | undefined;
  readonly log: RecoveryLog;
  readonly #configured: Target | undefined;
  readonly #isStandby: boolean;
  readonly #source: RecordReader;
  /** Rings at each order, and when more of the log has been read. */
  readonly #orders: Bell;
  /** Rings whenever replay waits. */
  readonly #rests: Bell;
  #restartpoints!: Restartpoints;
  #backup: RestoredBackup | undefined;
  #engine: Engine | undefined;
  /** Read, and not yet replayed. The next is last. */
  #pending: LoggedRecord[] = [];
  #reading: Promise<void> | undefined;
  #caughtUpMs = 0;
  #isHalted = false;
  #hasEnded = false;
  #finished!: Promise<void>;

  /**
   * Resolves once a standby answers queries, or any other recovery has paused or ended. So what is wrong with a backup,
   * an archive or a target is reported by the start. Clients get in as soon as the backup is whole.
   */
  static async open(
    cluster: ClusterLinks,
    grant: BeginTermResponse,
    control: ControlFile | undefined,
    door: Doorkeeper,
  ): Promise<Engine> {
    if (!control) throw new SqlError('data_corrupted', 'there is no "global/pg_control" to recover from');
    const recovery = new Recovery(cluster, grant, door);
    const { backupLabel } = grant.recovery!;
    if (backupLabel) recovery.#backup = await RestoredBackup.prepare(cluster, backupLabel, control);
    recovery.#restartpoints = new Restartpoints(
      cluster.host,
      recovery.log,
      cluster.checkpointSteps(),
      recovery.#backup?.control ?? control,
    );
    recovery.#finished = recovery.#run();
    const isUp = (): boolean => recovery.#engine !== undefined && (recovery.#isStandby || recovery.isPaused);
    for (let isOver = false; !isUp() && !isOver;)
      isOver = await Promise.race([recovery.#finished.then(() => true), recovery.#rests.wait().then(() => false)]);
    // Recovery that has stopped the server never opens.
    if (!recovery.#engine) return new Promise(() => undefined);
    recovery.#finished.catch((error: unknown) => cluster.host.fail(error));
    return recovery.#engine;
  }

  private constructor(
    private readonly cluster: ClusterLinks,
    private readonly grant: BeginTermResponse,
    private readonly door: Doorkeeper,
  ) {
    const { host, lifetime, replication } = cluster;
    const { settings } = host;
    this.#configured = grant.recovery!.isRequested ? configuredTarget(settings, host.clock) : undefined;
    this.#isStandby = grant.recovery!.isStandby;
    const horizon = (): number => (settings.get('hot_standby_feedback') ? (this.log.target?.horizon ?? 0) : 0);
    this.log = new RecoveryLog(host, lifetime, grant, JSON.stringify(this.#configured ?? null), horizon);
    // `recovery_target_action` may have changed.
    if (this.log.intent.target === 'here') this.#intend({ isPaused: false });
    this.#source = new RecordReader(replication.read, this.log);
    [this.#orders, this.#rests] = [new Bell(lifetime), new Bell(lifetime)];
    cluster.beginFollowing(this);
    [replication.recovery, replication.progress] = [this, this.log];
  }

  get isPaused(): boolean {
    return this.log.intent.isPaused;
  }

  get target(): string | undefined {
    const { step, target } = this.log.intent;
    const next = step ?? (target === 'behind' ? undefined : this.#configured);
    return next && describeTarget(next);
  }

  pause(): Promise<void> {
    return this.#order({ isPaused: true, step: undefined });
  }

  proceed(step?: Target): Promise<void> {
    return this.#order({ isPaused: false, step, ...(this.log.intent.target === 'here' && { target: 'behind' }) });
  }

  resume(): Promise<void> {
    return this.log.intent.target === 'here' ? this.end('here') : this.proceed();
  }

  async step(step: RecoveryStep): Promise<void> {
    await this.proceed(step);
    const { receivedLsn } = this.log.heard!;
    // An archive may have more than wal has fetched, but it does not keep anybody waiting for ever as a primary can.
    const isUnderWay = (): boolean =>
      !this.isPaused && !this.#hasEnded && (!this.#isStandby || this.log.endLsn < receivedLsn);
    while (this.log.intent.step && isUnderWay()) await this.#rests.wait();
    await this.log.lapse;
  }

  async end(where: NonNullable<Intent['ending']>): Promise<void> {
    const ending = this.log.intent.target === 'here' ? 'here' : where;
    if (!this.log.intent.ending) await this.#order({ ending, isPaused: false, step: undefined });
    await this.#finished;
  }

  checkpoint(): Promise<void> {
    return this.#restartpoints.request();
  }

  takeOver(): Promise<void> {
    return this.end('at the end of the log');
  }

  async halt(): Promise<void> {
    this.#isHalted = true;
    this.#orders.ring();
    await this.#finished;
  }

  async #order(changes: Partial<Intent>): Promise<void> {
    if (this.log.intent.ending) throw new SqlError('object_not_in_prerequisite_state', 'standby promotion is ongoing');
    this.#intend(changes);
    this.#orders.ring();
    await this.log.release(true);
  }

  #intend(changes: Partial<Intent>): void {
    this.log.intent = { ...this.log.intent, ...changes };
  }

  async #run(): Promise<void> {
    const { log, cluster } = this;
    const { host, replication } = cluster;
    const heartbeat = cluster.lifetime.part();
    heartbeat.every(HEARTBEAT_MS, () => this.#beat());
    if (log.isConsistent) await this.#becomeConsistent();
    while (!this.#isHalted && log.intent.ending !== 'here') {
      const isConsistent = log.isConsistent;
      const waitMs = this.isPaused ? Infinity : this.#replayBatch();
      log.releaseSoon();
      if (log.isConsistent && !isConsistent) await this.#becomeConsistent();
      else if (log.intent.target === 'here' && !this.isPaused && !log.intent.ending) await this.#actOnTarget();
      else if (waitMs > 0) await this.#rest(waitMs);
      else await host.clock.nextTurn();
      await this.#keepPace();
    }
    log.stopEvicting();
    await log.release(true);
    if (log.intent.ending === 'here') await this.#promote(() => heartbeat.end());
    else
      await this.#restartpoints.mark(
        log.isConsistent ? ClusterState.shutDownInRecovery : ClusterState.inArchiveRecovery,
      );
    heartbeat.end();
    [this.#hasEnded, replication.recovery, replication.receiver] = [true, undefined, undefined];
    this.#rests.ring();
    host.logger.info({ lsn: formatLsn(log.endLsn) }, 'recovery has ended');
  }

  async #beat(): Promise<void> {
    const { log } = this;
    await log.release().catch(() => undefined);
    this.cluster.replication.receiver = log.heard?.receiver;
    if (log.heard?.isTriggered && !log.intent.ending) this.takeOver().catch(() => undefined);
  }

  /** Replays what is at hand. Gives how long to wait before the next call, unless an order or more of the log comes. */
  #replayBatch(): number {
    const { log } = this;
    const isPatient = (): boolean => this.#isPatient();
    for (let record; (record = this.#pending.at(-1)); this.#pending.pop()) {
      const { step, target } = log.intent;
      if (target === 'here' || this.isPaused) return 0;
      const ofSettings = this.#configured && target === 'ahead' ? judge(this.#configured, record) : undefined;
      const ofStep = step && judge(step, record);
      if (ofSettings === 'before' || ofStep === 'before') return (this.#stop(ofSettings === 'before'), 0);
      const delayMs = this.#delayFor(record);
      if (delayMs > 0) return delayMs;
      if (!log.tryApply(record, isPatient)) return CONFLICT_POLL_MS;
      this.#restartpoints.note(record);
      if (ofStep && ofStep !== step && ofStep !== 'after') this.#intend({ step: ofStep });
      const endsBackup = !log.isConsistent && this.#backup!.endsWith(record);
      log.isConsistent ||= endsBackup;
      if (ofSettings === 'after' || ofStep === 'after') this.#stop(ofSettings === 'after');
      if (endsBackup) return (this.#pending.pop(), 0);
    }
    if (log.intent.target === 'here' || this.isPaused) return 0;
    const { latest, isAtEnd } = this.#source;
    if (!this.#reading && isAtEnd && latest!.lastWantedFile) return (this.#atEndOfLog(latest!.lastWantedFile), 0);
    this.#reading ??= this.#read();
    return Infinity;
  }

  async #read(): Promise<void> {
    const { host, replication } = this.cluster;
    const source = this.#source;
    const wasCaughtUp = source.isAtEnd || !this.log.heard?.receiver;
    try {
      this.#pending = (await source.next(READ_WAIT_MS)).reverse();
    } catch (error) {
      return this.#hasEnded ? undefined : host.fail(error);
    }
    if (wasCaughtUp) this.#caughtUpMs = host.clock.monotonicMs();
    if (!this.log.intent.ending) replication.history = source.latest!.history;
    this.#reading = undefined;
    this.#orders.ring();
  }

  #stop(isConfigured: boolean): void {
    if (!this.log.isConsistent) {
      throw new SqlError(
        'invalid_parameter_value',
        'requested recovery stop point is before consistent recovery point',
      );
    }
    this.#intend({ step: undefined, ...(isConfigured ? { target: 'here' } : { isPaused: true }) });
    if (isConfigured && this.log.intent.ending) this.#intend({ ending: 'here' });
  }

  #atEndOfLog(file: string): void {
    const { isConsistent, intent } = this.log;
    if (!isConsistent) throw incompleteBackup(file);
    // Whoever asked for a step wanted to look before anything is decided.
    if (intent.step) return this.#intend({ step: undefined, isPaused: true });
    if (this.#configured && intent.target === 'ahead' && !intent.ending) {
      const message = `recovery ended before configured recovery target was reached: the log ends in ${file}, at ${formatLsn(this.log.endLsn)}`;
      throw new SqlError('invalid_parameter_value', message);
    }
    this.#intend({ ending: 'here' });
  }

  async #actOnTarget(): Promise<void> {
    const { host } = this.cluster;
    const action = host.settings.get('recovery_target_action');
    if (action === 'promote') return this.#intend({ ending: 'here' });
    if (action === 'pause' && this.#engine) this.#intend({ isPaused: true });
    await this.log.release(true);
    if (this.isPaused) return;
    await this.#restartpoints.mark(ClusterState.shutDownInRecovery);
    host.shutDown?.('recovery has reached its target');
    await new Promise(() => undefined);
  }

  async #becomeConsistent(): Promise<void> {
    const { log, cluster, door } = this;
    const { host } = cluster;
    if (this.#configured?.kind === 'immediate' && log.intent.target === 'ahead') this.#stop(true);
    await log.release(true);
    await this.#restartpoints.mark(ClusterState.inArchiveRecovery);
    if (!this.grant.recovery!.isRequested || !host.settings.get('hot_standby')) return;
    this.#engine = await door.openEngine(await cluster.transactions.running(log.position));
    log.target = this.#engine.replica;
    await log.lapse;
    door.admit(this.#engine);
    this.#rests.ring();
  }

  async #rest(limitMs: number): Promise<void> {
    if (this.isPaused) this.log.stopEvicting();
    this.#rests.ring();
    await this.#orders.wait(limitMs);
  }

  async #keepPace(): Promise<void> {
    const { log } = this;
    while (!this.#isHalted && log.heard?.replayedLsn && log.endLsn - log.heard.replayedLsn > MAX_LAG_BYTES) {
      await this.cluster.lifetime.sleep(CONFLICT_POLL_MS);
      await log.release();
    }
  }

  #isPatient(): boolean {
    const { settings, clock } = this.cluster.host;
    const configuredMs = settings.get(
      this.log.heard?.receiver ? 'max_standby_streaming_delay' : 'max_standby_archive_delay',
    );
    const limitMs = this.maxStandbyDelayMs ?? configuredMs;
    return !this.log.intent.ending && (limitMs < 0 || clock.monotonicMs() - this.#caughtUpMs < limitMs);
  }

  #delayFor(record: LoggedRecord): number {
    const { settings, clock } = this.cluster.host;
    const delayMs = settings.get('recovery_min_apply_delay');
    const end =
      delayMs > 0 && this.log.isConsistent && !this.log.intent.ending ? parseTransactionEnd(record) : undefined;
    return end?.committed ? end.wallMs + delayMs - clock.wallMs() : 0;
  }

  async #promote(stopReleasing: () => void): Promise<void> {
    const { log, cluster, door } = this;
    const { host, lifetime, replication } = cluster;
    await this.#restartpoints.request();
    stopReleasing();
    const isAtTarget = log.intent.target === 'here';
    const reason = isAtTarget ? describeTarget(this.#configured!) : 'no recovery target specified';
    const request = { position: log.position, lastRecordLsn: log.lastRecordLsn, reason };
    const { history } = await persistently(lifetime, () => host.peers.wal.endRecovery(request)).catch(
      (error: unknown) => {
        throw statementError(host, error);
      },
    );
    replication.history = history;
    const writer = cluster.linkToWal({
      ...this.grant,
      startLsn: log.endLsn,
      lastRecordLsn: log.lastRecordLsn,
      history,
    });
    const control = await readControl(host, lifetime);
    if (this.#engine) return cluster.promote(this.#engine, writer, control);
    cluster.beginWriting(writer);
    const engine = await door.openEngine();
    await cluster.startCheckpoints(engine, control, true);
    door.admit((this.#engine = engine));
  }
}
