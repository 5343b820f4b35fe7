import { Server, ServerCredentials, type ServerDuplexStream } from '@grpc/grpc-js';
import { largestMessageBytes } from '@quintet/runtime';
import { HealthImplementation, service as healthService } from 'grpc-health-check';
import {
  type RemoteCaller,
  type Endpoint,
  type MethodDefinition,
  methodPath,
  type Receiver,
} from '../transport/channel.ts';
import { RpcError, Status, toRpcError } from '../transport/rpc-error.ts';
import { Connections } from './connections.ts';
import { connectTo } from './grpc-channel.ts';
import { deserializerOf, GRPC_OPTIONS, serializerOf, StreamSender } from './grpc-streams.ts';
import { addReflection } from './lazy-reflection.ts';

type Call = ServerDuplexStream<unknown, unknown>;

export interface GrpcListener {
  readonly port: number;
  close(): void;
}

/** Throws, or rejects, to refuse a call. None of the call's messages has been read by then. */
export type Guard = (caller: RemoteCaller) => void | Promise<void>;

export interface Protection {
  /** `endpoint` is for one that checks its callers itself, and welcomes them. */
  readonly guard: Guard | 'endpoint';
  readonly authenticationTimeoutMs: number;
}

/**
 * Serves `endpoint`, with the standard health and reflection services beside it. Those two are open to anybody, since
 * they tell nothing that the protos do not. Port zero picks a free one.
 */
export async function listenGrpc(address: string, endpoint: Endpoint, protection: Protection): Promise<GrpcListener> {
  const { service } = endpoint;
  const connections = new Connections(endpoint, () => protection.authenticationTimeoutMs);
  // Such an endpoint reads its callers' requests before it knows them.
  const limit = protection.guard === 'endpoint' && { 'grpc.max_receive_message_length': largestMessageBytes() };
  const server = new Server({ ...GRPC_OPTIONS, ...limit, interceptors: [connections.interceptor] });
  for (const method of Object.values(service.methods)) {
    server.register(
      methodPath(service, method),
      (call: Call) => void accept(endpoint, method, call, connections, protection.guard),
      serializerOf(method.responseType),
      screened(deserializerOf(method.requestType), endpoint),
      'bidi',
    );
  }
  new HealthImplementation({ '': 'SERVING', [service.fullName]: 'SERVING' }).addToServer(server);
  addReflection(server, service.fullName);

  const injector = server.createConnectionInjector(ServerCredentials.createInsecure());
  const port = await connections.listen(address, (socket) => injector.injectConnection(socket));
  const close = (): void => {
    server.tryShutdown(() => undefined);
    connections.close();
  };
  return { port, close };
}

/** A refusal takes the message's place, since grpc-js would report one that is thrown as an internal error. */
function screened(decode: (bytes: Buffer) => unknown, { screen }: Endpoint): (bytes: Buffer) => unknown {
  if (!screen) return decode;
  return (bytes) => {
    try {
      screen(bytes);
    } catch (error) {
      return toRpcError(error);
    }
    return decode(bytes);
  };
}

async function accept(
  endpoint: Endpoint,
  method: MethodDefinition,
  call: Call,
  connections: Connections,
  guard: Protection['guard'],
): Promise<void> {
  const sender = new StreamSender(call, ({ code, message }) => call.emit('error', { code, details: message }));
  try {
    const caller = connections.callerOf(call, sender);
    if (guard !== 'endpoint') {
      const checking = guard(caller);
      if (checking) await checking;
      caller.welcome();
    }
    if (!call.cancelled) relay(call, sender, endpoint.accept(method, sender, caller));
  } catch (error) {
    sender.close(toRpcError(error));
  }
}

function relay(call: Call, sender: StreamSender, receiver: Receiver<unknown>): void {
  const hear = (message: unknown): void => {
    if (!(message instanceof RpcError)) return receiver.message(message);
    call.off('data', hear);
    sender.close(message);
    receiver.end(message);
  };
  call.on('data', hear);
  call.on('end', () => receiver.end());
  call.on('cancelled', () => {
    sender.abandon();
    receiver.end(new RpcError(Status.cancelled, 'the client has gone'));
  });
}

/** Asks the standard health service at `address`. */
export function checkHealth(address: string, timeoutMs: number): Promise<boolean> {
  const { path, requestSerialize, responseDeserialize } = healthService['Check']!;
  const client = connectTo(address);
  const options = { deadline: Date.now() + timeoutMs };
  return new Promise((resolve) => {
    client.makeUnaryRequest(path, requestSerialize, responseDeserialize, { service: '' }, options, (_error, reply) => {
      client.close();
      resolve((reply as { status?: string } | undefined)?.status === 'SERVING');
    });
  });
}
