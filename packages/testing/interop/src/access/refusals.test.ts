/** Every gRPC method and every privileged function refuses a caller without the right. The lists are not written here. */
import { readdirSync, readFileSync, statSync } from 'node:fs';
import { join } from 'node:path';
import { credentials } from '@grpc/grpc-js';
import * as rpc from '@quintet/rpc';
import { ClusterMembership, type Identity } from '@quintet/rpc/grpc';
import { OperatorFiles, ServerSettings } from '@quintet/runtime';
import pg from 'pg';
import { afterAll, beforeAll, describe, expect, onTestFinished, test } from 'vitest';
import { PROJECT_ROOT, quintet, type ServerProcess, temporaryFolder } from '../server-process.ts';
import { Authority, type Certified } from './certificates.ts';
import { basic, execute, statusOf } from './grpc-calls.ts';
import { startGuardedServer } from './guarded-server.ts';

const { Status } = rpc;
const SERVICES = Object.values(rpc as Record<string, unknown>).filter(
  (value): value is rpc.ServiceDefinition => typeof value === 'object' && 'methods' in value!,
);
const RULES = 'hostssl all carl all cert\nhost all all all scram-sha-256';
const authority = new Authority();
const addresses = new Map<string, string>();
let server: ServerProcess;
let superuser: pg.Client;
let superuserPassword: string;
let member: Identity;

async function connect(user: string, password: string): Promise<pg.Client> {
  const client = new pg.Client({ host: '127.0.0.1', port: server.port, database: 'postgres', user, password });
  await client.connect();
  return client;
}

function overTls(certified?: Certified): Identity['tls'] {
  const [key, cert] = [certified?.key, certified?.cert].map((text) => (text ? Buffer.from(text) : null));
  return credentials.createSsl(Buffer.from(authority.cert), key, cert, { checkServerIdentity: () => undefined });
}

/** `quintet.v1.BufferPoolService` is served by buffer-pool. */
function addressOf({ fullName }: rpc.ServiceDefinition): string {
  return addresses.get(/(\w+)Service$/.exec(fullName)![1]!.toLowerCase())!;
}

beforeAll(async () => {
  const data = temporaryFolder();
  authority.install(data, 'cluster');
  const settings = {
    superuser_password_file: 'quintet/password',
    fault_injection: 'on',
    cluster_ssl_ca_file: 'root.crt',
  };
  server = await startGuardedServer(authority, RULES, { data, settings });
  member = new ClusterMembership(new ServerSettings(Object.entries(settings)), new OperatorFiles(data));
  const status = JSON.parse(await quintet(['status', '--data', data, '--json']).output()) as {
    services: { name: string; address: string; healthy: boolean }[];
    admin: string;
  };
  expect(status.services.filter(({ healthy }) => healthy)).toHaveLength(5);
  for (const { name, address } of status.services)
    addresses.set(name.replace('-', '').replace('frontend', 'sql'), address);
  addresses.set('admin', status.admin);
  superuserPassword = readFileSync(join(data, 'quintet/password'), 'utf8').trim();
  superuser = await connect('postgres', superuserPassword);
  await superuser.query(`CREATE USER ann PASSWORD 'hers'; CREATE USER carl`);
});
afterAll(async () => {
  await superuser.end();
  await server.dispose();
});

test('the walk covers every call in the protos', () => {
  const folder = join(PROJECT_ROOT, 'proto/quintet/v1');
  const calls = readdirSync(folder).flatMap(
    (name) => readFileSync(join(folder, name), 'utf8').match(/^\s*rpc /gm) ?? [],
  );
  expect(SERVICES.flatMap(({ methods }) => Object.keys(methods))).toHaveLength(calls.length);
});

describe.each(SERVICES)('$fullName', (service) => {
  const isPublic = service === rpc.SqlServiceDefinition || service === rpc.AdminServiceDefinition;

  test.each(Object.values(service.methods))('$name refuses strangers', async (method) => {
    const strangers: Identity[] = isPublic
      ? [{}, basic('postgres', 'a guess'), basic('ann', superuserPassword), { authorization: member.authorization }]
      : [
          {},
          { authorization: member.authorization },
          { authorization: member.authorization, tls: overTls() },
          { authorization: 'Bearer a guess', tls: member.tls },
        ];
    const statuses = await Promise.all(strangers.map((each) => statusOf(addressOf(service), service, method, each)));
    expect(statuses).toEqual(strangers.map(() => Status.unauthenticated));
    if (service === rpc.AdminServiceDefinition)
      expect(await statusOf(addressOf(service), service, method, basic('ann', 'hers'))).toBe(Status.permissionDenied);
  });
});

test('the SQL API goes by the same roles, rules and certificates', async () => {
  const sql = 'SELECT current_user::text, ssl, host(inet_client_addr()) FROM pg_stat_ssl WHERE pid = pg_backend_pid()';
  const ask = (identity: Identity) => execute(addresses.get('sql')!, sql, identity);
  expect(await ask(basic('ann', 'hers'))).toEqual(['ann', false, '127.0.0.1']);
  expect(await ask({ ...basic('carl', ''), tls: overTls(authority.issue('carl')) })).toEqual([
    'carl',
    true,
    '127.0.0.1',
  ]);
  expect(await ask({ ...basic('carl', ''), tls: overTls() })).toEqual(['28000', 'status 16']);
});

test('the admin API admits a superuser, and the command does without the frontend', async () => {
  const admin = rpc.AdminServiceDefinition;
  const identity = basic('postgres', superuserPassword);
  expect(await statusOf(addressOf(admin), admin, admin.methods.listFaults, identity)).toBe(Status.ok);
  await quintet(['fault', 'pause', 'frontend', '--data', server.data]).output();
  expect(await quintet(['fault', 'heal', '--data', server.data]).output()).toContain('Healed fault 1');
});

test("every function and relation that is not PUBLIC's refuses an ordinary role", async () => {
  const { rows: extensions } = await superuser.query('SELECT name FROM pg_available_extensions');
  for (const { name } of extensions) await superuser.query(`CREATE EXTENSION IF NOT EXISTS "${name}" CASCADE`);
  // A strict function is not called with a null constant, so the nulls come from subqueries.
  const { rows } = await superuser.query<{ name: string; sql: string }>(`
    SELECT proname AS name, format('SELECT %I(%s)', proname,
      (SELECT string_agg(format('(SELECT NULL::%s)', type::regtype), ', ' ORDER BY n)
       FROM unnest(proargtypes::oid[]) WITH ORDINALITY AS a(type, n))) AS sql
    FROM pg_proc WHERE NOT has_function_privilege('ann', oid, 'EXECUTE')
    UNION ALL
    SELECT relname, format('TABLE %s', oid::regclass) FROM pg_class
    WHERE relkind IN ('r', 'v') AND NOT has_table_privilege('ann', oid, 'SELECT')`);
  expect(rows.map(({ name }) => name)).toEqual(
    expect.arrayContaining([
      'pg_read_file',
      'lo_export',
      'get_raw_page',
      'pg_authid',
      'pg_reload_conf',
      'pg_stat_reset_shared',
    ]),
  );
  const ann = await connect('ann', 'hers');
  onTestFinished(() => ann.end());
  const others = [
    `SELECT pg_terminate_backend(pid) FROM pg_stat_activity WHERE usename = 'postgres'`,
    `SELECT pg_cancel_backend(pid) FROM pg_stat_activity WHERE usename = 'postgres'`,
    `SELECT current_setting('cluster_secret_file')`,
    `COPY (SELECT) TO '${join(server.data, 'copy')}'`,
    'CHECKPOINT',
    'ALTER SYSTEM RESET work_mem',
    `SELECT pg_create_physical_replication_slot('s')`,
  ];
  const unrefused: string[] = [];
  for (const sql of [...rows.map((row) => row.sql), ...others]) {
    const outcome = await ann.query(sql).then(
      () => 'success',
      ({ code }: pg.DatabaseError) => code,
    );
    if (outcome !== '42501') unrefused.push(`${sql}: ${outcome}`);
  }
  expect(unrefused).toEqual([]);
});

test("the folder and all in it are their owner's alone", async () => {
  await superuser.query('CHECKPOINT');
  const paths = ['', ...readdirSync(server.data, { recursive: true, encoding: 'utf8' })];
  const modeOf = (path: string) => statSync(join(server.data, path), { throwIfNoEntry: false })?.mode ?? 0;
  expect(paths.filter((path) => modeOf(path) & 0o077)).toEqual([]);
});
