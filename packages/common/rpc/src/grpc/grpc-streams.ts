/** What the two ends of a gRPC connection have in common. */
import type { Writable } from 'node:stream';
import { BinaryWriter } from '@bufbuild/protobuf/wire';
import type { ChannelOptions } from '@grpc/grpc-js';
import type { Codec, Sender } from '../transport/channel.ts';
import type { RpcError } from '../transport/rpc-error.ts';
import { asBuffer } from '../messages.ts';

/** How much a peer may send before it must hear that it was received. */
export const WINDOW_BYTES = 8 * 1024 * 1024;

export const GRPC_OPTIONS: ChannelOptions = {
  // A batch of the log is as large as its largest record, and a row as its values.
  'grpc.max_receive_message_length': 1024 * 1024 * 1024,
  'grpc-node.max_session_memory': Number.MAX_SAFE_INTEGER,
  'grpc-node.flow_control_window': WINDOW_BYTES,
  'grpc.enable_channelz': 0,
  // A peer whose machine has vanished closes no socket. A busy one must not be taken for that, as it costs a replay.
  'grpc.keepalive_time_ms': 2_000,
  'grpc.keepalive_timeout_ms': 10_000,
};

/** Reused, so that its buffer need not grow anew for each message. */
const writer = new BinaryWriter();

export function serializerOf(codec: Codec<unknown>): (message: unknown) => Buffer {
  return (message) => {
    try {
      return asBuffer(codec.encode(message, writer).finish());
    } catch (error) {
      writer.finish();
      throw error;
    }
  };
}

export function deserializerOf(codec: Codec<unknown>): (bytes: Buffer) => unknown {
  return (bytes) => codec.decode(bytes);
}

export class StreamSender implements Sender<unknown> {
  congestion: Promise<void> | undefined;
  #relieve: (() => void) | undefined;
  #open = true;

  constructor(
    private readonly stream: Writable,
    private readonly fail: (error: RpcError) => void,
  ) {
    stream.on('drain', () => this.#decongest());
  }

  send(message: unknown): void {
    if (!this.#open || this.stream.write(message)) return;
    this.congestion ??= new Promise((resolve) => (this.#relieve = resolve));
  }

  close(error?: RpcError): void {
    if (error) this.fail(error);
    else if (this.#open) this.stream.end();
    this.abandon();
  }

  /** The call is over: drop what is sent from now on, and keep nobody waiting. */
  abandon(): void {
    this.#open = false;
    this.#decongest();
  }

  #decongest(): void {
    this.#relieve?.();
    this.congestion = this.#relieve = undefined;
  }
}
