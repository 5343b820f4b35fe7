/** What every way of running the services needs: their settings and their surroundings. */
import { randomInt } from 'node:crypto';
import { formatLsn } from '@quintet/format';
import {
  BACKING_SERVICES,
  type BackingServiceName,
  type Peers,
  type RunningService,
  SERVICE_NAMES,
  type ServiceHost,
  type ServiceName,
} from '@quintet/rpc';
import type { Protection } from '@quintet/rpc/grpc';
import type { ExtensionModule } from '@quintet/frontend';
import {
  createLogger,
  DiskFileSystem,
  Failpoints,
  type FileSystem,
  loadSettings,
  type Logger,
  type Lsn,
  OperatorFiles,
  type ServerSettings,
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

/** The frontend also has a port for PostgreSQL's protocol, and clients to wait for. */
export type StartedService = RunningService & {
  readonly port?: number;
  drain?(): Promise<void>;
  endLog?(): Promise<void>;
  takeOver?(): Promise<void>;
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

export async function loadSurroundings({ data, assignments }: ServerOptions): Promise<Surroundings> {
  const settings = await loadSettings(new DiskFileSystem(data), assignments);
  const files = new DiskFileSystem(data, settings.get('fsync'));
  return { settings, logger: loggerFor(settings), files, operatorFiles: new OperatorFiles(data) };
}

export function loggerFor(settings: ServerSettings): Logger {
  const level = settings.get('log_min_messages');
  return createLogger(level === 'warning' ? 'warn' : level);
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
  return { guard, authenticationTimeoutMs: settings.get('authentication_timeout') * 1000 };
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
