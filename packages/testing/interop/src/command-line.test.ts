import { cpSync, mkdirSync, readdirSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { afterAll, beforeAll, describe, expect, test } from 'vitest';
import { eventually, quintet, type ServerProcess, startServer, temporaryFolder } from './server-process.ts';

const scratch = temporaryFolder();
afterAll(() => rmSync(scratch, { recursive: true }));

/** Expects a failure with one line, and returns the line. */
async function refusal(...args: string[]): Promise<string> {
  const program = quintet(args);
  expect(await program.exited).toBe(1);
  expect(program.stderr).toMatch(/^quintet: .*\n$/);
  return program.stderr;
}

describe('beside a running server', () => {
  let server: ServerProcess;
  beforeAll(async () => void (server = await startServer()));
  afterAll(() => server.dispose());

  test('status shows five healthy processes on loopback', async () => {
    const services = await server.status();
    expect(services.map(({ name }) => name)).toEqual(['wal', 'storage', 'buffer-pool', 'txn', 'frontend']);
    expect(new Set(services.map(({ pid }) => pid)).size).toBe(5);
    for (const each of services)
      expect(each).toMatchObject({ healthy: true, address: expect.stringMatching(/^127\.0\.0\.1:/) });
  });

  test('a second server on the folder, or on the port, is refused', async () => {
    expect(await refusal('start', '--data', server.data, '--port', '0')).toContain(
      `another server (pid ${server.program.pid})`,
    );
    expect(await refusal('start', '--data', join(scratch, 'second'), '--port', String(server.port))).toContain(
      'port is in use',
    );
    expect(await server.query('SELECT 1 AS alive')).toEqual([{ alive: 1 }]);
  });

  test('the services end with a supervisor that is killed, and the folder starts again', async () => {
    await server.query('CREATE TABLE kept (n int); INSERT INTO kept VALUES (7)');
    // The services share the supervisor's output, which closes only when the last of them is gone.
    await server.program.stop('SIGKILL');
    expect(await refusal('status', '--data', server.data)).toContain('no server is running');
    server = await startServer({ data: server.data });
    expect(await server.query('SELECT n FROM kept')).toEqual([{ n: 7 }]);
  });

  test('a fast shutdown ends open transactions, and a copy of the folder starts elsewhere', async () => {
    const client = await server.connect();
    const errors: unknown[] = [];
    client.on('error', (error) => errors.push(error));
    await client.query('BEGIN; INSERT INTO kept VALUES (8)');
    expect(await server.program.stop('SIGTERM')).toBe(0);
    expect(await eventually(() => errors[0], 'the last message')).toMatchObject({ code: '57P01' });
    expect(server.program.stderr).toBe('');

    const data = join(scratch, 'copy');
    cpSync(server.data, data, { recursive: true });
    writeFileSync(join(data, 'postgresql.conf'), "work_mem = '7MB'\nmax_connections = 2\n");
    const copy = await startServer({ data, embedded: true });
    try {
      const [first] = [await copy.connect(), await copy.connect()];
      expect((await first.query('SELECT n FROM kept')).rows).toEqual([{ n: 7 }]);
      expect((await first.query('SHOW work_mem')).rows).toEqual([{ work_mem: '7MB' }]);
      await expect(copy.connect()).rejects.toMatchObject({ code: '53300' });
    } finally {
      await copy.dispose();
    }
  });
});

test('a bad setting is refused before a folder is made', async () => {
  const data = join(scratch, 'never');
  expect(await refusal('start', '--data', data, '-c', 'shared_bufers=1MB')).toContain('"shared_bufers"');
  expect(await refusal('start', '--data', data, '--port', 'high')).toContain('"port"');
  expect(readdirSync(scratch)).not.toContain('never');
});

test("a folder that cannot be made, or is somebody else's, is refused", async () => {
  const data = join(scratch, 'foreign');
  mkdirSync(data);
  writeFileSync(join(data, 'letter.txt'), '');
  expect(await refusal('start', '--data', join(data, 'letter.txt/db'), '--port', '0')).toContain('not a folder');
  expect(await refusal('start', '--data', data, '--port', '0')).toContain('Quintet did not create it');
  expect(readdirSync(data)).toEqual(['letter.txt']);
});

test('a service says which peers it needs', async () => {
  expect(await refusal('service', 'txn', '--peer', 'wal=127.0.0.1:1')).toContain('txn needs --peer storage=HOST:PORT');
});
