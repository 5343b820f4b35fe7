/** From messages to domain types, once, at the receiver. */
import { Fork, type RelFileNode } from '@quintet/format';
import type { ForkId } from './generated/quintet/v1/common.ts';
import { required, RpcError, Status } from './transport/rpc-error.ts';

/** The most pages in one read. */
export const MAX_PAGES_PER_READ = 128;

export interface ForkAddress {
  readonly node: RelFileNode;
  readonly fork: Fork;
}

export function toForkAddress(id: ForkId | undefined): ForkAddress {
  const { node, fork } = required(id, 'fork');
  if (fork > Fork.init) throw new RpcError(Status.invalidArgument, `there is no fork ${fork}`);
  return { node: required(node, 'relation') as RelFileNode, fork: fork as Fork };
}

/** Without a copy. */
export function asBuffer(bytes: Uint8Array): Buffer {
  return Buffer.isBuffer(bytes) ? bytes : Buffer.from(bytes.buffer, bytes.byteOffset, bytes.length);
}

export const NO_BYTES = Buffer.alloc(0);

/** A message of counters, all zero. A service adds to its fields, and sends a copy to whoever asks. */
export function zeroCounters<Counters>(type: { decode(bytes: Uint8Array): Counters }): Counters {
  return type.decode(NO_BYTES);
}
