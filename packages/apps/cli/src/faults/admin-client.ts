import { AdminServiceDefinition, clientFor, type ClientOf } from '@quintet/rpc';
import { GrpcChannel } from '@quintet/rpc/grpc';
import { readAdminAccess, readRoster } from '../folder/roster.ts';
import { FAULTS_ARE_OFF } from './admin-service.ts';

export type Admin = ClientOf<typeof AdminServiceDefinition>;

/** Calls `work` with the admin API of the server on a folder. */
export async function withAdmin<T>(data: string, work: (admin: Admin) => Promise<T>): Promise<T> {
  if (!readRoster(data)) throw new Error(`no server is running on "${data}"`);
  const access = readAdminAccess(data);
  if (!access) throw new Error(FAULTS_ARE_OFF);
  const channel = new GrpcChannel(access.address, access);
  try {
    return await work(clientFor(AdminServiceDefinition, channel));
  } finally {
    channel.close();
  }
}
