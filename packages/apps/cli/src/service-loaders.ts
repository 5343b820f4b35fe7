import type { ServiceHost, ServiceName } from '@quintet/rpc';
import type { StartedService } from './hosting.ts';

/** A service's process loads the code of that one alone. */
export const SERVICE_LOADERS: Record<ServiceName, () => Promise<(host: ServiceHost) => Promise<StartedService>>> = {
  wal: async () => (await import('@quintet/wal')).startWal,
  storage: async () => (await import('@quintet/storage')).startStorage,
  'buffer-pool': async () => (await import('@quintet/buffer-pool')).startBufferPool,
  txn: async () => (await import('@quintet/txn')).startTxn,
  frontend: async () => (await import('@quintet/frontend')).startFrontend,
};
