import { SERVICE_NAMES } from '@quintet/rpc';
import { Failpoints, ServerSettings } from '@quintet/runtime';
import { startEmbedded } from '../embedded.ts';
import { exitWith, onStopSignals, STOP_SIGNALS } from '../exit.ts';
import { AdminService } from '../faults/admin-service.ts';
import { embeddedInjector, supervisedInjector } from '../faults/injectors.ts';
import { LinkProxy } from '../faults/link-proxy.ts';
import { prepareDataFolder } from '../folder/data-folder.ts';
import { ORPHAN_PATIENCE_MS, takeLock } from '../folder/lock-file.ts';
import { IN_PROCESS, removeRoster, writeAdminAddress, writeRoster } from '../folder/roster.ts';
import {
  connectionUrl,
  LINKS,
  listenHost,
  loadSurroundings,
  reachable,
  type ServerOptions,
  type ServiceLink,
  type Surroundings,
} from '../hosting.ts';
import { Supervisor } from '../supervisor/supervisor.ts';

export async function start(options: ServerOptions, embedded: boolean): Promise<void> {
  // A mistyped setting should leave no folder behind.
  new ServerSettings(options.assignments);
  prepareDataFolder(options.data);
  await takeLock(options.data, 'server');
  removeRoster(options.data);
  process.on('exit', () => removeRoster(options.data));

  const around = await loadSurroundings(options);
  const port = await (embedded ? runEmbedded(options, around) : runSupervised(options, around));
  console.log(`Quintet is ready: ${connectionUrl(around.settings, port)}`);
}

async function runSupervised(options: ServerOptions, { logger, settings }: Surroundings): Promise<number> {
  const hasFaults = settings.get('fault_injection');
  const proxies = new Map<ServiceLink, LinkProxy>();
  if (hasFaults) for (const link of LINKS) proxies.set(link, await LinkProxy.open());
  const supervisor = new Supervisor(options, logger, proxies);
  const admin = new AdminService(hasFaults ? supervisedInjector(supervisor) : undefined, logger);
  const stop = async (): Promise<void> => {
    if (supervisor.stopping) return;
    // The shutdown checkpoint needs all the services.
    void admin.heal();
    if (await supervisor.stop()) process.exit(0);
    exitWith('the shutdown checkpoint did not finish, so the next start will recover from the log');
  };
  onStopSignals(
    () => void stop(),
    () => void supervisor.kill().then(() => process.exit(0)),
  );
  process.on(STOP_SIGNALS.smart, () => void supervisor.drain().then(stop));
  try {
    const [port] = await Promise.all([supervisor.ready, serveAdmin(admin, options.data, settings)]);
    return port;
  } catch (error) {
    await supervisor.kill();
    throw error;
  }
}

async function runEmbedded({ data }: ServerOptions, around: Surroundings): Promise<number> {
  await takeLock(data, 'wal', ORPHAN_PATIENCE_MS);
  await takeLock(data, 'storage', ORPHAN_PATIENCE_MS);
  const failpoints = new Failpoints();
  const starting = startEmbedded({ ...around, failpoints }, exitWith);
  let stopping: Promise<void> | undefined;
  const stop = (): void =>
    void (stopping ??= starting.then((server) => server.stop()).then(() => process.exit(0), exitWith));
  onStopSignals(stop, () => process.exit(0));
  process.on(STOP_SIGNALS.smart, () => void starting.then((server) => server.drain()).then(stop, exitWith));
  const server = await starting;
  const injector = around.settings.get('fault_injection') ? embeddedInjector(failpoints) : undefined;
  await serveAdmin(new AdminService(injector, around.logger), data, around.settings);

  // gRPC takes longer to load than all the rest, so it is served only if a port is asked for.
  let sqlAddress = IN_PROCESS;
  if (around.settings.sourceOf('grpc_port') !== 'default') {
    const { listenGrpc } = await import('@quintet/rpc/grpc');
    const host = listenHost(around.settings);
    const { port } = await listenGrpc(`${host}:${around.settings.get('grpc_port')}`, server.sqlEndpoint);
    sqlAddress = `${reachable(host)}:${port}`;
  }
  const addressOf = (name: string): string => (name === 'frontend' ? sqlAddress : IN_PROCESS);
  writeRoster(
    data,
    SERVICE_NAMES.map((name) => ({ name, pid: process.pid, address: addressOf(name) })),
  );
  return server.port;
}

/** It is on loopback whatever `listen_addresses` says, since anybody who reaches it can stop the server's work. */
async function serveAdmin({ endpoint }: AdminService, data: string, settings: ServerSettings): Promise<void> {
  if (!settings.get('fault_injection') && settings.sourceOf('admin_port') === 'default') return;
  const { listenGrpc } = await import('@quintet/rpc/grpc');
  const { port } = await listenGrpc(`127.0.0.1:${settings.get('admin_port')}`, endpoint);
  writeAdminAddress(data, `127.0.0.1:${port}`);
}
