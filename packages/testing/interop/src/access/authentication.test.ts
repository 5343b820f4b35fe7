/** `pg_hba.conf`, passwords and TLS, as node-postgres meets them. */
import { appendFileSync, chmodSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import pg from 'pg';
import { afterAll, beforeAll, describe, expect, test } from 'vitest';
import { quintet, type ServerProcess, startServer, temporaryFolder } from '../server-process.ts';
import { int16, message, WireSocket } from '../wire-socket.ts';
import { Authority } from './certificates.ts';
import { startGuardedServer } from './guarded-server.ts';

const RULES = `# The first that fits decides.
local      all          all               peer
host       all          postgres          127.0.0.1 255.255.255.255  trust
host       replication  ann,copier        127.0.0.1/32  trust
host       all          +banned,"all"     all           reject
host       all          far               10.0.0.0/8    trust
host       all          far               ::/0          trust
host       sameuser     own               localhost     trust
hostssl    all          carl              samehost      cert
hostssl    all          "CN=dora,O=Tests" samenet       cert clientname=DN
hostssl    all          mapped,chief      all           cert map=staff
hostssl    all          both              all           scram-sha-256 clientcert=verify-ca
hostnossl  all          plain             all           password
host       all          old, \\
                        newer             all           md5
hostssl    postgres     all               127.0.0.0/8   scram-sha-256
`;
const MAPS = `staff  /^(.*)@example\\.com$  \\1\nstaff  "Ann Smith"  chief\nothers  bob  chief`;
const PASSWORD = 'correct horse';
const PG_BACKEND_PID = 2026;
const TLS_REQUEST = message('', 80877103);

const authority = new Authority();
const ca = authority.cert;
const revoked = authority.issue('carl');
let server: ServerProcess;

beforeAll(async () => {
  const data = temporaryFolder();
  writeFileSync(join(data, 'root.crl'), authority.revocationList(revoked));
  writeFileSync(join(data, 'pg_ident.conf'), MAPS);
  server = await startGuardedServer(authority, RULES, { data, embedded: true, settings: { ssl_crl_file: 'root.crl' } });
  const withPassword = ['ann', 'both', 'plain', 'newer', 'outcast', 'expired', '"all"'];
  await server.query(`
    ${withPassword.map((name) => `CREATE USER ${name.replace('both', '"both"')} PASSWORD '${PASSWORD}';`).join('')}
    CREATE USER far; CREATE USER own; CREATE USER carl; CREATE USER "CN=dora,O=Tests"; CREATE USER bare;
    CREATE USER mapped; CREATE USER chief;
    CREATE USER copier REPLICATION; CREATE USER uni PASSWORD U&'\\2168\\00A0a\\00ADb';
    CREATE ROLE banned; CREATE ROLE unruly NOINHERIT IN ROLE banned ROLE outcast;
    ALTER ROLE expired VALID UNTIL '2001-01-01'; ALTER ROLE ann VALID UNTIL 'infinity';
    SET password_encryption = md5; CREATE USER old PASSWORD '${PASSWORD}'; CREATE USER stale PASSWORD '${PASSWORD}'`);
  await server.query('CREATE DATABASE own');
});
afterAll(async () => {
  await server.dispose();
  expect(server.program.stderr).toContain('the password has expired');
  expect(server.program.stderr).not.toMatch(/horse|"error"/);
});

/** The one row of `sql`, or the code of the refusal. */
async function attempt(config: pg.ClientConfig, sql = 'SELECT', { port } = server): Promise<unknown> {
  const defaults = { host: '127.0.0.1', port, database: 'postgres', password: PASSWORD, ssl: { ca } };
  const client = new pg.Client({ ...defaults, ...config }).on('error', () => undefined);
  try {
    await client.connect();
    return (await client.query(sql)).rows[0];
  } catch (error) {
    return (error as { code?: string }).code ?? 'dropped';
  } finally {
    await client.end();
  }
}

const IN = {};
const showing = (certified: object): pg.ClientConfig => ({ ssl: { ca, ...certified } });

test.each<[string, pg.ClientConfig, unknown]>([
  ['SCRAM', { user: 'ann' }, IN],
  ['SCRAM, bound to the channel', { user: 'ann', enableChannelBinding: true }, IN],
  [
    'a client that trusts another authority',
    { user: 'ann', ssl: { ca: new Authority('Another').cert } },
    'SELF_SIGNED_CERT_IN_CHAIN',
  ],
  ['another spelling of the password', { user: 'uni', password: 'IX ab' }, IN],
  ['a wrong password', { user: 'ann', password: 'wrong horse' }, '28P01'],
  ['a role that does not exist', { user: 'nobody' }, '28P01'],
  ['a role without a password', { user: 'bare' }, '28P01'],
  ['a password that has expired', { user: 'expired' }, '28P01'],
  ['an MD5 password where SCRAM is due', { user: 'stale' }, '28P01'],
  ['no TLS where it is due', { user: 'ann', ssl: false }, '28000'],
  ['a database without a rule', { user: 'ann', database: 'own' }, '28000'],
  ['a member of a member of a rejected group', { user: 'outcast' }, '28000'],
  ['a name that looks like a keyword', { user: 'all' }, '28000'],
  ['a rule for other networks', { user: 'far', ssl: false }, '28000'],
  ['sameuser and a host name', { user: 'own', database: 'own', ssl: false }, IN],
  ['sameuser and another database', { user: 'own', ssl: false }, '28000'],
  ['md5', { user: 'old' }, IN],
  ['md5 and a wrong password', { user: 'old', password: 'wrong horse' }, '28P01'],
  ['md5 for a SCRAM password', { user: 'newer', ssl: false }, IN],
  ['a password in the clear', { user: 'plain', ssl: false }, IN],
  ['a wrong one in the clear', { user: 'plain', ssl: false, password: 'wrong horse' }, '28P01'],
  ['a certificate', { user: 'carl', ...showing(authority.issue('carl')) }, IN],
  ['a certificate, by its whole name', { user: 'CN=dora,O=Tests', ...showing(authority.issue('dora')) }, IN],
  ['a name that a map lists', { user: 'chief', ...showing(authority.issue('Ann Smith')) }, IN],
  ['a name that fits its pattern', { user: 'mapped', ...showing(authority.issue('mapped@example.com')) }, IN],
  ["that pattern, and another's role", { user: 'chief', ...showing(authority.issue('mapped@example.com')) }, '28000'],
  ['a name in another map', { user: 'chief', ...showing(authority.issue('bob')) }, '28000'],
  ["the role's own name, which the map lacks", { user: 'chief', ...showing(authority.issue('chief')) }, '28000'],
  ['no certificate', { user: 'carl' }, '28000'],
  ["somebody else's certificate", { user: 'carl', ...showing(authority.issue('ann')) }, '28000'],
  ['a password and any certificate', { user: 'both', ...showing(authority.issue('ann')) }, IN],
  ['a password without that certificate', { user: 'both' }, '28000'],
])('%s', async (_name, config, outcome) => expect(await attempt(config)).toEqual(outcome));

test('a certificate that is revoked, or from another authority, ends the connection', async () => {
  for (const certified of [revoked, new Authority().issue('carl')])
    expect(await attempt({ user: 'carl', ...showing(certified) })).toMatch(/dropped|ECONNRESET|EPIPE/);
});

test('a replication connection needs a rule and a right of its own', async () => {
  const replicate = async (user: string) =>
    (await WireSocket.connect(server.port))
      .send(message('', 3 << 16, 'user', user, 'replication', 'on', ''))
      .until('E');
  expect(await replicate('postgres')).toEqual(['E FATAL 28000']);
  expect(await replicate('ann')).toEqual(['E FATAL 42501']);
  expect(await attempt({ user: 'copier', database: 'replication', ssl: false })).toBe('28000');
});

test('a physical replication connection runs no SQL, by any message', async () => {
  const sql = 'SELECT 1';
  for (const messages of [
    [message('Q', sql)],
    [message('P', '', sql, int16(0)), message('B', '', '', int16(0, 0, 0)), message('E', '', 0), message('S')],
    [message('F', PG_BACKEND_PID, int16(0, 0, 0))],
  ]) {
    const wire = await WireSocket.connect(server.port);
    const startup = message('', 3 << 16, 'user', 'copier', 'database', 'postgres', 'replication', 'on', '');
    expect(await wire.send(startup).until('Z')).toEqual(['R', 'K', 'Z I']);
    expect((await wire.send(...messages).until('Z'))[0]).toMatch(/^E \w+ (08P01|0A000|42601)/);
    wire.socket.destroy();
  }
});

test('what was sent before TLS began is not taken for a part of it', async () => {
  const wire = await WireSocket.connect(server.port);
  expect(await wire.send(TLS_REQUEST, message('Q', 'SELECT')).until('closed')).toEqual(['E FATAL 08P01', 'closed']);
});

test.each([
  ['a query', message('Q', 'SELECT')],
  ['a mechanism that was not offered', message('p', 'SCRAM-SHA-256-PLUS', 9, Buffer.from('n,,n=,r=a'))],
  ['a malformed message', message('p', 'SCRAM-SHA-256', 3, Buffer.from('n,,'))],
])('%s in place of a password is refused', async (_name, answer) => {
  const wire = await WireSocket.connect(server.port);
  wire.send(message('', 3 << 16, 'user', 'newer', ''), answer);
  expect(await wire.until('closed')).toEqual(['R', 'E FATAL 08P01', 'closed']);
});

test('pg_stat_ssl describes the connection', async () => {
  const carl = authority.issue('carl');
  expect(await attempt({ user: 'carl', ...showing(carl) }, 'SELECT * FROM pg_stat_ssl')).toMatchObject({
    ssl: true,
    version: 'TLSv1.3',
    bits: 256,
    client_dn: '/O=Tests/CN=carl',
    client_serial: String(carl.serial),
    issuer_dn: '/O=Tests/CN=Test authority',
  });
});

test('a large value crosses TLS in both directions', async () => {
  const text = 'quintet '.repeat(300_000);
  expect(
    await attempt({ user: 'ann' }, `SELECT '${text}' = repeat('quintet ', 300000) AS same, '${text}' AS text`),
  ).toEqual({ same: true, text });
});

test('pg_ident_file_mappings shows its file likewise', async () => {
  appendFileSync(join(server.data, 'pg_ident.conf'), '\nstaff /( a\nstaff a');
  expect(await server.query('SELECT sys_name, error FROM pg_ident_file_mappings WHERE line_number > 2')).toEqual([
    { sys_name: 'bob', error: null },
    { sys_name: null, error: 'invalid regular expression "("' },
    { sys_name: null, error: 'missing entry at end of line' },
  ]);
});

test('pg_hba_file_rules shows the file as it is now, with its errors', async () => {
  const rules = async (line: number) =>
    (await server.query(`SELECT r::text FROM pg_hba_file_rules r WHERE line_number >= ${line}`)).map(({ r }) => r);
  expect(await rules(14)).toEqual([
    '(14,host,{all},"{old,newer}",all,,md5,,)',
    '(16,hostssl,{postgres},{all},127.0.0.0,255.0.0.0,scram-sha-256,,)',
  ]);
  appendFileSync(join(server.data, 'pg_hba.conf'), 'host all all ::1/129 trust\nhost all @staff all trust\n');
  writeFileSync(join(server.data, 'staff'), 'ann, bob # so far\ncarl');
  expect(await rules(17)).toEqual([
    '(17,,,,,,,,"invalid CIDR mask in address ""::1/129""")',
    '(18,host,{all},"{ann,bob,carl}",all,,trust,,)',
  ]);
});

describe.concurrent('starting', () => {
  const embedded = true;

  test('a bad rule, or a key that others can read, stops the server', async ({ onTestFinished }) => {
    const data = temporaryFolder();
    onTestFinished(() => rmSync(data, { recursive: true }));
    await expect(startGuardedServer(authority, '\nhost all all all ldap', { data, embedded })).rejects.toThrow(
      'pg_hba.conf, line 2: authentication method "ldap" is not supported',
    );
    chmodSync(join(data, 'server.key'), 0o644);
    await expect(startGuardedServer(authority, RULES, { data, embedded })).rejects.toThrow('group or world access');
  });

  test('listening beyond loopback needs a password or a rule', async () => {
    await expect(startServer({ embedded, settings: { listen_addresses: '*' } })).rejects.toThrow(
      'refusing to listen on * with no password',
    );
  });

  test('a generated password serves until the role has its own, and the folder can always be opened', async ({
    onTestFinished,
  }) => {
    const settings = { superuser_password_file: 'quintet/password' };
    const own = await startGuardedServer(authority, 'host all all all scram-sha-256', { embedded, settings });
    onTestFinished(() => own.dispose());
    const password = readFileSync(join(own.data, 'quintet/password'), 'utf8').trim();
    expect(await attempt({ user: 'postgres' }, 'SELECT', own)).toBe('28P01');
    await attempt({ user: 'postgres', password }, `ALTER ROLE postgres PASSWORD '${PASSWORD}'`, own);
    expect(await attempt({ user: 'postgres' }, 'SELECT', own)).toEqual(IN);
    expect(await attempt({ user: 'postgres', password }, 'SELECT', own)).toBe('28P01');
    expect(own.program.stdout + own.program.stderr).not.toContain(password);

    await own.program.stop();
    const reset = ['sql', '--data', own.data, '-c', 'ALTER ROLE postgres PASSWORD NULL; SELECT pg_sleep(0.01)'];
    expect(await quintet(reset).output()).toMatch(/ALTER ROLE.*1 row/s);
  });
});
