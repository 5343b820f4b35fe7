/**
 * The admin API's view of the services. It asks the four behind the frontend directly, past any fault on their links,
 * and so goes on answering while the frontend is dead.
 */
import {
  type BackingServiceName,
  type Channel,
  type GetClusterResponse,
  Health,
  type ListFramesRequest,
  type ListFramesResponse,
  type ListWalRecordsRequest,
  type ListWalRecordsResponse,
  LocalChannel,
  type Peers,
  peersOver,
  RpcError,
  SERVICE_NAMES,
  type ServiceName,
  type ServiceReport,
  Status,
  toForkAddress,
} from '@quintet/rpc';
import { checkHealth, ClusterMembership, GrpcChannel } from '@quintet/rpc/grpc';
import { systemClock } from '@quintet/runtime';
import type { Surroundings } from '../hosting.ts';
import { listRecords } from './log-tail.ts';
import type { Vantage } from './vantage.ts';

const PATIENCE_MS = 1000;

type Figures = Pick<ServiceReport, 'lsn' | 'counters'> & Partial<Pick<GetClusterResponse, 'redoLsn' | 'term'>>;
const NO_FIGURES: Figures = { lsn: 0, counters: {} };

export class Observatory {
  readonly #channels = new Map<ServiceName, GrpcChannel>();

  constructor(
    private readonly vantage: Vantage,
    private readonly around: Surroundings,
  ) {}

  /** `paused` are the services that a fault holds still. They are not asked. */
  async describeCluster(paused: readonly string[]): Promise<Omit<GetClusterResponse, 'faultsEnabled'>> {
    const reports = await Promise.all(SERVICE_NAMES.map((name) => this.#report(name, paused)));
    const { redoLsn = 0, term = 0 } = reports.find(({ name }) => name === 'wal')!;
    const services = reports.map(({ redoLsn: _redoLsn, term: _term, ...report }) => report);
    return { services, redoLsn, term, embedded: this.vantage.embedded };
  }

  listRecords(request: ListWalRecordsRequest, paused: readonly string[]): Promise<ListWalRecordsResponse> {
    return listRecords(this.#peers(paused).wal, request);
  }

  async listFrames({ first, count }: ListFramesRequest, paused: readonly string[]): Promise<ListFramesResponse> {
    const { wal, bufferPool } = this.#peers(paused);
    const { term } = await wal.getWalStatistics({});
    const [{ buffers, clockHand }, { frames: poolFrames, usedFrames, dirtyFrames }] = await Promise.all([
      bufferPool.listBuffers({ position: { term, lsn: 0 }, first, count }),
      bufferPool.getBufferPoolStatistics({}),
    ]);
    const frames = buffers.flatMap(({ fork: forkId, block, ...state }, index) => {
      if (!forkId) return [];
      const { node, fork } = toForkAddress(forkId);
      const page = { tablespace: node.tablespace, database: node.database, filenode: node.relation, fork, block };
      return { frame: first + index, page, ...state };
    });
    return { frames, clockHand, poolFrames, usedFrames, dirtyFrames };
  }

  async #report(name: ServiceName, paused: readonly string[]): Promise<ServiceReport & Figures> {
    const { pid = 0, target } = this.vantage.placeOf(name);
    const without = (health: Health): ServiceReport => ({ name, pid, health, ...NO_FIGURES });
    if (target === undefined) return without(pid === 0 ? Health.HEALTH_DOWN : Health.HEALTH_STARTING);
    if (paused.includes(name)) return without(Health.HEALTH_PAUSED);
    if (name === 'frontend') {
      const answers = typeof target === 'object' || (await checkHealth(target, PATIENCE_MS));
      return without(answers ? Health.HEALTH_UP : Health.HEALTH_SILENT);
    }
    return figuresOf(name, this.#peers(paused)).then(
      (figures) => ({ ...without(Health.HEALTH_UP), ...figures }),
      () => without(Health.HEALTH_SILENT),
    );
  }

  #peers(paused: readonly string[]): Peers {
    return peersOver((name) => impatient(name, paused.includes(name) ? new LocalChannel() : this.#channelTo(name)));
  }

  #channelTo(name: ServiceName): Channel {
    const { target } = this.vantage.placeOf(name);
    if (typeof target === 'string') {
      const { settings, operatorFiles } = this.around;
      const channel =
        this.#channels.get(name) ?? new GrpcChannel(target, new ClusterMembership(settings, operatorFiles));
      this.#channels.set(name, channel);
      channel.moveTo(target);
      return channel;
    }
    const channel = new LocalChannel();
    if (target) channel.serve(target);
    return channel;
  }
}

/** Cancels the calls that take too long, or they would pile up on a service that has stopped. */
function impatient(name: ServiceName, channel: Channel): Channel {
  const silence = (): RpcError => new RpcError(Status.unavailable, `${name} does not answer`);
  return {
    open(service, method, receiver) {
      const timer = systemClock.after(PATIENCE_MS, () => sender.close(silence()));
      const sender = channel.open(service, method, {
        message: (message) => receiver.message(message),
        end: (error) => (timer.cancel(), receiver.end(error && silence())),
      });
      return sender;
    },
  };
}

async function figuresOf(name: BackingServiceName, peers: Peers): Promise<Figures> {
  switch (name) {
    case 'wal': {
      const { durableLsn, redoLsn, term, counters } = await peers.wal.getWalStatistics({});
      return { lsn: durableLsn, redoLsn, term, counters: { ...counters } };
    }
    case 'storage':
      return { lsn: 0, counters: { ...(await peers.storage.getStorageStatistics({})).counters } };
    case 'buffer-pool': {
      const { replayedLsn, counters } = await peers.bufferPool.getBufferPoolStatistics({});
      return { lsn: replayedLsn, counters: { ...counters } };
    }
    case 'txn': {
      const { replayedLsn, counters } = await peers.txn.getTxnStatistics({});
      return { lsn: replayedLsn, counters: { ...counters } };
    }
  }
}
