/** The limits in `docs/security.md`. Each is passed on a server with a small heap, while another client goes on. */
import { once } from 'node:events';
import { connect as connectHttp2 } from 'node:http2';
import { setTimeout as sleep } from 'node:timers/promises';
import { gzipSync } from 'node:zlib';
import type pg from 'pg';
import { afterAll, afterEach, beforeAll, beforeEach, expect, onTestFinished, test } from 'vitest';
import { eventually, type ServerProcess } from '../server-process.ts';
import { int16, int32, message, WireSocket } from '../wire-socket.ts';
import { Authority } from './certificates.ts';
import { execute } from './grpc-calls.ts';
import { startGuardedServer } from './guarded-server.ts';

const MB = 1024 * 1024;
const MAX_CONNECTIONS = 8;
const RULES = 'host all guessing all password\nhost all all all trust';
/** Far more than it takes, for the sake of a busy machine. */
const LONGEST_WAIT_MS = 5000;
const EXECUTE = '/quintet.v1.SqlService/Execute';
const opened: WireSocket[] = [];
let server: ServerProcess;
let bystander: pg.Client;
let grpcAddress: string;
let stopBystander: () => Promise<number>;

/** Queries all the while. The result stops it, and gives its longest wait. */
function keepBystanderBusy(): () => Promise<number> {
  let isWanted = true;
  const working = (async () => {
    let longestMs = 0;
    for (; isWanted; await sleep(10)) {
      const startMs = performance.now();
      await bystander.query('SELECT');
      longestMs = Math.max(longestMs, performance.now() - startMs);
    }
    return longestMs;
  })();
  return () => ((isWanted = false), working);
}

beforeAll(async () => {
  server = await startGuardedServer(new Authority(), RULES, {
    embedded: true,
    env: { NODE_OPTIONS: '--max-old-space-size=160' },
    settings: { max_connections: MAX_CONNECTIONS, authentication_timeout: 3, grpc_port: 0 },
  });
  grpcAddress = server.roster().at(-1)!.address;
  bystander = await server.connect();
  await bystander.query('CREATE USER ann');
});
beforeEach(() => void (stopBystander = keepBystanderBusy()));
afterEach(async () => {
  expect(await stopBystander()).toBeLessThan(LONGEST_WAIT_MS);
  for (const { socket } of opened.splice(0)) socket.destroy();
  const alone = `SELECT count(*) = 1 AS alone FROM pg_stat_activity WHERE backend_type = 'client backend'`;
  await eventually(async () => (await bystander.query(alone)).rows[0].alone, 'the others to leave');
});
afterAll(async () => {
  await bystander.end();
  await server.dispose();
  expect(server.program.stderr).toBe('');
});

async function open(port = server.port): Promise<WireSocket> {
  const wire = await WireSocket.connect(port);
  opened.push(wire);
  return wire;
}

const startup = (user: string): Buffer => message('', 3 << 16, 'user', user, 'database', 'postgres', '');
const header = (type: string, length: number): Buffer => Buffer.concat([Buffer.from(type), int32(length)]);

test.each([
  ['a startup message', [header('', 10_001)]],
  ['a password', [startup('guessing'), header('p', 10_001)]],
  ['a query in place of a password', [startup('guessing'), header('Q', MB)]],
  ['a Sync', [startup('ann'), header('S', 10_001)]],
  ['a query', [startup('ann'), header('Q', 100 * MB)]],
  ['COPY data', [startup('ann'), header('d', 2 ** 31 - 1)]],
])('%s that is too long is refused by its header', async (_name, messages) => {
  const heard = await (await open()).send(...messages).until('closed');
  expect(heard.slice(-2)).toEqual(['E FATAL 08P01', 'closed']);
});

test('a long string is taken, and a statement with too many tokens is not', async () => {
  const wire = await open();
  await wire.send(startup('ann')).until('Z');
  for (const [sql, answer] of [
    [`SELECT length('${'\u20ac'.repeat(2 * MB)}')`, `T,D ${2 * MB},C SELECT 1`],
    [`SELECT 1 WHERE 1 IN (${'1,'.repeat(6 * MB)}1)`, 'E ERROR 54000'],
  ] as const)
    expect((await wire.send(message('Q', sql)).until('Z')).join()).toBe(`${answer},Z I`);
});

test('nesting', async () => {
  const nested = (levels: number): string => `SELECT ${'abs('.repeat(levels)}1${')'.repeat(levels)} AS one`;
  expect(await server.query(nested(990))).toEqual([{ one: 1 }]);
  await expect(server.query(nested(1010))).rejects.toMatchObject({ code: '54001' });
  await expect(server.query(`SELECT ${'(1 + '.repeat(20_000)}1${')'.repeat(20_000)}`)).rejects.toMatchObject({
    code: '54001',
  });
  expect(await execute(grpcAddress, `SELECT repeat('[', 100000)::jsonb`)).toEqual(['54001']);
});

test('parameters', async () => {
  const wire = await open();
  await wire.send(startup('ann')).until('Z');
  for (const number of [65_536, 2_000_000_000]) {
    wire.send(message('P', '', `SELECT $${number}`, int16(0)), message('S'));
    expect(await wire.until('Z')).toEqual(['E ERROR 42P02', 'Z I']);
  }
  const parameters = Array.from({ length: 65_536 }, () => ({ kind: undefined }));
  expect(await execute(grpcAddress, { sql: 'SELECT $1', parameters })).toEqual(['status 8']);
  // A statement of 16 MB, in which every two bytes are a null parameter.
  const nulls = Buffer.concat([Buffer.of(0x0a, 0x80, 0x80, 0x80, 0x08), Buffer.alloc(16 * MB, Buffer.of(0x12, 0))]);
  expect(await rawCall(EXECUTE, nulls)).toBe('8 a request can have at most 65535 parameters');
});

test('connections, the last three of which are for superusers', async () => {
  const answers: string[] = [];
  for (const user of [...Array<string>(5).fill('ann'), ...Array<string>(4).fill('postgres')])
    answers.push((await (await open()).send(startup(user)).until('Z')).find((each) => /^[EZ]/.test(each))!);
  const admitted = (count: number) => [...Array<string>(count).fill('Z I'), 'E FATAL 53300'];
  expect(answers).toEqual([...admitted(4), ...admitted(3)]);
  expect(await execute(grpcAddress, 'SELECT')).toEqual(['53300']);
});

test('idle strangers make way for a client, and the rest are timed out', async () => {
  const strangers: WireSocket[] = [];
  while (strangers.length < 2 * MAX_CONNECTIONS + 101) strangers.push(await open());
  expect(await strangers[0]!.until('closed')).toEqual(['E FATAL 53300', 'closed']);
  expect(await server.query('SELECT 1 AS one')).toEqual([{ one: 1 }]);

  const slow = (await open()).send(startup('guessing'));
  const grpcStrangers: WireSocket[] = [];
  while (grpcStrangers.length < 257) grpcStrangers.push(await open(Number(grpcAddress.split(':')[1])));
  expect(await grpcStrangers[0]!.until('closed')).toEqual(['closed']);
  expect(await execute(grpcAddress, 'SELECT 1')).toEqual([1]);

  expect(await slow.until('closed')).toEqual(['R', 'E FATAL 57014', 'closed']);
  for (const last of [strangers, grpcStrangers]) expect(await last.at(-1)!.until('closed')).toEqual(['closed']);
});

/** Sends one gRPC message that claims `length` bytes, and gives the status and its text. */
async function rawCall(path: string, body: Buffer, { length = body.length, isGzipped = false } = {}): Promise<string> {
  const session = connectHttp2(`http://${grpcAddress}`).on('error', () => undefined);
  onTestFinished(() => session.destroy());
  const stream = session.request({
    ':method': 'POST',
    ':path': path,
    'content-type': 'application/grpc',
    ...(isGzipped && { 'grpc-encoding': 'gzip' }),
  });
  stream.on('error', () => undefined).write(Buffer.concat([Buffer.of(Number(isGzipped)), int32(length), body]));
  const [headers] = (await once(stream, 'response')) as [Record<string, string>];
  return `${headers['grpc-status']} ${decodeURIComponent(headers['grpc-message']!)}`;
}

test('what a stranger sends to the gRPC port', async () => {
  expect(await rawCall(EXECUTE, Buffer.alloc(0), { length: 100 * MB })).toMatch(/^8 .*larger than max/);
  const bomb = gzipSync(Buffer.alloc(MB));
  expect(await rawCall('/grpc.health.v1.Health/Check', bomb, { isGzipped: true })).toMatch(/^8 .*decompresses/);
  const unfinished = Array.from({ length: 4 }, () => rawCall(EXECUTE, Buffer.alloc(10 * MB), { length: 11 * MB }));
  for (const call of unfinished) call.catch(() => undefined);
  expect(await Promise.race(unfinished)).toBe('8 too much was sent before authentication');
});

test('a stranger that asks and asks is dropped', async () => {
  const session = connectHttp2(`http://${grpcAddress}`).on('error', () => undefined);
  const path = '/grpc.reflection.v1.ServerReflection/ServerReflectionInfo';
  const stream = session.request({ ':method': 'POST', ':path': path, 'content-type': 'application/grpc' });
  const listServices = Buffer.of(0, 0, 0, 0, 2, 0x3a, 0);
  let heardBytes = 0;
  stream.on('error', () => undefined).on('data', (chunk: Buffer) => (heardBytes += chunk.length));
  stream.write(Buffer.alloc(7 * 10_000, listServices));
  await new Promise((resolve) => stream.on('close', resolve));
  session.destroy();
  expect(heardBytes).toBeLessThan(256 * 100);
});
