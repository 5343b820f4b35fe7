/** `quintetdb/grpc`: typed clients of the SQL and admin APIs, generated from the protos. `docs/grpc.md` is the guide. */
export { credentials } from '@grpc/grpc-js';
export * from '../generated/quintet/v1/admin.ts';
export * from '../generated/quintet/v1/sql.ts';
