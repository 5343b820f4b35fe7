/** What one admitted page may ask for, and what it holds meanwhile: connections, faults, and perhaps a tour's database. */
import { type Fault, Health } from '@quintet/rpc';
import { sleep, systemClock } from '@quintet/runtime';
import { findOwners, listBackends, listDatabases, listRelations, readHeapPage, readMaps } from './catalog-queries.ts';
import type { ConsoleHost, Route, Visitor } from './console-host.ts';
import { Onlooker } from './onlooker.ts';
import type { AnswerOf, Calls, ClusterState, RequestOf, ServiceHealth } from './protocol.ts';
import { SqlConnection } from './sql-connection.ts';
import { TourDatabases } from './tour-databases.ts';
import { findPath, walkTree } from './tree-walk.ts';

type Handlers = { readonly [Name in keyof Calls]: (request: RequestOf<Name>) => Promise<AnswerOf<Name>> };

const MAX_CONNECTIONS = 8;
const SWEEP_TRIES = 10;
const SWEEP_PAUSE_MS = 1000;
/** The picture of the cluster does not wait for a frontend that is itself waiting. */
const INSERT_LSN_PATIENCE_MS = 300;
const HEALTHS: Partial<Record<Health, ServiceHealth>> = {
  [Health.HEALTH_UP]: 'up',
  [Health.HEALTH_STARTING]: 'starting',
  [Health.HEALTH_DOWN]: 'down',
  [Health.HEALTH_PAUSED]: 'paused',
};

export class Visit {
  readonly calls: Handlers;
  readonly #route: () => Route;
  readonly #onlooker: Onlooker;
  readonly #tours: TourDatabases;
  readonly #connections = new Map<number, { readonly session: SqlConnection; pid: number }>();
  readonly #faults: number[] = [];
  #lastConnection = 0;

  constructor(
    private readonly host: ConsoleHost,
    visitor: Visitor,
    toursInUse: Set<string>,
    private readonly reportLoss: (connection: number) => void,
  ) {
    const { admin } = host;
    this.#route = () => host.reachFrontend(visitor);
    const onlooker = (this.#onlooker = new Onlooker(this.#route));
    this.#tours = new TourDatabases(this.#route, toursInUse);
    this.calls = {
      cluster: () => this.#describeCluster(),
      inject: async ({ kind, service, durationMs }) => {
        const fault = { kind: { $case: kind === 'kill' ? kind : 'pause', value: String(service) } } as const;
        const { id } = await admin.injectFault({ fault: { ...fault, durationMs: whole(durationMs) } });
        this.#faults.push(id);
        return id;
      },
      heal: async ({ ids }) => void (await admin.healFaults({ ids: ids.map(whole) })),
      records: ({ startLsn, endLsn, limit }) =>
        admin.listWalRecords({ startLsn: whole(startLsn), endLsn: whole(endLsn), limit: whole(limit) }),
      frames: ({ first, count }) => admin.listFrames({ first: whole(first), count: whole(count) }),

      connect: (request) => this.#connect(request),
      run: ({ connection, sql }) => this.#connection(connection).session.run(String(sql)),
      cancel: ({ connection }) =>
        onlooker.ask(`SELECT pg_cancel_backend($1)::text`, [this.#connection(connection).pid]),
      disconnect: async ({ connection }) => this.#connections.get(connection)?.session.close(),
      backends: () => listBackends(onlooker),

      databases: () => listDatabases(onlooker),
      relations: ({ database }) => listRelations(onlooker, database),
      owners: ({ files }) => {
        // The user did not choose these databases, and may be about to drop one.
        const passerBy = new Onlooker(this.#route);
        return findOwners(passerBy, files).finally(() => passerBy.leave());
      },
      heap: (request) => readHeapPage(onlooker, request),
      maps: (request) => readMaps(onlooker, request),
      tree: (request) => walkTree(onlooker, request),
      treePath: (request) => findPath(onlooker, request),

      beginTour: async () => ({ database: await this.#tours.begin() }),
      endTour: () => (this.#tours.abandon(), this.#sweep()),
    };
    void this.#sweep();
  }

  async end(): Promise<void> {
    for (const { session } of this.#connections.values()) session.close();
    this.#onlooker.leave();
    this.#tours.abandon();
    if (this.#faults.length > 0) await this.host.admin.healFaults({ ids: this.#faults });
    await this.#sweep();
  }

  /** A tour may end with the frontend down. If it stays so, a later page will try again. */
  async #sweep(): Promise<void> {
    for (let tries = 0; tries < SWEEP_TRIES; tries++) {
      if (await this.#tours.tidy()) return;
      await sleep(systemClock, SWEEP_PAUSE_MS);
    }
  }

  async #describeCluster(): Promise<ClusterState> {
    const { admin } = this.host;
    const { services, faultsEnabled, ...rest } = await admin.getCluster({});
    const injected = faultsEnabled ? (await admin.listFaults({})).faults : undefined;
    // Read last, so that no other position can seem to have passed it.
    const hasFrontend = services.some(({ name, health }) => name === 'frontend' && health === Health.HEALTH_UP);
    const insertedLsn = hasFrontend ? await this.#insertLsn() : 0;
    return {
      ...rest,
      insertedLsn,
      services: services.map((service) => ({ ...service, health: HEALTHS[service.health] ?? 'silent' })),
      faults: injected?.map(({ id, fault }) => ({ id, service: victimOf(fault) })),
    };
  }

  #insertLsn(): Promise<number> {
    const asked = this.#onlooker.ask<number>(`SELECT pg_current_wal_insert_lsn() - '0/0'`).catch(() => 0);
    return Promise.race([asked, sleep(systemClock, INSERT_LSN_PATIENCE_MS).then(() => 0)]);
  }

  async #connect({ database, name }: RequestOf<'connect'>): Promise<AnswerOf<'connect'>> {
    if (this.#connections.size >= MAX_CONNECTIONS) throw new Error(`a page may have ${MAX_CONNECTIONS} connections`);
    const connection = ++this.#lastConnection;
    const options = { database: String(database), application_name: `console ${name}` };
    const session = new SqlConnection(this.#route(), options, () => {
      this.#connections.delete(connection);
      this.reportLoss(connection);
    });
    const entry = { session, pid: 0 };
    this.#connections.set(connection, entry);
    entry.pid = Number(await session.value('SELECT pg_catalog.pg_backend_pid()'));
    return { connection, pid: entry.pid };
  }

  #connection(id: number): { readonly session: SqlConnection; readonly pid: number } {
    const connection = this.#connections.get(id);
    if (!connection) throw new Error('the connection is closed');
    return connection;
  }
}

function victimOf(fault: Fault | undefined): string | undefined {
  return typeof fault?.kind?.value === 'string' ? fault.kind.value : undefined;
}

/** JSON can hold anything where a number should be. */
function whole(value: number): number {
  if (!Number.isSafeInteger(value) || value < 0) throw new Error('a whole number was expected');
  return value;
}
