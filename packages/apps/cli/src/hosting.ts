/** What every way of running the services needs: their settings and their surroundings. */
import { randomInt } from 'node:crypto';
import { formatLsn } from '@quintet/format';
import {
  BACKING_SERVICES,
  type BackingServiceName,
  type Peers,
  type ReloadConfigurationResponse,
  type RunningService,
  SERVICE_NAMES,
  type ServiceHost,
  type ServiceName,
} from '@quintet/rpc';
import type { Protection } from '@quintet/rpc/grpc';
import type { ExtensionModule, FrontendStatistics } from '@quintet/frontend';
import {
  ConfigurationFiles,
  createLogger,
  DiskFileSystem,
  Failpoints,
  type FileSystem,
  type Logger,
  type Lsn,
  OperatorFiles,
  ServerSettings,
  systemClock,
  withFields,
} from '@quintet/runtime';

export interface ServerOptions {
  /** An absolute path. */
  readonly data: string;
  readonly assignments: readonly (readonly [name: string, value: string])[];
}

export interface Surroundings extends Pick<ServiceHost, 'reader' | 'shutDown'> {
  readonly files: FileSystem;
  readonly operatorFiles: OperatorFiles;
  readonly settings: ServerSettings;
  readonly logger: Logger;
  /** By default ones that nobody can set a trap at. */
  readonly failpoints?: Failpoints;
  /** Loaded as if `shared_preload_libraries` named them. */
  readonly extensions?: readonly ExtensionModule[] | undefined;
}

/** The frontend also has a port for PostgreSQL's protocol, and clients to wait for. Wal does the reloads. */
export type StartedService = RunningService & {
  readonly port?: number;
  drain?(): Promise<void>;
  endLog?(): Promise<void>;
  takeOver?(): Promise<void>;
  reload?(): Promise<ReloadConfigurationResponse>;
  statistics?(): FrontendStatistics;
};

export const NEEDS: Readonly<Record<ServiceName, readonly BackingServiceName[]>> = {
  wal: [],
  storage: ['wal'],
  'buffer-pool': ['wal', 'storage'],
  txn: ['wal', 'storage'],
  frontend: BACKING_SERVICES,
};

export interface ServiceLink {
  readonly caller: ServiceName;
  readonly callee: BackingServiceName;
}

export const LINKS: readonly ServiceLink[] = SERVICE_NAMES.flatMap((caller) =>
  NEEDS[caller].map((callee) => ({ caller, callee })),
);

/** With the settings of the command line alone. */
export function surroundingsOf({ data, assignments }: ServerOptions): Surroundings {
  const settings = new ServerSettings(assignments);
  const files = new DiskFileSystem(data, () => settings.get('fsync'));
  return { settings, logger: loggerFor(settings), files, operatorFiles: new OperatorFiles(data) };
}

export function configurationFilesOf({ files, operatorFiles, settings }: Surroundings): ConfigurationFiles {
  return new ConfigurationFiles(files, operatorFiles, settings);
}

export async function readSettings<Around extends Surroundings>(around: Around): Promise<Around> {
  around.settings.startWith({ lines: await configurationFilesOf(around).read(), loadedMs: systemClock.wallMs() });
  return around;
}

export function loadSurroundings(options: ServerOptions): Promise<Surroundings> {
  return readSettings(surroundingsOf(options));
}

export function loggerFor(settings: ServerSettings): Logger {
  return createLogger(() => {
    const level = settings.get('log_min_messages');
    return level === 'warning' ? 'warn' : level;
  });
}

export function hostFor(name: ServiceName, around: Surroundings, peers: Peers, fail: ServiceHost['fail']): ServiceHost {
  const { files, settings, logger, failpoints = new Failpoints() } = around;
  let position: (() => number | undefined) | undefined;
  const stamp = (lsn = position?.()): { lsn?: string } => (lsn ? { lsn: formatLsn(lsn as Lsn) } : {});
  return {
    clock: systemClock,
    failpoints,
    files,
    operatorFiles: around.operatorFiles,
    settings,
    logger: withFields(logger.child({ service: name }), stamp),
    stampLinesWith: (lsn) => (position = lsn),
    peers,
    extensions: around.extensions,
    reader: around.reader,
    shutDown: around.shutDown ?? ((reason) => fail(new Error(reason))),
    randomInt,
    fail,
  };
}

export function protectionBy(guard: Protection['guard'], settings: ServerSettings): Protection {
  return {
    guard,
    get authenticationTimeoutMs() {
      return settings.get('authentication_timeout') * 1000;
    },
  };
}

/** Those that are not left to the kernel. */
export function namedPorts(settings: ServerSettings): number[] {
  const names = ['port', 'grpc_port', 'admin_port', 'metrics_port', 'console_port'] as const;
  return names.map((name) => settings.get(name)).filter((port) => port > 0);
}

/** The first of `listen_addresses`, as it is written before a port. */
export function listenHost(settings: ServerSettings): string {
  const first = settings.get('listen_addresses').split(',')[0]!.trim();
  if (first === '*') return '0.0.0.0';
  return first.includes(':') ? `[${first}]` : first;
}

/** An address that stands for all of this machine's is reached through loopback. */
export function reachable(host: string): string {
  return { '0.0.0.0': '127.0.0.1', '[::]': '[::1]' }[host] ?? host;
}

export function connectionUrl(settings: ServerSettings, port: number): string {
  return `postgres://postgres@${reachable(listenHost(settings))}:${port}/postgres`;
}
