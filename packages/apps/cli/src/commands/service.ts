/** One service in a process of its own: under the supervisor, or in a container. */
import { BACKING_SERVICES, type BackingServiceName, type Endpoint, peersOver, type ServiceName } from '@quintet/rpc';
import { ClusterMembership, GrpcChannel, type GrpcListener, listenGrpc, type Protection } from '@quintet/rpc/grpc';
import { DiskFileSystem, Failpoints, sleep, systemClock } from '@quintet/runtime';
import type { Election } from '../election/election.ts';
import type { CandidateFlags } from '../election/kubernetes.ts';
import { describeFailure, exitWith, onStopSignals } from '../exit.ts';
import { suffer } from '../faults/trap-effects.ts';
import { prepareDataFolder } from '../folder/data-folder.ts';
import { ORPHAN_PATIENCE_MS, takeLock } from '../folder/lock-file.ts';
import {
  connectionUrl,
  hostFor,
  listenHost,
  NEEDS,
  protectionBy,
  reachable,
  type ServerOptions,
  type StartedService,
  type Surroundings,
  surroundingsOf,
} from '../hosting.ts';
import { ServiceConfiguration } from '../service-configuration.ts';
import { offerMetrics, readProcess } from '../monitoring/readings.ts';
import { SERVICE_LOADERS } from '../service-loaders.ts';
import { type Order, type Report, SUPERVISED_VARIABLE } from '../supervisor/messages.ts';
import { QUERY_WORKERS } from '../supervisor/query-workers.ts';

const SECRET_PATIENCE_MS = 10_000;
const SECRET_POLL_MS = 50;

/** Defined only under the supervisor. */
const formerPort = process.send && process.env[SUPERVISED_VARIABLE];

export interface ServiceFlags extends CandidateFlags {
  readonly listen?: string;
  readonly peer?: readonly string[];
  readonly reader?: boolean;
}

export async function service(name: ServiceName, options: ServerOptions, flags: ServiceFlags): Promise<void> {
  const { listen, peer: peerFlags = [], reader: isReader, lease } = flags;
  if (isReader && name !== 'frontend') throw new Error('only a frontend can be a reader');
  if (lease !== undefined && name !== 'frontend') throw new Error('only a frontend can stand for a Lease');
  const channels = new Map(BACKING_SERVICES.map((peer) => [peer, new GrpcChannel()]));
  let started: StartedService | undefined;
  let election: Election | undefined;
  let stopping: Promise<void> | undefined;
  const stop = (): void => {
    const finish = async (): Promise<void> => started?.stop();
    stopping ??= (election?.resignAfter(finish) ?? finish()).then(() => process.exit(0), fail);
  };
  const failpoints = new Failpoints();
  const own = surroundingsOf(options);
  const peers = peersOver((peer) => channels.get(peer)!);
  const configuration = new ServiceConfiguration(name, options.data, own, peers.wal, formerPort ? report : undefined);
  if (formerPort) obeySupervisor(name, channels, failpoints, stop, () => started);
  else {
    for (const [peer, address] of parsePeers(name, peerFlags)) channels.get(peer)!.moveTo(address);
    onStopSignals(stop, () => process.exit(0));
  }

  try {
    if (name === 'wal' || name === 'storage') {
      prepareDataFolder(options.data);
      await takeLock(options.data, name, { patienceMs: ORPHAN_PATIENCE_MS });
    }
    const takingOver = (): void => void (formerPort && report({ kind: 'taking over' }));
    if (lease !== undefined) {
      const { standFor } = await import('../election/kubernetes.ts');
      election = await standFor(lease, flags, own.logger.child({ service: name }), fail);
    }
    const around = {
      ...own,
      failpoints,
      reader: election ?? (isReader ? { takingOver } : undefined),
      shutDown: (reason: string) =>
        formerPort ? report({ kind: 'finished', reason }) : (console.log(reason), process.exit(0)),
    };
    if (name !== 'frontend' && around.files instanceof DiskFileSystem) around.files.allowBlocking();
    const start = await SERVICE_LOADERS[name]();
    await configuration.load();
    const membership = await joinCluster(name, around);
    for (const channel of channels.values()) channel.identify(membership);
    await configuration.follow();
    // The supervisor serves those of all its children. Here they begin before the service, which may wait long.
    if (!formerPort) await offerMetrics(around.settings, async () => [await readProcess(name, started)]);
    await election?.begin();
    started = await start({ ...hostFor(name, around, peers, fail), workers: QUERY_WORKERS });
    configuration.serve(started);

    const { settings } = around;
    const usual = name === 'frontend' ? `${listenHost(settings)}:${settings.get('grpc_port')}` : '127.0.0.1:0';
    const [host, port] = splitAddress(listen ?? usual);
    const listener = await (name === 'frontend'
      ? serve(started.endpoint, host, port, protectionBy('endpoint', settings))
      : serve(membership.secure(started.endpoint), host, port, protectionBy(membership.guard, settings)));
    const address = `${reachable(host)}:${listener.port}`;
    election?.onceElected(async () => started?.takeOver?.());
    if (formerPort) return report({ kind: 'ready', address, port: started.port });
    const url = started.port === undefined ? '' : ` and ${connectionUrl(settings, started.port)}`;
    console.log(`${name} is ready: ${address}${url}`);
  } catch (error) {
    fail(error);
  }
}

/** Wal makes the secret, and a service that starts beside it waits for that. */
async function joinCluster(name: ServiceName, { settings, operatorFiles }: Surroundings): Promise<ClusterMembership> {
  const path = settings.get('cluster_secret_file');
  if (name === 'wal') operatorFiles.provideSecret(path);
  for (let waitedMs = 0; waitedMs < SECRET_PATIENCE_MS && !operatorFiles.find(path); waitedMs += SECRET_POLL_MS)
    await sleep(systemClock, SECRET_POLL_MS);
  if (!operatorFiles.find(path))
    throw new Error(`there is no cluster secret at "${path}": point cluster_secret_file at the one that wal has made`);
  return new ClusterMembership(settings, operatorFiles);
}

/** A service that picks its own port prefers the one that it had, which clients may remember. */
async function serve(endpoint: Endpoint, host: string, port: string, protection: Protection): Promise<GrpcListener> {
  const listenOn = (chosen: string): Promise<GrpcListener> => listenGrpc(`${host}:${chosen}`, endpoint, protection);
  return port === '0' && formerPort ? listenOn(formerPort).catch(() => listenOn(port)) : listenOn(port);
}

function obeySupervisor(
  name: ServiceName,
  channels: ReadonlyMap<BackingServiceName, GrpcChannel>,
  failpoints: Failpoints,
  stop: () => void,
  started: () => StartedService | undefined,
): void {
  const trapRemovers = new Map<number, () => void>();
  process.on('message', (order: Order) => {
    switch (order.kind) {
      case 'stop':
        return stop();
      case 'drain':
        return void Promise.resolve(started()?.drain?.()).then(() => report({ kind: 'drained' }));
      case 'take reading':
        return void readProcess(name, started()).then((reading) => report({ kind: 'reading', reading }));
      case 'peers':
        return channels.forEach((channel, peer) => channel.moveTo(order.addresses[peer]));
      case 'set trap': {
        const { id, trap, effect } = order;
        const spring = (): void => {
          report({ kind: 'struck', id });
          suffer(effect, trap, started());
        };
        trapRemovers.set(id, failpoints.set(trap, spring));
        return report({ kind: 'confirmed' });
      }
      case 'remove trap':
        trapRemovers.get(order.id)?.();
        trapRemovers.delete(order.id);
        return report({ kind: 'confirmed' });
    }
  });
  process.on('disconnect', () => process.exit(1));
  if (!process.connected) process.exit(1);
  // Ctrl-C reaches every process at once, and the services must stop in order.
  onStopSignals(
    () => report({ kind: 'signalled' }),
    () => process.exit(0),
  );
  report({ kind: 'loaded' });
}

function report(message: Report): void {
  process.send!(message, undefined, undefined, () => undefined);
}

/** Ends the process now: after a failed fsync, not one more request may be served. A short report is written at once. */
function fail(error: unknown): never {
  if (!formerPort) exitWith(error);
  report({ kind: 'failed', reason: describeFailure(error) });
  process.exit(1);
}

function parsePeers(name: ServiceName, flags: readonly string[]): Map<BackingServiceName, string> {
  const addresses = new Map<BackingServiceName, string>();
  for (const flag of flags) {
    const peer = BACKING_SERVICES.find((known) => flag.startsWith(`${known}=`));
    if (!peer) throw new Error(`--peer ${flag} must begin with one of ${BACKING_SERVICES.join(', ')}, and then "="`);
    addresses.set(peer, splitAddress(flag.slice(peer.length + 1)).join(':'));
  }
  const missing = NEEDS[name].filter((peer) => !addresses.has(peer));
  if (missing.length > 0)
    throw new Error(`${name} needs ${missing.map((peer) => `--peer ${peer}=HOST:PORT`).join(' ')}`);
  return addresses;
}

function splitAddress(address: string): [host: string, port: string] {
  const [, host, port] = /^(.+):(\d{1,5})$/.exec(address) ?? [];
  if (host === undefined || Number(port) > 65535) throw new Error(`"${address}" is not of the form HOST:PORT`);
  return [host, port!];
}
