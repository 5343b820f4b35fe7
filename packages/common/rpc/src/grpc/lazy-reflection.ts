/** The standard reflection service, made when it is first called: making it takes 150 ms and 15 MB, and few ever call it. */
import { createRequire } from 'node:module';
import { BinaryReader } from '@bufbuild/protobuf/wire';
import type { MethodDefinition, Server, ServerDuplexStream, ServiceDefinition } from '@grpc/grpc-js';
import type { MessageTypeDefinition } from '@grpc/proto-loader';
import type * as Reflection from '@grpc/reflection';
import { DESCRIPTOR_SET } from '../generated/descriptors.ts';

type Handler = (call: ServerDuplexStream<unknown, unknown>) => void;
type Method = MethodDefinition<unknown, unknown> & { readonly handle: Handler };

const PATHS = ['v1', 'v1alpha'].map((version) => `/grpc.reflection.${version}.ServerReflection/ServerReflectionInfo`);

/** As the compiler wrote them. Those that proto-loader would rebuild from them are not valid, and grpcurl refuses them. */
function describedFiles(): Buffer[] {
  const set = new BinaryReader(Buffer.from(DESCRIPTOR_SET, 'base64'));
  const files: Buffer[] = [];
  while (set.pos < set.len) {
    set.tag();
    files.push(Buffer.from(set.bytes()));
  }
  return files;
}

function methodsFor(serviceName: string): Map<string, Method> {
  const require = createRequire(import.meta.url);
  const { ReflectionService } = require('@grpc/reflection') as typeof Reflection;
  const methods = new Map<string, Method>();
  const addService = (service: ServiceDefinition, handlers: Record<string, unknown>): void => {
    for (const [name, method] of Object.entries(service))
      methods.set(method.path, { ...method, handle: handlers[name] as Handler });
  };
  // The files are all that the library reads of a definition.
  const all = { fileDescriptorProtos: describedFiles() } as MessageTypeDefinition<object, object>;
  new ReflectionService({ all }, { services: [serviceName] }).addToServer({ addService });
  return methods;
}

export function addReflection(server: Server, serviceName: string): void {
  let methods: Map<string, Method> | undefined;
  for (const path of PATHS) {
    const method = (): Method => (methods ??= methodsFor(serviceName)).get(path)!;
    const handle: Handler = (call) => method().handle(call);
    const serialize = (message: unknown): Buffer => method().responseSerialize(message);
    server.register(path, handle, serialize, (bytes) => method().requestDeserialize(bytes), 'bidi');
  }
}
