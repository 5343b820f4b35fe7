/**
 * The seam between services and the network. A transport carries only streams of messages in both directions:
 * on gRPC's wire a unary call is just such a stream, with one message each way.
 *
 * A message and its bytes belong to the receiver once sent, since the in-process transport does not copy them.
 */
import type { BinaryWriter } from '@bufbuild/protobuf/wire';
import type { Origin, TlsAcceptor } from '@quintet/runtime';
import type { RpcError } from './rpc-error.ts';

export interface Codec<Message> {
  encode(message: Message, writer?: BinaryWriter): BinaryWriter;
  decode(input: Uint8Array): Message;
}

export interface MethodDefinition {
  readonly name: string;
  readonly requestType: Codec<unknown>;
  readonly responseType: Codec<unknown>;
  readonly responseStream: boolean;
}

/** What ts-proto generates for a service. */
export interface ServiceDefinition {
  readonly fullName: string;
  readonly methods: Readonly<Record<string, MethodDefinition>>;
}

export interface Sender<Message> {
  /** Never throws: a broken stream is reported to the receiver at this end. */
  send(message: Message): void;
  /** Defined while the other end is behind. */
  readonly congestion: Promise<void> | undefined;
  /** A server ends the call. A client ends its half of it or, with an error, cancels it. */
  close(error?: RpcError): void;
}

export interface Receiver<Message> {
  /** On a server, an exception ends the call with that error. */
  message(message: Message): void;
  /** A server may hear first that the client has no more to send, and later that it has gone. */
  end(error?: RpcError): void;
}

/** The way to one peer. */
export interface Channel {
  open(service: ServiceDefinition, method: MethodDefinition, receiver: Receiver<unknown>): Sender<unknown>;
}

/** Who is calling over a network. */
export interface RemoteCaller extends Origin {
  /** The header of that name. */
  readonly authorization: string | undefined;
  /** It has proved who it is, so the limits on strangers no longer bind its connection. */
  welcome(): void;
}

/** A service's methods, ready for a transport to serve. */
export interface Endpoint {
  readonly service: ServiceDefinition;
  /** For callers that want TLS. It is asked for at each connection, since certificates are reloaded. */
  readonly tls?: () => TlsAcceptor | undefined;
  /** Sees each request before it is decoded, and throws to end the call. */
  readonly screen?: ((request: Uint8Array) => void) | undefined;
  accept(method: MethodDefinition, sender: Sender<unknown>, caller?: RemoteCaller): Receiver<unknown>;
}

export function methodPath(service: ServiceDefinition, method: MethodDefinition): string {
  return `/${service.fullName}/${method.name}`;
}
