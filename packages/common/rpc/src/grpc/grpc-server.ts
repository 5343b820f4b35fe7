import { Server, ServerCredentials, type ServerDuplexStream } from '@grpc/grpc-js';
import { loadFileDescriptorSetFromBuffer } from '@grpc/proto-loader';
import { ReflectionService } from '@grpc/reflection';
import { HealthImplementation, service as healthService } from 'grpc-health-check';
import { DESCRIPTOR_SET } from '../generated/descriptors.ts';
import { type Endpoint, type MethodDefinition, methodPath } from '../transport/channel.ts';
import { RpcError, Status } from '../transport/rpc-error.ts';
import { connectTo } from './grpc-channel.ts';
import { deserializerOf, GRPC_OPTIONS, serializerOf, StreamSender } from './grpc-streams.ts';

export interface GrpcListener {
  readonly port: number;
  close(): void;
}

/** Serves `endpoint` with the standard health and reflection services beside it. Port zero picks a free one. */
export async function listenGrpc(address: string, endpoint: Endpoint): Promise<GrpcListener> {
  const { service } = endpoint;
  const server = new Server(GRPC_OPTIONS);
  const calls = new Set<StreamSender>();
  for (const method of Object.values(service.methods)) {
    server.register(
      methodPath(service, method),
      (call: ServerDuplexStream<unknown, unknown>) => accept(endpoint, method, call, calls),
      serializerOf(method.responseType),
      deserializerOf(method.requestType),
      'bidi',
    );
  }
  new HealthImplementation({ '': 'SERVING', [service.fullName]: 'SERVING' }).addToServer(server);
  const descriptors = loadFileDescriptorSetFromBuffer(Buffer.from(DESCRIPTOR_SET, 'base64'));
  new ReflectionService(descriptors, { services: [service.fullName] }).addToServer(server);

  const port = await new Promise<number>((resolve, reject) => {
    server.bindAsync(address, ServerCredentials.createInsecure(), (error, bound) => {
      if (!error) return resolve(bound);
      const reason = error.message.includes('EADDRINUSE') ? 'the port is in use' : error.message;
      reject(new Error(`could not listen for gRPC on ${address}: ${reason}`));
    });
  });
  const close = (): void => {
    server.tryShutdown(() => undefined);
    for (const call of calls) call.close(new RpcError(Status.unavailable, 'the service has stopped'));
  };
  return { port, close };
}

function accept(
  endpoint: Endpoint,
  method: MethodDefinition,
  call: ServerDuplexStream<unknown, unknown>,
  calls: Set<StreamSender>,
): void {
  const sender = new StreamSender(call, ({ code, message }) => call.emit('error', { code, details: message }));
  const receiver = endpoint.accept(method, sender);
  calls.add(sender);
  call.on('close', () => calls.delete(sender));
  call.on('data', (message) => receiver.message(message));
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
