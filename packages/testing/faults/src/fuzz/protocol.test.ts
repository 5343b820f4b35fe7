/** Conversations in PostgreSQL's protocol that are right but for a few bytes, and that arrive in arbitrary pieces. */
import { Dice } from '@quintet/runtime';
import { expect, test, vi } from 'vitest';
import { Stage } from '../scenarios/stage.ts';
import { socketOver } from '../simulator/transports.ts';
import { damaged, rounds } from './damage.ts';

vi.setConfig({ testTimeout: rounds(60_000) });

const int16 = (value: number): Buffer => Buffer.from([value >> 8, value]);
const int32 = (value: number): Buffer => Buffer.concat([int16(value >> 16), int16(value)]);

function message(type: string, ...fields: (string | Buffer)[]): Buffer {
  const body = Buffer.concat(fields.map((field) => (typeof field === 'string' ? Buffer.from(`${field}\0`) : field)));
  return Buffer.concat([Buffer.from(type), int32(4 + body.length), body]);
}

const sized = (bytes: Buffer): Buffer => Buffer.concat([int32(bytes.length), bytes]);
const INT_ARRAY = Buffer.concat([1, 0, 23, 2, 1, 4, 7, 4, 8].map(int32));
const NUMERIC = Buffer.concat([2, 0, 0, 2, 12, 3400].map(int16));
const BINARY_COPY = Buffer.concat([
  Buffer.from('PGCOPY\n\xff\r\n\0', 'latin1'),
  ...[int32(0), int32(0), int16(2), sized(int32(5)), sized(Buffer.from('five')), int16(-1)],
]);

const STARTUP = message('', int32(3 << 16), 'user', 'postgres', 'options', '-c work_mem=1MB', '');
const CONVERSATIONS = [
  [message('Q', 'BEGIN; SELECT count(*) FROM notes'), message('Q', 'COMMIT'), message('X')],
  [
    message('P', 'named', 'SELECT $1, $2, generate_series(1, 3)', int16(2), int32(1007), int32(1700)),
    message('D', 'Snamed'),
    message('B', 'portal', 'named', int16(1), int16(1), int16(2), sized(INT_ARRAY), sized(NUMERIC), int16(1), int16(1)),
    ...[message('D', 'Pportal'), message('E', 'portal', int32(2)), message('H'), message('C', 'Pportal'), message('S')],
  ],
  [message('Q', 'COPY notes FROM STDIN'), message('d', Buffer.from('1\tone\n2\t\\N\n')), message('c')],
  [message('Q', 'COPY notes FROM STDIN (FORMAT binary)'), message('d', BINARY_COPY), message('c')],
  [message('Q', 'COPY notes FROM STDIN (FORMAT csv)'), message('d', Buffer.from('3,"a""b"\n')), message('f', 'no')],
  [message('F', int32(177), int16(1), int16(1), int16(2), sized(int32(1)), sized(int32(2)), int16(1))],
];

test('a damaged conversation ends, without an internal error and without leaving anything behind', async () => {
  const cluster = await Stage.open();
  await cluster.start('frontend');
  const connection = await cluster.connect();
  await connection.query('CREATE TABLE notes (id int, body text)');
  const { process } = cluster.spawn('client');
  const dice = new Dice(1);
  const codes = new Set<string>();

  for (let round = 0; round < rounds(400); round++) {
    const messages = [STARTUP, ...dice.pick(CONVERSATIONS)];
    const victim = dice.below(messages.length);
    const bytes = Buffer.concat(messages.with(victim, damaged(dice, messages[victim]!)));
    const socket = socketOver(cluster.network, process, cluster.instanceOf('frontend'));
    let heard = '';
    socket.on('data', (chunk: Buffer) => (heard += chunk.toString('latin1')));
    for (let at = 0; at < bytes.length;) socket.write(bytes.subarray(at, (at += dice.between(1, 80))));
    socket.end();
    await new Promise((resolve) => socket.on('close', resolve));
    for (const [, code] of heard.matchAll(/\0C(\w{5})\0/g)) codes.add(code!);
  }
  expect(cluster.errors).toEqual([]);
  expect([...codes]).toEqual(expect.arrayContaining(['08P01', '22P03', '22P04', '42601']));
  expect(await connection.query('LOCK notes NOWAIT; SELECT count(*) FROM pg_stat_activity')).toEqual([['1']]);
});
