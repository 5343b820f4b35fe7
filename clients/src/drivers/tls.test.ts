/** psql and JDBC log in by SCRAM, over TLS whose certificate they verify. */
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { Authority, postgresTool, Program, type ServerProcess, startGuardedServer } from '@quintet/interop';
import { afterAll, beforeAll, describe, expect, test } from 'vitest';

const RULES = 'host all postgres all trust\nhostssl all carl all cert\nhostssl all all all scram-sha-256';
const authority = new Authority();
let server: ServerProcess;

beforeAll(async () => {
  server = await startGuardedServer(authority, RULES);
  writeFileSync(join(server.data, 'other.crt'), new Authority('Another authority').cert);
  await server.query(`CREATE USER ann PASSWORD 'hers'; CREATE USER carl`);
});
afterAll(() => server.dispose());

const urlTrusting = (root: string): string =>
  `postgresql://localhost:${server.port}/postgres?sslmode=verify-full&sslrootcert=${join(server.data, root)}`;

const psql = (url: string): Promise<string> =>
  postgresTool('psql', '-XAtwc', 'SELECT current_user, ssl FROM pg_stat_ssl', url).output();

const CLIENTS = {
  psql: (url: string, password: string) => psql(`${url}&channel_binding=require&user=ann&password=${password}`),
  JDBC: (url: string, password: string) =>
    new Program('java', [
      '-cp',
      '/usr/share/java/postgresql.jar',
      join(import.meta.dirname, 'JdbcLogin.java'),
      `jdbc:${url}`,
      'ann',
      password,
    ]).output(),
};

describe.each(Object.entries(CLIENTS))('%s', (_name, logIn) => {
  test('gets in', async () => expect(await logIn(urlTrusting('root.crt'), 'hers')).toBe('ann|t\n'));

  test('is refused with a wrong password', () =>
    expect(logIn(urlTrusting('root.crt'), 'his')).rejects.toThrow('password authentication failed for user "ann"'));

  test('refuses a server from another authority', () =>
    expect(logIn(urlTrusting('other.crt'), 'hers')).rejects.toThrow(/certificate verify failed|PKIX path/));
});

test('psql gets in by its certificate, also with TLS 1.2', async () => {
  authority.install(server.data, 'carl');
  const certificate = `sslcert=${server.data}/carl.crt&sslkey=${server.data}/carl.key`;
  expect(await psql(`${urlTrusting('root.crt')}&user=carl&ssl_max_protocol_version=TLSv1.2&${certificate}`)).toBe(
    'carl|t\n',
  );
});
