import { join } from 'node:path';
import { clientFor, type Event, SqlServiceDefinition, TransactionStatus, type Value } from '@quintet/rpc';
import { GrpcChannel } from '@quintet/rpc/grpc';
import { afterAll, beforeAll, expect, test } from 'vitest';
import { Program, PROJECT_ROOT, type ServerProcess, startServer } from './server-process.ts';

let server: ServerProcess;
let address: string;
const channel = new GrpcChannel();

beforeAll(async () => {
  server = await startServer();
  address = (await server.status()).find(({ name }) => name === 'frontend')!.address;
  channel.moveTo(address);
});
afterAll(async () => {
  channel.close();
  await server.dispose();
});

type Request = [sql: string, ...parameters: Value['kind'][]];

/** Gives the events of each response. */
function call(method: 'execute' | 'session', ...requests: Request[]): Promise<Event[][]> {
  return new Promise((resolve, reject) => {
    const responses: Event[][] = [];
    const stream = clientFor(SqlServiceDefinition, channel)[method]({
      message: ({ events }) => responses.push(events),
      end: (error) => (error ? reject(error) : resolve(responses)),
    });
    for (const [sql, ...kinds] of requests) {
      stream.send({ statement: { sql, parameters: kinds.map((kind) => ({ kind })) }, options: {} });
    }
    stream.close();
  });
}

function valuesOf(responses: Event[][], kind: string): unknown[] {
  return responses.flat().flatMap((event) => (event.kind?.$case === kind ? [event.kind.value] : []));
}

test('the example creates a table and reads it back', async () => {
  const output = await new Program(process.execPath, [
    join(PROJECT_ROOT, 'examples/grpc-client.mjs'),
    address,
  ]).output();
  expect(
    output
      .trim()
      .split('\n')
      .map((line): unknown => JSON.parse(line)),
  ).toEqual([
    { position: 3, name: 'Earth', ringed: false },
    { position: 6, name: 'Saturn', ringed: true },
    { position: 9, name: 'Planet Nine', ringed: null },
  ]);
});

test('values keep their types both ways', async () => {
  const kinds: Value['kind'][] = [
    { $case: 'bigint', value: '9007199254740993' },
    { $case: 'float', value: -Infinity },
    { $case: 'binary', value: Buffer.of(0, 255) },
    { $case: 'text', value: '2001-02-03 04:05:06' },
    undefined,
  ];
  const responses = await call('execute', ['SELECT $1::int8, $2::float8, $3::bytea, $4::timestamp, $5::int', ...kinds]);
  expect(valuesOf(responses, 'row')).toEqual([{ values: kinds.map((kind) => ({ kind })) }]);
});

test('a large result is streamed in many messages', async () => {
  const responses = await call('execute', ['SELECT generate_series(1, 20000)']);
  expect(responses.length).toBeGreaterThan(3);
  expect(valuesOf(responses, 'row')).toHaveLength(20000);
});

test('a session reports errors and its transaction, which ends with the stream', async () => {
  await server.query('CREATE TABLE drafts (n int)');
  const responses = await call(
    'session',
    ['BEGIN'],
    ['SELECT 1 / 0'],
    ['ROLLBACK'],
    ['BEGIN; INSERT INTO drafts VALUES (1)'],
  );
  expect(valuesOf(responses, 'error')).toMatchObject([{ sqlstate: '22012', message: 'division by zero' }]);
  expect(valuesOf(responses, 'ready')).toEqual([
    TransactionStatus.TRANSACTION_STATUS_OPEN,
    TransactionStatus.TRANSACTION_STATUS_FAILED,
    TransactionStatus.TRANSACTION_STATUS_IDLE,
    TransactionStatus.TRANSACTION_STATUS_OPEN,
  ]);
  expect(await server.query('SELECT n FROM drafts')).toEqual([]);
  expect(await server.query('DROP TABLE drafts')).toEqual([]);
});
