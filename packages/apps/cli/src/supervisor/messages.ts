/** What the supervisor and its children say to each other, over Node's IPC channel. */
import type { ServiceName } from '@quintet/rpc';
import type { Configuration, Trap } from '@quintet/runtime';
import type { TrapEffect } from '../faults/fault-plan.ts';
import type { Reading } from '../monitoring/readings.ts';

/** What the files said as the server started, and at its last reload. */
export interface HandedConfiguration {
  readonly kind: 'configuration';
  readonly first: Configuration;
  readonly latest: Configuration;
  /** Those that the server is to listen on, which no service may take for a free one. */
  readonly reservedPorts: readonly number[];
}

export type Order =
  /** The addresses of the services that are up. */
  | { readonly kind: 'peers'; readonly addresses: Partial<Record<ServiceName, string>> }
  | { readonly kind: 'set trap'; readonly id: number; readonly trap: Trap; readonly effect: TrapEffect }
  | { readonly kind: 'remove trap'; readonly id: number }
  | HandedConfiguration
  | { readonly kind: 'reload' }
  | { readonly kind: 'take reading' }
  | { readonly kind: 'drain' }
  | { readonly kind: 'stop' };

export type Report =
  /** It can take orders. */
  | { readonly kind: 'loaded' }
  | { readonly kind: 'ready'; readonly address: string; readonly port: number | undefined }
  | { readonly kind: 'failed'; readonly reason: string }
  /** It has set or removed a trap. */
  | { readonly kind: 'confirmed' }
  | { readonly kind: 'struck'; readonly id: number }
  /** A reader is about to depose the writer. */
  | { readonly kind: 'taking over' }
  /** The whole server is to stop. */
  | { readonly kind: 'finished'; readonly reason: string }
  | { readonly kind: 'reloaded'; readonly latest: Configuration }
  | { readonly kind: 'reading'; readonly reading: Reading }
  | { readonly kind: 'drained' }
  | { readonly kind: 'signalled' };

/** Set in a child's environment, to the gRPC port that it had before or to zero. */
export const SUPERVISED_VARIABLE = 'QUINTET_SUPERVISED_PORT';
