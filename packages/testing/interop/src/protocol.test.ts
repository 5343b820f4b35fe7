import fc from 'fast-check';
import { afterAll, beforeAll, describe, expect, test } from 'vitest';
import { eventually, type ServerProcess, startServer } from './server-process.ts';
import { int16, int32, message, STARTUP, WireSocket } from './wire-socket.ts';

const SYNC = message('S');
const query = (sql: string): Buffer => message('Q', sql);
const parse = (sql: string): Buffer => message('P', '', sql, int16(0));
const BIND = message('B', '', '', int16(0, 0, 0));
const execute = (maxRows = 0): Buffer => message('E', '', maxRows);
const run = (sql: string): Buffer[] => [parse(sql), BIND, execute()];

let server: ServerProcess;
beforeAll(async () => void (server = await startServer({ embedded: true })));
afterAll(async () => {
  await server.dispose();
  expect(server.program.stderr).toBe('');
});

const logIn = (): Promise<WireSocket> => WireSocket.logIn(server.port);

describe('starting', () => {
  test('encryption is declined, and a later minor version is negotiated down', async () => {
    const wire = await WireSocket.connect(server.port);
    expect(String(await wire.send(message('', 80877103)).take(1))).toBe('N');
    wire.send(message('', (3 << 16) + 2, 'user', 'postgres', '_pq_.fancy', 'on', ''));
    expect(await wire.until('Z')).toEqual(['v', 'R', 'K', 'Z I']);
  });

  test.each([
    ['an old protocol', message('', 2 << 16), '0A000'],
    ['no user', message('', 3 << 16, ''), '28000'],
    ['an unknown database', message('', 3 << 16, 'user', 'postgres', 'database', 'nowhere', ''), '3D000'],
    ['another protocol altogether', Buffer.from('GET / HTTP/1.1\r\n\r\n'), '08P01'],
  ])('%s is refused', async (_name, packet, code) => {
    const wire = await WireSocket.connect(server.port);
    expect((await wire.send(packet).until('Z')).slice(-2)).toEqual([`E FATAL ${code}`, 'closed']);
  });

  test('messages may arrive a byte at a time', async () => {
    const wire = await WireSocket.connect(server.port);
    for (const byte of Buffer.concat([STARTUP, query("SELECT 'é', NULL")])) {
      wire.send(Buffer.of(byte));
      await new Promise(setImmediate);
    }
    await wire.until('Z');
    expect(await wire.until('Z')).toEqual(['T', 'D é|null', 'C SELECT 1', 'Z I']);
  });
});

test("a BINARY cursor gives binary rows in a simple query, and the next statement's are text again", async () => {
  const wire = await logIn();
  wire.send(query('BEGIN; DECLARE c BINARY CURSOR FOR SELECT 42; FETCH c; SELECT 42'));
  expect((await wire.until('Z')).filter((each) => each.startsWith('D'))).toEqual(['D 0x0000002a', 'D 42']);
});

describe('the extended protocol', () => {
  test('parameters and results can each be binary or text', async () => {
    const wire = await logIn();
    const bind = message('B', '', '', int16(2, 1, 0, 2), 4, int32(41), 2, Buffer.from('hi'), int16(2, 1, 0));
    wire.send(parse('SELECT $1::int + 1, $2::text'), message('D', 'S'), bind, execute(), SYNC);
    expect(await wire.until('Z')).toEqual(['1', 't', 'T', '2', 'D 0x0000002a|hi', 'C SELECT 1', 'Z I']);
  });

  test('a portal gives its rows in portions', async () => {
    const wire = await logIn();
    wire.send(parse('SELECT generate_series(1, 3)'), BIND, execute(2), execute(2), SYNC);
    expect(await wire.until('Z')).toEqual(['1', '2', 'D 1', 'D 2', 's', 'D 3', 'C SELECT 1', 'Z I']);
  });

  test('a declared cursor is described, read and closed as a portal', async () => {
    const wire = await logIn();
    await wire.send(query('BEGIN; DECLARE c CURSOR FOR SELECT generate_series(1, 4); MOVE c')).until('Z');
    wire.send(message('D', 'Pc'), message('E', 'c', 2), message('E', 'c', 0), message('C', 'Pc'), SYNC);
    expect(await wire.until('Z')).toEqual(['T', 'D 2', 'D 3', 's', 'D 4', 'C SELECT 1', '3', 'Z T']);
    expect(await wire.send(query('FETCH c')).until('Z')).toEqual(['E ERROR 34000', 'Z E']);
  });

  test('an error rolls a pipeline back to its start, and skips it to its Sync', async () => {
    const wire = await logIn();
    await wire.send(query('CREATE TABLE piped (n int PRIMARY KEY)')).until('Z');
    const insert = (n: number): Buffer[] => run(`INSERT INTO piped VALUES (${n})`);
    wire.send(...insert(1), ...insert(1), ...insert(2), SYNC, ...insert(3), SYNC, query('SELECT n FROM piped'));
    expect(await wire.until('Z')).toEqual(['1', '2', 'C INSERT 0 1', '1', '2', 'E ERROR 23505', 'Z I']);
    expect(await wire.until('Z')).toEqual(['1', '2', 'C INSERT 0 1', 'Z I']);
    expect(await wire.until('Z')).toEqual(['T', 'D 3', 'C SELECT 1', 'Z I']);
  });

  test('text that is not UTF-8 fails its statement only', async () => {
    const wire = await logIn();
    wire.send(message('Q', Buffer.from([0x27, 0xff, 0x27, 0])), query(''));
    expect(await wire.until('Z')).toEqual(['E ERROR 22021', 'Z I']);
    expect(await wire.until('Z')).toEqual(['I', 'Z I']);
  });
});

test('COPY takes rows that are cut anywhere, and the client can call it off', async () => {
  const wire = await logIn();
  const data = (text: string): Buffer => message('d', Buffer.from(text));
  await wire.send(query('CREATE TABLE copied (n int, word text)')).until('Z');
  await wire.send(query('COPY copied FROM STDIN')).until('G');
  expect(await wire.send(data('1\to'), data('ne\n2\t\\N\n'), message('c')).until('Z')).toEqual(['C COPY 2', 'Z I']);
  wire.send(query('COPY copied FROM STDIN'), data('3\tthree\n'), message('f', 'no'));
  expect(await wire.until('Z')).toEqual(['G', 'E ERROR 57014', 'Z I']);
  wire.send(query('COPY copied FROM STDIN'), data('bad\trow\n'), data('4\tfour\n'), message('c'));
  expect(await wire.until('Z')).toEqual(['G', 'E ERROR 22P02', 'Z I']);
  expect(await wire.send(query('SELECT * FROM copied')).until('Z')).toEqual([
    'T',
    'D 1|one',
    'D 2|null',
    'C SELECT 2',
    'Z I',
  ]);
});

test('a cancel request needs the key, and stops a statement that never waits', async () => {
  const wire = await logIn();
  const cancel = async (key: Buffer): Promise<unknown> =>
    (await WireSocket.connect(server.port)).send(message('', 80877102, key)).until('Z');
  const endless =
    'SELECT count(*) FROM generate_series(1, 100000) a, generate_series(1, 100000) b, generate_series(1, 100000) c';
  let answer: string[] | undefined;
  void wire
    .send(query(endless))
    .until('Z')
    .then((summaries) => (answer = summaries));

  await cancel(Buffer.concat([wire.cancelKey.subarray(0, 4), int32(-1)]));
  await server.query('SELECT 1');
  expect(answer).toBeUndefined();
  await eventually(() => cancel(wire.cancelKey).then(() => answer), 'the cancel');
  expect(answer!.slice(-2)).toEqual(['E ERROR 57014', 'Z I']);
});

test('a client that stops reading holds up only itself, and frees its locks by leaving', async () => {
  const wire = await logIn();
  await wire.send(query('CREATE TABLE held (n int)')).until('Z');
  await wire.send(query('BEGIN; INSERT INTO held VALUES (1); SELECT generate_series(1, 2000000000)')).until('D');
  expect(await server.query('SELECT n FROM held')).toEqual([]);
  wire.socket.destroy();
  expect(await server.query('DROP TABLE held')).toEqual([]);
});

describe('a client that breaks the protocol', () => {
  test.each([
    ['an unknown type', message('?')],
    ['an oversized message', Buffer.concat([Buffer.from('Q'), int32(2 ** 30)])],
    ['a negative length', Buffer.concat([Buffer.from('Q'), int32(-5)])],
    ['a string without an end', message('Q', Buffer.from('SELECT 1'))],
    ['a parameter that is longer than its message', message('B', '', '', int16(0, 1), 1000)],
  ])('is dropped for %s', async (_name, bytes) => {
    const [bystander, wire] = [await logIn(), await logIn()];
    expect(await wire.send(bytes).until('Z')).toEqual(['E FATAL 08P01', 'closed']);
    expect(await bystander.send(query('SELECT 1')).until('Z')).toContain('D 1');
  });

  test('cannot harm the server with random messages', async () => {
    const noise = fc.tuple(fc.constantFrom(...'BCDEFHPQScdf'), fc.uint8Array({ maxLength: 12, max: 2 }));
    const property = fc.asyncProperty(fc.array(noise, { maxLength: 6 }), async (messages) => {
      const wire = await logIn();
      wire.send(...messages.map(([type, body]) => message(type, Buffer.from(body))), message('X'));
      expect((await wire.until('closed')).join()).not.toContain('XX000');
    });
    await fc.assert(property, { seed: 1, numRuns: 100 });
    expect(await server.query('SELECT 1 AS alive')).toEqual([{ alive: 1 }]);
  });
});
