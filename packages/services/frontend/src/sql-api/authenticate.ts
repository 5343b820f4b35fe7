/** Who makes a gRPC call. A call has no room for a challenge, so the password itself is sent. */
import { passwordMatches } from '@quintet/commands';
import type { RemoteCaller } from '@quintet/rpc';
import { unsupported } from '@quintet/runtime';
import type { Gate } from '../access/gate.ts';
import type { Sessions } from '../sessions.ts';

/** From `authorization: Basic`, which is followed by `user:password` in base64. */
function basicCredentials(authorization = ''): { user?: string; password?: string } {
  const encoded = /^basic +(\S+)$/i.exec(authorization)?.[1] ?? '';
  const [, user, password] = /^([^:]*):(.*)$/s.exec(Buffer.from(encoded, 'base64').toString()) ?? [];
  return { user, password };
}

/** Resolves with the parameters of the session. */
export async function authenticate(
  sessions: Sessions,
  gate: Gate,
  caller: RemoteCaller | undefined,
  options: Readonly<Record<string, string>>,
  replication?: 'logical',
): Promise<Map<string, string>> {
  const { user: named, password = '' } = basicCredentials(caller?.authorization);
  const user = options['user'] || named || 'postgres';
  const database = options['database'] || 'postgres';
  if ('replication' in options) throw unsupported('the option "replication" over gRPC');
  const { logins } = await sessions.whenOpen();
  const applicant = { address: caller?.address, tls: caller?.tls, user, database, replication };
  await gate.authenticate(applicant, logins, (verifier) => passwordMatches(password, user, verifier));
  caller?.welcome();
  return new Map(Object.entries({ ...options, user, database, ...(replication && { replication: 'database' }) }));
}
