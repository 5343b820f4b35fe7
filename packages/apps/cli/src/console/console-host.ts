/** Hands the console the two public APIs, which are all that it knows of the server. */
import { type ConsoleHost, ConsoleServer } from '@quintet/console';
import { AdminServiceDefinition, clientFor, LocalChannel } from '@quintet/rpc';
import { GrpcChannel } from '@quintet/rpc/grpc';
import { localChannelTo } from '../faults/admin-guard.ts';
import type { AdminService } from '../faults/admin-service.ts';
import type { Vantage } from './vantage.ts';

export function hostConsole(
  { endpoint }: AdminService,
  vantage: Vantage,
  given: Pick<ConsoleHost, 'token' | 'trustsLoopback' | 'logger'>,
): ConsoleServer {
  const toAdmin = new LocalChannel();
  toAdmin.serve(endpoint);
  return new ConsoleServer({
    ...given,
    // This file is one of `dist/chunks`.
    pageFolder: new URL('../console/', import.meta.url),
    admin: clientFor(AdminServiceDefinition, toAdmin),
    reachFrontend({ authorization, address }) {
      const { target } = vantage.placeOf('frontend');
      if (typeof target !== 'object') {
        const channel = new GrpcChannel(target, { authorization });
        return { channel, release: () => channel.close() };
      }
      // With an address, the caller is held to `pg_hba.conf` like any other.
      const channel = localChannelTo(target, { authorization, address, welcome: () => undefined });
      return { channel, release: () => undefined };
    },
  });
}
