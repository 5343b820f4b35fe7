import { randomBytes } from 'node:crypto';
import type { Endpoint, ServiceName } from '@quintet/rpc';
import { reservePorts, ServerSettings, unsupported } from '@quintet/runtime';
import { openConsole } from '../console/console-door.ts';
import type { Place } from '../console/vantage.ts';
import { exitWith, onStopSignals, STOP_SIGNALS } from '../exit.ts';
import { AdminService } from '../faults/admin-service.ts';
import { LinkProxy } from '../faults/link-proxy.ts';
import { supervisedInjector } from '../faults/supervised-injector.ts';
import { prepareDataFolder } from '../folder/data-folder.ts';
import { ORPHAN_PATIENCE_MS, takeLock } from '../folder/lock-file.ts';
import { reloadAndReport } from '../folder/reload-report.ts';
import { embeddedRoster, readRoster, removeRoster, writeAdminAccess, writeRoster } from '../folder/roster.ts';
import {
  connectionUrl,
  LINKS,
  listenHost,
  loadSurroundings,
  namedPorts,
  protectionBy,
  reachable,
  type ServerOptions,
  type ServiceLink,
  type Surroundings,
} from '../hosting.ts';
import { offerMetrics, readEmbedded, type TakeReadings } from '../monitoring/readings.ts';
import { offerToStatus } from '../monitoring/status-link.ts';
import { Supervisor } from '../supervisor/supervisor.ts';

interface Doors {
  readonly port: number;
  readonly consoleUrl: string | undefined;
}

export async function start(options: ServerOptions, embedded: boolean, readers: number): Promise<void> {
  if (embedded && readers > 0) throw unsupported('--readers with --embedded');
  // A mistyped setting should leave no folder behind.
  new ServerSettings(options.assignments);
  prepareDataFolder(options.data);
  await takeLock(options.data, 'server');
  removeRoster(options.data);
  process.on('exit', () => removeRoster(options.data));

  const around = await loadSurroundings(options);
  reservePorts(namedPorts(around.settings));
  const { port, consoleUrl } = await (embedded
    ? runEmbedded(options, around)
    : runSupervised(options, around, readers));
  console.log(`Quintet is ready: ${connectionUrl(around.settings, port)}`);
  for (const reader of readRoster(options.data)!.filter(({ name }) => name === 'reader')) {
    console.log(`A reader is ready: ${connectionUrl(around.settings, reader.port!)}`);
  }
  if (consoleUrl) console.log(`Watch it work: ${consoleUrl}`);
}

async function runSupervised(options: ServerOptions, around: Surroundings, readers: number): Promise<Doors> {
  const { logger, settings, operatorFiles } = around;
  operatorFiles.provideSecret(settings.get('cluster_secret_file'));
  const firstPort = settings.get('port');
  const readerPorts = Array.from({ length: readers }, (_, index) => firstPort && firstPort + index + 1);
  reservePorts(readerPorts);
  const hasFaults = settings.get('fault_injection');
  const proxies = new Map<ServiceLink, LinkProxy>();
  if (hasFaults) for (const link of LINKS) proxies.set(link, await LinkProxy.open());
  const supervisor = new Supervisor(options, around, proxies, readerPorts);
  const admin = new AdminService(hasFaults ? supervisedInjector(supervisor) : undefined, logger);
  const stop = async (): Promise<void> => {
    if (supervisor.stopping) return;
    // The shutdown checkpoint needs all the services.
    void admin.heal();
    if (await supervisor.stop()) process.exit(0);
    exitWith('the shutdown checkpoint did not finish, so the next start will recover from the log');
  };
  supervisor.finished = (reason) => (announceEnd(reason), void stop());
  onStopSignals(
    () => void stop(),
    () => void supervisor.kill().then(() => process.exit(0)),
  );
  process.on('SIGHUP', () => supervisor.reload());
  process.on(STOP_SIGNALS.smart, () => void supervisor.drain().then(stop));
  try {
    const frontend = (): string | undefined => supervisor.service('frontend').address;
    const placeOf = (name: ServiceName): Place => {
      const { pid, address } = supervisor.service(name);
      return { pid, target: address };
    };
    const [port, consoleUrl] = await Promise.all([
      supervisor.ready,
      openConsole(admin, { embedded: false, placeOf }, around),
      serveAdmin(admin, options.data, around, frontend),
      serveReadings(options.data, around, () => supervisor.takeReadings()),
    ]);
    return { port, consoleUrl };
  } catch (error) {
    await supervisor.kill();
    throw error;
  }
}

async function runEmbedded({ data }: ServerOptions, around: Surroundings): Promise<Doors> {
  await takeLock(data, 'wal', { patienceMs: ORPHAN_PATIENCE_MS });
  await takeLock(data, 'storage', { patienceMs: ORPHAN_PATIENCE_MS });
  const { EmbeddedServer } = await import('../embedded/embedded-server.ts');
  const { settings, logger } = around;
  // Recovery has saved all that it must, and has no checkpoint to take.
  const server = new EmbeddedServer({ ...around, shutDown: (reason) => (announceEnd(reason), process.exit(0)) });
  void server.failed.then(exitWith);
  const port = await server.door.listen(settings.get('port'));
  await serveReadings(data, around, () => readEmbedded((name) => server.running(name), port));
  const starting = server.start();
  const stop = (): void => void starting.then(() => server.stop()).then(() => process.exit(0), exitWith);
  onStopSignals(stop, () => process.exit(0));
  process.on(STOP_SIGNALS.smart, () => void starting.then(() => server.drain()).then(stop, stop));
  process.on('SIGHUP', () => void reloadAndReport(data, logger, () => server.reload()));
  const admin = settings.get('fault_injection') ? server.admin : new AdminService(undefined, logger);
  const placeOf = (name: ServiceName): Place => {
    const endpoint = server.running(name)?.endpoint;
    const target = endpoint && name === 'frontend' ? server.sqlEndpoint : endpoint;
    return { pid: target && process.pid, target };
  };
  const [consoleUrl] = await Promise.all([openConsole(admin, { embedded: true, placeOf }, around), starting]);
  await serveAdmin(admin, data, around, () => server.sqlEndpoint);

  // gRPC takes longer to load than all the rest, so it is served only if a port is asked for.
  let sqlAddress: string | undefined;
  if (settings.sourceOf('grpc_port') !== 'default') {
    const { listenGrpc } = await import('@quintet/rpc/grpc');
    const host = listenHost(settings);
    const listener = await listenGrpc(
      `${host}:${settings.get('grpc_port')}`,
      server.sqlEndpoint,
      protectionBy('endpoint', settings),
    );
    sqlAddress = `${reachable(host)}:${listener.port}`;
  }
  writeRoster(data, embeddedRoster(sqlAddress, port));
  return { port, consoleUrl };
}

/** It is on loopback whatever `listen_addresses` says, since a caller can stop the server's work. */
async function serveAdmin(
  { endpoint }: AdminService,
  data: string,
  around: Surroundings,
  frontend: () => string | Endpoint | undefined,
): Promise<void> {
  const { settings } = around;
  if (!settings.get('fault_injection') && settings.sourceOf('admin_port') === 'default') return;
  const { listenGrpc } = await import('@quintet/rpc/grpc');
  const { adminGuard } = await import('../faults/admin-guard.ts');
  // The commands that work on the folder find the key there.
  const key = `Bearer ${randomBytes(24).toString('hex')}`;
  const protection = protectionBy(adminGuard(key, around, frontend), settings);
  const { port } = await listenGrpc(`127.0.0.1:${settings.get('admin_port')}`, endpoint, protection);
  writeAdminAccess(data, { address: `127.0.0.1:${port}`, authorization: key });
}

async function serveReadings(data: string, { settings }: Surroundings, take: TakeReadings): Promise<void> {
  await Promise.all([offerMetrics(settings, take), offerToStatus(data, take)]);
}

function announceEnd(reason: string): void {
  console.log(`Quintet is stopping: ${reason}`);
}
