/**
 * The admin API is for superusers. Only the frontend knows the roles, so a caller's credentials are tried on its SQL API.
 *
 * A fault may have stopped the frontend, and must still be healed. So two kinds of caller pass without it: one that has
 * the key from the data folder, and one that names no role while the default rules trust all of loopback.
 */
import {
  type RemoteCaller,
  type Channel,
  clientFor,
  type Endpoint,
  LocalChannel,
  RpcError,
  SqlServiceDefinition,
  Status,
} from '@quintet/rpc';
import { GrpcChannel, type Guard } from '@quintet/rpc/grpc';
import { isSameText, systemClock } from '@quintet/runtime';
import type { Surroundings } from '../hosting.ts';

const PATIENCE_MS = 5000;

/** `frontend` gives the address of the SQL API, or the API itself if it is in this process. */
export function adminGuard(
  key: string,
  { settings, operatorFiles }: Surroundings,
  frontend: () => string | Endpoint | undefined,
): Guard {
  const findRules = (): boolean => operatorFiles.find(settings.get('hba_file')) !== undefined;
  // As in the frontend, removing the file does not bring the defaults back.
  let hasRules = findRules();
  return async (caller) => {
    const { authorization } = caller;
    hasRules ||= findRules();
    if (authorization === undefined ? !hasRules : isSameText(authorization, key)) return;
    const target = frontend();
    if (typeof target === 'object') return requireSuperuser(localChannelTo(target, caller));
    const channel = new GrpcChannel(target, { authorization });
    return requireSuperuser(channel).finally(() => channel.close());
  };
}

export function localChannelTo(endpoint: Endpoint, caller: RemoteCaller): Channel {
  const channel = new LocalChannel();
  channel.serve({ ...endpoint, accept: (method, sender) => endpoint.accept(method, sender, caller) });
  return channel;
}

function requireSuperuser(channel: Channel): Promise<void> {
  return new Promise((resolve, reject) => {
    let refusal: RpcError | undefined = new RpcError(Status.permissionDenied, 'must be superuser to use the admin API');
    const timer = systemClock.after(PATIENCE_MS, () => {
      reject(new RpcError(Status.unavailable, 'the frontend does not answer, so only "quintet fault" can get in'));
      call.close(new RpcError(Status.cancelled, 'the caller has given up'));
    });
    const call = clientFor(SqlServiceDefinition, channel).execute({
      message({ events }) {
        for (const { kind } of events) {
          if (kind?.$case === 'row' && kind.value.values[0]?.kind?.value === 'on') refusal = undefined;
          if (kind?.$case === 'error') refusal = new RpcError(Status.permissionDenied, kind.value.message);
        }
      },
      end(error) {
        timer.cancel();
        if (error ?? refusal) reject(error ?? refusal);
        else resolve();
      },
    });
    call.send({ statement: { sql: 'SHOW is_superuser', parameters: [] }, options: {} });
    call.close();
  });
}
