/** What the supervisor and its children say to each other, over Node's IPC channel. */
import type { ServiceName } from '@quintet/rpc';

export type Order =
  /** The addresses of the services that are up. */
  | { readonly kind: 'peers'; readonly addresses: Partial<Record<ServiceName, string>> }
  | { readonly kind: 'drain' }
  | { readonly kind: 'stop' };

export type Report =
  /** It can take orders. */
  | { readonly kind: 'loaded' }
  | { readonly kind: 'ready'; readonly address: string; readonly port: number | undefined }
  | { readonly kind: 'failed'; readonly reason: string }
  | { readonly kind: 'drained' }
  | { readonly kind: 'signalled' };

/** Set in a child's environment, to the gRPC port that it had before or to zero. */
export const SUPERVISED_VARIABLE = 'QUINTET_SUPERVISED_PORT';
