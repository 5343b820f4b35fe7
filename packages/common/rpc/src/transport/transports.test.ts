import { once } from 'node:events';
import { createRequire } from 'node:module';
import { fromBinary } from '@bufbuild/protobuf';
import { type DescriptorProto, FileDescriptorProtoSchema, FileDescriptorSetSchema } from '@bufbuild/protobuf/wkt';
import { loadSync, type ServiceDefinition } from '@grpc/proto-loader';
import { Lifetime, systemClock } from '@quintet/runtime';
import { afterEach, describe, expect, test } from 'vitest';
import { DESCRIPTOR_SET } from '../generated/descriptors.ts';
import { BufferPoolServiceDefinition, type PageAccess } from '../generated/quintet/v1/buffer_pool.ts';
import { connectTo } from '../grpc/grpc-channel.ts';
import { checkHealth, GrpcChannel, type GrpcListener, listenGrpc } from '../grpc/index.ts';
import { type Answer, BatchClient, serveBatches } from '../links/batches.ts';
import { persistently } from '../links/reconnect.ts';
import type { Endpoint } from './channel.ts';
import { LocalChannel } from './local-channel.ts';
import { required, RpcError, Status } from './rpc-error.ts';
import { clientFor, endpointFor } from './stubs.ts';

const OPEN_TO_ALL = { guard: () => undefined, authenticationTimeoutMs: 60_000 };
const FLUSHED = { incarnation: 4, pagesWritten: 0, writeMs: 0, syncMs: 0 };

function serviceThat(answer: (request: PageAccess) => Promise<Answer>): Endpoint {
  return endpointFor(BufferPoolServiceDefinition, {
    access: (sender) => serveBatches(systemClock, sender, answer),
    flushPages: async ({ redo }) => {
      if (required(redo, 'redo point').term === 1) throw new RpcError(Status.fenced, 'term 1 has ended');
      return FLUSHED;
    },
  });
}

const echo = serviceThat(async ({ position }) => ({ blocks: required(position, 'position').lsn }));

function local() {
  const channel = new LocalChannel();
  return { channel, start: async (endpoint: Endpoint) => channel.serve(endpoint), stop: () => channel.disconnect() };
}

function grpc() {
  const channel = new GrpcChannel();
  let listener: GrpcListener | undefined;
  const start = async (endpoint: Endpoint): Promise<void> => {
    listener = await listenGrpc('127.0.0.1:0', endpoint, OPEN_TO_ALL);
    channel.moveTo(`127.0.0.1:${listener.port}`);
  };
  return { channel, start, stop: () => listener?.close() };
}

describe.each(Object.entries({ local, grpc }))('%s transport', (_name, create) => {
  const { channel, start, stop } = create();
  const client = clientFor(BufferPoolServiceDefinition, channel);
  afterEach(stop);

  test('carries answers and refusals', async () => {
    await start(echo);
    expect(await client.flushPages({ redo: { term: 2, lsn: 0 } })).toEqual(FLUSHED);
    await expect(client.flushPages({ redo: { term: 1, lsn: 0 } })).rejects.toMatchObject({
      code: Status.fenced,
      message: 'term 1 has ended',
    });
    await expect(client.flushPages({ redo: undefined })).rejects.toMatchObject({ code: Status.invalidArgument });
  });

  test('calls and batches outlive a restart, and a bad request fails alone', async () => {
    const lifetime = new Lifetime(systemClock);
    const batches = new BatchClient<PageAccess>(lifetime, client.access);
    const ask = (position: PageAccess['position']) => batches.call((id) => ({ id, position, action: undefined }));
    const unanswered = ask({ term: 1, lsn: 7 });
    await new Promise((asked) => void start(serviceThat(() => new Promise(() => asked(undefined)))));
    stop();
    const call = persistently(lifetime, () => client.flushPages({ redo: { term: 2, lsn: 0 } }));

    await start(echo);
    await expect(ask(undefined)).rejects.toThrow('the request has no position');
    expect((await unanswered).blocks).toBe(7);
    expect(await call).toEqual(FLUSHED);
    lifetime.end();
  });
});

test('the health check tells a listener from a closed port', async () => {
  const listener = await listenGrpc('127.0.0.1:0', echo, OPEN_TO_ALL);
  expect(await checkHealth(`127.0.0.1:${listener.port}`, 10_000)).toBe(true);
  listener.close();
  expect(await checkHealth(`127.0.0.1:${listener.port}`, 10_000)).toBe(false);
});

test('reflection describes the service, and every message as it was compiled', async () => {
  const proto = createRequire(import.meta.url).resolve(
    '@grpc/reflection/build/proto/grpc/reflection/v1/reflection.proto',
  );
  const service = loadSync(proto)['grpc.reflection.v1.ServerReflection'] as ServiceDefinition;
  const { path, requestSerialize, responseDeserialize } = service['ServerReflectionInfo']!;
  const listener = await listenGrpc('127.0.0.1:0', echo, OPEN_TO_ALL);
  const client = connectTo(`127.0.0.1:${listener.port}`);
  const call = client.makeBidiStreamRequest(path, requestSerialize, responseDeserialize);
  const ask = (request: object) => (call.write(request), once(call, 'data').then(([response]) => response));

  const name = BufferPoolServiceDefinition.fullName;
  expect((await ask({ listServices: '' })).listServicesResponse.service).toEqual([{ name }]);
  const { fileDescriptorResponse } = await ask({ fileContainingSymbol: name });
  expect(String(fileDescriptorResponse.fileDescriptorProto[0])).toContain('FlushPages');

  const outline = ({ name, field, nestedType, options }: DescriptorProto): unknown => ({
    name,
    isMap: options?.mapEntry,
    fields: field.map(({ name, number, type, typeName }) => [name, number, type, typeName]),
    nested: nestedType.map(outline),
  });
  for (const file of fromBinary(FileDescriptorSetSchema, Buffer.from(DESCRIPTOR_SET, 'base64')).file) {
    const [served] = (await ask({ fileByFilename: file.name })).fileDescriptorResponse.fileDescriptorProto;
    const { messageType } = fromBinary(FileDescriptorProtoSchema, served);
    expect(messageType.map(outline)).toEqual(file.messageType.map(outline));
  }
  call.end();
  client.close();
  listener.close();
});
