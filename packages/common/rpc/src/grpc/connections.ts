/**
 * The connections to one gRPC port. They are accepted here and not by grpc-js, for two reasons.
 *
 * The first byte tells TLS from plain HTTP/2, so one port serves both, as PostgreSQL's does. And a connection is a
 * stranger until one of its calls has been welcomed: strangers are limited in number, requests, bytes and time.
 * They are watched from outside, by a timer, so a connection that has been welcomed pays nothing for any of this.
 */
import type { Http2Session, Http2Stream } from 'node:http2';
import { type AddressInfo, createServer, type Socket } from 'node:net';
import { type ServerDuplexStream, ServerInterceptingCall, type ServerInterceptor } from '@grpc/grpc-js';
import {
  addressOf,
  connectionKey,
  errorCodeOf,
  listenOn,
  type Origin,
  systemClock,
  type Timer,
} from '@quintet/runtime';
import type { RemoteCaller, Endpoint, Sender } from '../transport/channel.ts';
import { RpcError, Status } from '../transport/rpc-error.ts';
import { WINDOW_BYTES } from './grpc-streams.ts';

const TLS_HANDSHAKE_BYTE = 0x16;
const MAX_STRANGERS = 256;
/** For all strangers together. A first request comes before its answer, so this must hold a large one. */
const MAX_STRANGER_BYTES = 32 * 1024 * 1024;
const MAX_STRANGER_INFLATED_BYTES = 64 * 1024;
/** Each call is one, and so is each message to the health or the reflection service, whose answers may pile up unread. */
const MAX_STRANGER_REQUESTS = 256;
const WATCH_INTERVAL_MS = 20;

interface Connection {
  readonly socket: Socket;
  readonly sinceMs: number;
  readonly calls: Set<Sender<unknown>>;
  origin: Origin;
  session?: Http2Session | undefined;
  isWelcome: boolean;
  /** Those that it made as a stranger. */
  requests: number;
}

/** Grpc-js leaves a server's window at 64 kB, through which a batch of the log would take several round trips. */
function widenWindow(session: Http2Session | undefined): void {
  if (!session || session.destroyed) return;
  session.settings({ initialWindowSize: WINDOW_BYTES });
  session.setLocalWindowSize(WINDOW_BYTES);
}

/** Private fields of a call of grpc-js's. */
interface CallInsides {
  readonly metadata: object;
  readonly maxReceiveMessageSize: number;
  readonly stream?: Http2Stream;
}

export class Connections {
  readonly #listener = createServer({ noDelay: true });
  readonly #all = new Map<string, Connection>();
  readonly #byMetadata = new WeakMap<object, Connection>();
  /** The oldest first. */
  readonly #strangers = new Set<Connection>();
  #watch: Timer | undefined;

  constructor(
    private readonly endpoint: Endpoint,
    private readonly timeoutMs: () => number,
  ) {}

  /** Resolves with the port. */
  async listen(address: string, serve: (socket: Socket) => void): Promise<number> {
    const [, host, port] = /^\[?(.*?)\]?:(\d+)$/.exec(address)!;
    this.#listener.on('connection', (socket) => this.#accept(socket, serve));
    try {
      await listenOn(this.#listener, { host, port: Number(port) });
    } catch (error) {
      const reason = errorCodeOf(error) === 'EADDRINUSE' ? 'the port is in use' : (error as Error).message;
      throw new Error(`could not listen for gRPC on ${address}: ${reason}`, { cause: error });
    }
    // With no descriptors left, a connection is lost and the port goes on.
    return (this.#listener.on('error', () => undefined).address() as AddressInfo).port;
  }

  close(): void {
    this.#listener.close();
    const error = new RpcError(Status.unavailable, 'the service has stopped');
    for (const { calls } of this.#all.values()) for (const call of calls) call.close(error);
    // Grpc-js closes those that it has been handed.
    for (const { socket } of this.#strangers) if (socket.bytesRead === 0) socket.destroy();
  }

  callerOf(call: ServerDuplexStream<unknown, unknown>, sender: Sender<unknown>): RemoteCaller {
    const connection = this.#byMetadata.get(call.metadata);
    if (!connection) throw new RpcError(Status.unavailable, 'the connection has closed');
    connection.calls.add(sender);
    call.on('close', () => connection.calls.delete(sender));
    const welcome = (): void => {
      if (!connection.isWelcome) widenWindow(connection.session);
      connection.isWelcome = true;
      this.#strangers.delete(connection);
    };
    return { ...connection.origin, authorization: call.metadata.get('authorization')[0]?.toString(), welcome };
  }

  /**
   * Notes each call's connection, which a handler is not told. It also keeps a stranger's few compressed bytes from
   * becoming a gigabyte. Grpc-js has a setting for neither, so this looks inside its call.
   */
  readonly interceptor: ServerInterceptor = ({ path }, call) => {
    const connection = this.#all.get(connectionKey(call.getConnectionInfo()));
    const { metadata, maxReceiveMessageSize, stream } = call as unknown as CallInsides;
    if (connection) this.#byMetadata.set(metadata, connection);
    if (connection?.isWelcome) return call as ServerInterceptingCall;
    if (connection) connection.session = stream?.session;
    const get = (): number => (connection?.isWelcome ? maxReceiveMessageSize : MAX_STRANGER_INFLATED_BYTES);
    Object.defineProperty(call, 'maxReceiveMessageSize', { get });
    const mayAsk = (): boolean => connection !== undefined && this.#countRequest(connection);
    if (mayAsk() && path.startsWith(`/${this.endpoint.service.fullName}/`)) return call as ServerInterceptingCall;
    return new ServerInterceptingCall(call, {
      start: (next) => next({ onReceiveMessage: (message, pass) => void (mayAsk() && pass(message)) }),
    });
  };

  /** False if it is one too many. */
  #countRequest(connection: Connection): boolean {
    if (connection.isWelcome || ++connection.requests <= MAX_STRANGER_REQUESTS) return true;
    if (this.#strangers.has(connection))
      this.#expel(connection, new RpcError(Status.resourceExhausted, 'too many requests before authentication'));
    return false;
  }

  #accept(socket: Socket, serve: (socket: Socket) => void): void {
    const address = addressOf(socket.on('error', () => undefined));
    if (!address) return void socket.destroy();
    const key = connectionKey(socket);
    const sinceMs = systemClock.monotonicMs();
    const connection: Connection = {
      socket,
      sinceMs,
      calls: new Set(),
      origin: { address },
      isWelcome: false,
      requests: 0,
    };
    this.#all.set(key, connection);
    socket.on('close', () => {
      if (this.#all.get(key) === connection) this.#all.delete(key);
      this.#strangers.delete(connection);
    });
    if (this.#strangers.add(connection).size > MAX_STRANGERS) {
      const error = new RpcError(Status.resourceExhausted, 'too many connections have yet to authenticate');
      this.#expel(this.#strangers.values().next().value!, error);
    }
    this.#watch ??= systemClock.after(WATCH_INTERVAL_MS, () => this.#look());

    socket.once('data', (first: Buffer) => {
      socket.pause().unshift(first);
      if (first[0] !== TLS_HANDSHAKE_BYTE) return serve(socket);
      const acceptor = this.endpoint.tls?.();
      if (!acceptor) return void socket.destroy();
      void acceptor.accept(socket).then((secured) => {
        if (!secured) return;
        connection.origin = { address, tls: secured.tls };
        serve(secured.socket);
      });
    });
  }

  #look(): void {
    const heaviestLast = [...this.#strangers].sort((one, other) => one.socket.bytesRead - other.socket.bytesRead);
    let bytes = 0;
    for (const stranger of heaviestLast) {
      bytes += stranger.socket.bytesRead;
      if (bytes > MAX_STRANGER_BYTES)
        this.#expel(stranger, new RpcError(Status.resourceExhausted, 'too much was sent before authentication'));
      else if (systemClock.monotonicMs() - stranger.sinceMs > this.timeoutMs())
        this.#expel(stranger, new RpcError(Status.unavailable, 'canceling authentication due to timeout'));
    }
    this.#watch = this.#strangers.size > 0 ? systemClock.after(WATCH_INTERVAL_MS, () => this.#look()) : undefined;
  }

  /** Its calls get a moment to hear why. */
  #expel(stranger: Connection, reason: RpcError): void {
    this.#strangers.delete(stranger);
    for (const call of stranger.calls) call.close(reason);
    systemClock.after(stranger.calls.size > 0 ? WATCH_INTERVAL_MS : 0, () => stranger.socket.destroy());
  }
}
