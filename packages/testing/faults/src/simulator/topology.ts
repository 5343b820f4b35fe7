/** The servers of one seed: a cluster alone, one with a reader, or one with a synchronous standby. Each has its own nemesis. */
import type { SqlConnection, Trial } from '@quintet/cli/workloads';
import { SIGNAL_FILES } from '@quintet/format';
import { SERVICE_NAMES } from '@quintet/rpc';
import { replaceFile } from '@quintet/runtime';
import { type ClusterOptions, SimulatedCluster } from './cluster.ts';
import { type FaultName, Nemesis } from './nemesis.ts';
import type { World } from './world.ts';

export type TopologyName = 'alone' | 'reader' | 'standby';

const RETRY_MS = 100;
const STEPS_PER_AUDIT = 4;

export class Topology {
  /** How many snapshots were checked on a reader or a standby. */
  audits = 0;
  readonly #primary: SimulatedCluster;
  readonly #standby: SimulatedCluster | undefined;
  readonly #nemeses = new Map<SimulatedCluster, Nemesis>();
  /** Where the clients that write go. */
  #writer: SimulatedCluster;

  constructor(
    readonly world: World,
    private readonly name: TopologyName,
    options: ClusterOptions,
  ) {
    const withSettings = (more: Record<string, string>): ClusterOptions => ({
      ...options,
      settings: { ...more, ...options.settings },
    });
    const ofPrimary = { synchronous_standby_names: '*', wal_keep_size: '1GB', wal_sender_timeout: '2s' };
    const primary = new SimulatedCluster(world, name === 'standby' ? withSettings(ofPrimary) : options);
    this.#primary = this.#writer = primary;
    if (name !== 'standby') return;
    const ofStandby = {
      ...{ primary_conninfo: 'host=primary', wal_retrieve_retry_interval: '100', wal_receiver_timeout: '2s' },
      ...{
        hot_standby_feedback: world.dice.pick(['on', 'off']),
        max_standby_streaming_delay: world.dice.pick(['0', '200']),
      },
    };
    this.#standby = new SimulatedCluster(world, { ...withSettings(ofStandby), primary });
  }

  get errors(): string[] {
    return [...this.#primary.errors, ...(this.#standby?.errors ?? [])];
  }

  /** As a client that asks for a writable server, it turns down a reader that has yet to finish taking over. */
  readonly connect = async (database?: string): Promise<SqlConnection> => {
    const connection = await this.#writer.connect(database);
    if (this.name !== 'reader' || (await connection.query('SHOW in_hot_standby'))[0]![0] === 'off') return connection;
    connection.close();
    throw new Error('the server is read-only');
  };

  /** A standby begins as a copy of the stopped primary. */
  async start(): Promise<void> {
    const [primary, standby] = [this.#primary, this.#standby];
    if (standby) await replaceFile(standby.spawn('wal').host.files, SIGNAL_FILES.standby, Buffer.alloc(0));
    if (standby) this.#nemeses.set(standby, new Nemesis(standby));
    this.#nemeses.set(
      primary,
      new Nemesis(primary, this.name === 'reader' ? [...SERVICE_NAMES, 'reader'] : SERVICE_NAMES),
    );
  }

  strike(fault: FaultName): void {
    this.world.dice.pick([...this.#nemeses.values()]).strike(fault);
  }

  relent(): void {
    for (const nemesis of this.#nemeses.values()) nemesis.relent();
  }

  /** The reader takes over, or the primary is lost with its disks and the standby is promoted. */
  changeWriter(): void {
    const nemesis = this.#nemeses.get(this.#primary)!;
    if (this.name === 'reader') nemesis.takeOver();
    if (!this.#standby) return;
    this.world.count('failover to a synchronous standby');
    nemesis.destroy();
    this.#nemeses.delete(this.#primary);
    void this.#promote(this.#standby);
  }

  cutPower(): void {
    this.#writer.cutPower(SERVICE_NAMES);
  }

  /** Looks through the reader or the standby after every few of the clients' `steps`. */
  async audit(trial: Trial, reached: (step: number) => Promise<void>, steps: number): Promise<void> {
    if (this.name === 'alone') return;
    const connect = (): Promise<SqlConnection> =>
      this.#standby?.connect() ?? this.#primary.connect('postgres', 'reader');
    let step = 0;
    this.audits = await trial.audit(
      connect,
      async () => (step += STEPS_PER_AUDIT) <= steps && reached(step).then(() => true),
    );
  }

  async #promote(standby: SimulatedCluster): Promise<void> {
    for (; this.#writer !== standby; await this.world.sleep(RETRY_MS)) {
      const connection = await standby.connect().catch(() => undefined);
      const rows = await connection?.query('SELECT NOT pg_is_in_recovery() OR pg_promote()').catch(() => undefined);
      connection?.close();
      if (rows?.[0]?.[0] === 't') this.#writer = standby;
    }
  }
}
