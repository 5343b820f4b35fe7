import type { Duplex } from 'node:stream';
import type {
  Clock,
  Failpoints,
  FileSystem,
  Logger,
  OperatorFiles,
  ServerSettings,
  WorkerSource,
} from '@quintet/runtime';
import { BufferPoolServiceDefinition } from './generated/quintet/v1/buffer_pool.ts';
import { StorageServiceDefinition } from './generated/quintet/v1/storage.ts';
import { TxnServiceDefinition } from './generated/quintet/v1/txn.ts';
import { WalServiceDefinition } from './generated/quintet/v1/wal.ts';
import type { Channel, Endpoint } from './transport/channel.ts';
import { clientFor, type ClientOf } from './transport/stubs.ts';

/** Each needs only those before it. */
export const BACKING_SERVICES = ['wal', 'storage', 'buffer-pool', 'txn'] as const;
export const SERVICE_NAMES = [...BACKING_SERVICES, 'frontend'] as const;
export type BackingServiceName = (typeof BACKING_SERVICES)[number];
export type ServiceName = (typeof SERVICE_NAMES)[number];

export interface Peers {
  readonly wal: ClientOf<typeof WalServiceDefinition>;
  readonly storage: ClientOf<typeof StorageServiceDefinition>;
  readonly bufferPool: ClientOf<typeof BufferPoolServiceDefinition>;
  readonly txn: ClientOf<typeof TxnServiceDefinition>;
}

/** Whoever decides which frontend writes. */
export interface ReaderHost {
  /** The reader is about to depose the writer, and waits for this first. */
  takingOver(): void | Promise<void>;
  /** Asked until it has found a log to follow. Once this holds, it starts as the writer instead. */
  isElected?(): boolean;
}

/** All that a service knows of the world. */
export interface ServiceHost {
  readonly clock: Clock;
  readonly failpoints: Failpoints;
  readonly files: FileSystem;
  /** Rules, certificates and secrets. */
  readonly operatorFiles?: OperatorFiles | undefined;
  readonly logger: Logger;
  readonly settings: ServerSettings;
  readonly peers: Peers;
  /** For the frontend, which knows their shape: modules to load besides those that the settings name. */
  readonly extensions?: readonly object[] | undefined;
  /** For the frontend. */
  readonly workers?: WorkerSource | undefined;
  /** The folder is a copy, made while its server was at rest. It looks crashed, but no writer is alive and nothing is lost. */
  readonly isFreshCopy?: boolean | undefined;
  /** For wal: makes a socket on which to reach a standby's primary. By default it is a TCP socket. */
  readonly socketToPrimary?: (() => Duplex) | undefined;
  /** For a frontend: given if it is to read beside the writer. */
  readonly reader?: ReaderHost | undefined;
  /** Stops all five services, though nothing has gone wrong. */
  readonly shutDown?: ((reason: string) => void) | undefined;
  /** The service says how to learn where it stands in the log, and each line of `logger` then tells that. */
  stampLinesWith?(lsn: () => number | undefined): void;
  /** From 0 up to, but without, `limit`, which is below 2^48. Nobody else can guess it. */
  randomInt(limit: number): number;
  /** Ends the service, for it cannot safely go on: an fsync failed, or another has taken its place. */
  fail(error: unknown): void;
}

export interface RunningService {
  readonly endpoint: Endpoint;
  stop(): Promise<void>;
}

export function peersOver(channelTo: (service: BackingServiceName) => Channel): Peers {
  return {
    wal: clientFor(WalServiceDefinition, channelTo('wal')),
    storage: clientFor(StorageServiceDefinition, channelTo('storage')),
    bufferPool: clientFor(BufferPoolServiceDefinition, channelTo('buffer-pool')),
    txn: clientFor(TxnServiceDefinition, channelTo('txn')),
  };
}
