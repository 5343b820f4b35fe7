import { type ChannelCredentials, Client, credentials, Metadata, type StatusObject } from '@grpc/grpc-js';
import {
  type Channel,
  type MethodDefinition,
  methodPath,
  type Receiver,
  type Sender,
  type ServiceDefinition,
} from '../transport/channel.ts';
import { LocalChannel } from '../transport/local-channel.ts';
import { RpcError, Status } from '../transport/rpc-error.ts';
import { deserializerOf, GRPC_OPTIONS, serializerOf, StreamSender } from './grpc-streams.ts';

/** Fails every call as unavailable. */
const NOWHERE = new LocalChannel();

/** The kernel's own retries grow to a minute apart, and a peer that accepts and then says nothing is awaited for ever. */
const CONNECT_TIMEOUT_MS = 3000;

/** What a caller shows of itself. */
export interface Identity {
  /** The header of that name. */
  readonly authorization?: string | undefined;
  readonly tls?: ChannelCredentials | undefined;
}

export function connectTo(address: string, tls?: ChannelCredentials): Client {
  return new Client(address, tls ?? credentials.createInsecure(), {
    ...GRPC_OPTIONS,
    // TLS must be told some name, and an IP address is none.
    ...(tls && { 'grpc.ssl_target_name_override': 'quintet' }),
    'grpc.enable_http_proxy': 0,
    'grpc.enable_retries': 0,
    'grpc.service_config_disable_resolution': 1,
    'grpc.use_local_subchannel_pool': 1,
  });
}

/** The way to a service in another process. Calls fail at once while it is away, and their callers try again. */
export class GrpcChannel implements Channel {
  #address: string | undefined;
  #client: Client | undefined;
  #tls: ChannelCredentials | undefined;
  readonly #metadata = new Metadata();

  constructor(address?: string, identity: Identity = {}) {
    this.#address = address;
    this.identify(identity);
  }

  /** It counts from the next connection. */
  identify({ authorization, tls }: Identity): void {
    this.#tls = tls;
    if (authorization !== undefined) this.#metadata.set('authorization', authorization);
  }

  /** Undefined while the service is known to be down. */
  moveTo(address: string | undefined): void {
    if (address === this.#address) return;
    this.#address = address;
    this.close();
  }

  close(): void {
    this.#client?.close();
    this.#client = undefined;
  }

  open(service: ServiceDefinition, method: MethodDefinition, receiver: Receiver<unknown>): Sender<unknown> {
    if (this.#address === undefined) return NOWHERE.open(service, method, receiver);
    const client = (this.#client ??= this.#connect(this.#address));
    const call = client.makeBidiStreamRequest(
      methodPath(service, method),
      serializerOf(method.requestType),
      deserializerOf(method.responseType),
      this.#metadata,
    );
    const sender = new StreamSender(call, () => call.cancel());
    let over = false;
    const end = (error?: RpcError): void => {
      if (over) return;
      over = true;
      sender.abandon();
      receiver.end(error);
    };
    call.on('data', (message) => over || receiver.message(message));
    call.on('error', ({ code, details }: StatusObject) => {
      // When containers restart, a peer's old address can pass to another service, which lacks the method.
      const error = new RpcError(code === Status.unimplemented ? Status.unavailable : code, details);
      // A client that has failed backs off for seconds, and keeps the address that it resolved. A new one does neither.
      if (error.code === Status.unavailable && client === this.#client) this.close();
      end(error);
    });
    // Success is reported only after the last message, which may still be in the stream's buffer.
    call.on('status', ({ code }: StatusObject) => {
      if (code !== Status.ok) return;
      if (call.readableEnded) end();
      else call.on('end', () => end());
    });
    return sender;
  }

  /** Closing a client fails the calls that wait for its connection. */
  #connect(address: string): Client {
    const client = connectTo(address, this.#tls);
    client.waitForReady(Date.now() + CONNECT_TIMEOUT_MS, (error) => error && client === this.#client && this.close());
    return client;
  }
}
