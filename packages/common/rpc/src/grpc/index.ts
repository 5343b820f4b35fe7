/** The gRPC transport. It is an entry point of its own, so that embedded mode never loads grpc-js. */
export * from './cluster-membership.ts';
export { GrpcChannel, type Identity } from './grpc-channel.ts';
export * from './grpc-server.ts';
