import { endpointFor, LogCache, Role, type RunningService, type ServiceHost, TxnServiceDefinition } from '@quintet/rpc';
import { Lifetime } from '@quintet/runtime';
import { SnapshotLeases } from './snapshot-leases.ts';
import { Tallies } from './tallies.ts';
import { TransactionState } from './transaction-state.ts';

/** The txn service follows only the durable log, so it never reports a commit that a crash could take back. */
export async function startTxn(host: ServiceHost): Promise<RunningService> {
  const [startedMs, tallies] = [host.clock.wallMs(), new Tallies()];
  const cache = new LogCache(host, Role.ROLE_TXN, (generation) => new TransactionState(generation, tallies));
  const lifetime = new Lifetime(host.clock);
  const leases = new SnapshotLeases(lifetime);
  lifetime.onEnd(() => cache.stop());
  const endpoint = endpointFor(TxnServiceDefinition, {
    allocate: ({ position, counter, heldUntil }) => cache.at(position, (state) => state.allocate(counter, heldUntil)),
    getClogPage: async ({ position, pageNumber }) => ({
      page: await cache.at(position, (state) => state.clogPage(pageNumber)),
    }),
    getMultiXact: ({ position, id }) => cache.at(position, (state) => state.multiXacts.find(id)),
    recover: ({ position }) => cache.at(position, (state) => state.recover()),
    flushClog: ({ redo }) => cache.at(redo, (state) => state.flush()),
    getRunning: ({ position }) => cache.at(position, (state) => state.running()),
    holdSnapshots: async ({ reader, horizon }) => (leases.hold(reader, horizon), {}),
    watchHorizon: (sender) => leases.watch(sender),
    getTxnStatistics: async () => ({
      startedMs,
      ...structuredClone(tallies),
      replayedLsn: cache.present?.follower.replayed.level ?? 0,
      ...(cache.present?.cache.standing() ?? { nextXid: 0, oldestXid: 0, running: 0 }),
    }),
  });
  return { endpoint, stop: async () => lifetime.end() };
}
