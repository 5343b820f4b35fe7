/** `quintet fault` and the admin API, on real processes. */
import { once } from 'node:events';
import { type AddressInfo, createServer } from 'node:net';
import { eventually, quintet, type ServerProcess, startServer } from '@quintet/interop';
import { AdminServiceDefinition, clientFor, type Fault, SqlServiceDefinition, Status } from '@quintet/rpc';
import { GrpcChannel } from '@quintet/rpc/grpc';
import { afterAll, beforeAll, describe, expect, onTestFinished, test } from 'vitest';

const SOAK = process.env['QUINTET_SOAK'] !== undefined;
const ONCE = { applicationName: '', recurrence: undefined };

async function adminChannelOf({ data }: ServerProcess): Promise<GrpcChannel> {
  const { admin } = JSON.parse(await quintet(['status', '--data', data, '--json']).output()) as { admin: string };
  return new GrpcChannel(admin);
}

describe.concurrent('servers of their own', () => {
  test('without --faults, the command and the API refuse', async ({ onTestFinished }) => {
    const server = await startServer({ embedded: true, settings: { admin_port: 0 } });
    onTestFinished(() => server.dispose());
    const command = quintet(['fault', 'kill', 'wal', '--data', server.data]);
    expect(await command.exited).toBe(1);
    expect(command.stderr).toBe('quintet: fault injection is off: start the server with --faults\n');
  });

  test('a peer that accepts a connection and says nothing is given up', async ({ onTestFinished }) => {
    const mute = createServer((socket) => socket.on('error', () => undefined).resume());
    await once(mute.listen(0, '127.0.0.1'), 'listening');
    onTestFinished(() => void mute.close());
    const admin = clientFor(
      AdminServiceDefinition,
      new GrpcChannel(`127.0.0.1:${(mute.address() as AddressInfo).port}`),
    );
    await expect(admin.listFaults({})).rejects.toMatchObject({ code: Status.unavailable });
  });

  test('quintet chaos passes', { timeout: 900_000 }, async () => {
    const flags = SOAK ? ['--duration', '10min'] : ['--seed', '1', '--duration', '2s', '--clients', '2'];
    const chaos = quintet(['chaos', ...flags]);
    await chaos.exited;
    expect(chaos.stdout + chaos.stderr).toMatch(/Faults: .*PASSED/s);
  });
});

describe('with --faults', () => {
  let server: ServerProcess;
  let channel: GrpcChannel;
  const admin = () => clientFor(AdminServiceDefinition, channel);
  const inject = (kind: Fault['kind'], durationMs = 0) => admin().injectFault({ fault: { kind, durationMs } });
  const fault = (...words: string[]) => quintet(['fault', ...words, '--data', server.data]).output();
  const pidOf = (service: string) => server.roster().find(({ name }) => name === service)!.pid;
  const has = async (n: number) => (await server.query('SELECT FROM t WHERE n = $1', [n])).length === 1;

  beforeAll(async () => {
    server = await startServer({ settings: { fault_injection: 'on' } });
    channel = await adminChannelOf(server);
    await server.query('CREATE TABLE t (n int PRIMARY KEY)');
  });
  afterAll(async () => {
    channel.close();
    await server.dispose();
  });

  test('a forced serialization failure rolls back, and spares readers and other applications', async () => {
    expect(await fault('fail-serialization', '--application', 'shop')).toBe(
      'Injected fault 1: fail-serialization --application shop\n',
    );
    await server.query('INSERT INTO t VALUES (1)');
    const shop = await server.connect();
    onTestFinished(() => shop.end());
    await shop.query(`SET application_name = shop; SELECT * FROM t`);
    await expect(shop.query('BEGIN; INSERT INTO t VALUES (2); COMMIT')).rejects.toMatchObject({ code: '40001' });
    expect(await has(2)).toBe(false);
    await shop.query('INSERT INTO t VALUES (2)');
    await eventually(async () => (await admin().listFaults({})).faults.length === 0, 'the trap to be spent');
  });

  test('a commit whose reply is lost has happened', async () => {
    await inject({ $case: 'lostCommitReply', value: ONCE });
    await expect(server.query('INSERT INTO t VALUES ($1)', [3])).rejects.toThrow('Connection terminated');
    expect(await has(3)).toBe(true);
  });

  test('and so it has over gRPC', async () => {
    await inject({ $case: 'lostCommitReply', value: ONCE });
    const frontend = new GrpcChannel(server.roster().at(-1)!.address);
    const heard = await new Promise((resolve) => {
      const call = clientFor(SqlServiceDefinition, frontend).execute({ message: resolve, end: resolve });
      call.send({ statement: { sql: 'INSERT INTO t VALUES (4)', parameters: [] }, options: {} });
    });
    expect(heard).toMatchObject({ code: Status.unavailable });
    expect(await has(4)).toBe(true);
  });

  test.each<Fault['kind']>([
    { $case: 'pause', value: 'storage' },
    { $case: 'partition', value: { links: { service: 'storage', peer: 'txn' }, reset: false } },
  ])('a checkpoint waits out a $$case', async (kind) => {
    const { id } = await inject(kind);
    await expect(server.query('SET service_timeout = 250; CHECKPOINT')).rejects.toMatchObject({ code: '58030' });
    expect((await admin().healFaults({ ids: [id] })).faults).toMatchObject([{ id }]);
    await server.query('CHECKPOINT');
  });

  test('a killed service stays down for as long as it should', async () => {
    await inject({ $case: 'kill', value: 'txn' }, 600_000);
    await server.query('INSERT INTO t VALUES (5)');
    expect(pidOf('txn')).toBeNull();
    await admin().healFaults({ ids: [] });
    await server.query('CHECKPOINT');
  });

  test('a commit outlasts a crash at a failpoint', async () => {
    const before = pidOf('wal');
    await fault('at', 'commit.written');
    await server.query('INSERT INTO t VALUES (6)');
    expect(pidOf('wal')).not.toBe(before);
    expect(await has(6)).toBe(true);
  });

  test.each<[Fault['kind'], string]>([
    [{ $case: 'kill', value: 'disk' }, 'there is no service "disk"'],
    [{ $case: 'partition', value: { links: { service: 'txn', peer: 'buffer-pool' }, reset: false } }, 'no link'],
    [{ $case: 'failpoint', value: { name: 'toString', stallMs: 0, recurrence: undefined } }, 'no failpoint'],
    [undefined, 'no kind of fault'],
  ])('a senseless fault is refused: %j', async (kind, message) => {
    await expect(inject(kind)).rejects.toMatchObject({
      code: Status.invalidArgument,
      message: expect.stringContaining(message) as string,
    });
  });

  test('a paused service does not outlive its supervisor', async () => {
    await inject({ $case: 'pause', value: 'wal' });
    // It holds the supervisor's pipes open, so they close only once it has ended.
    expect(await server.program.stop('SIGKILL')).toBeNull();
  });
});
