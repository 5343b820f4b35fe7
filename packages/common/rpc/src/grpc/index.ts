/** The gRPC transport. It is an entry point of its own, so that embedded mode never loads grpc-js. */
export { GrpcChannel } from './grpc-channel.ts';
export * from './grpc-server.ts';
