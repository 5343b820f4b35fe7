import { afterAll, beforeAll, describe, expect, test } from 'vitest';
import { Dice } from '@quintet/runtime';
import { type ServerProcess, startServer } from '../server-process.ts';
import { type Round, SCHEMA, playRound } from './histories.ts';

const ROUNDS = process.env['QUINTET_SOAK'] ? 1500 : 60;

const SETTINGS: Record<string, Record<string, string>> = {
  'usual settings': {},
  'caches of 32 pages, and early promotion': {
    frontend_buffers: '256kB',
    shared_buffers: '256kB',
    max_pred_locks_per_relation: '2',
  },
};

describe.each(Object.entries(SETTINGS))('%s', { timeout: ROUNDS * 1000 }, (_name, settings) => {
  let server: ServerProcess;
  beforeAll(async () => {
    server = await startServer({ embedded: true, settings });
    await server.query(SCHEMA);
  });
  afterAll(() => server.dispose());

  /** Stops at the first history that has no serial order. */
  async function play(isolation: string): Promise<Round[]> {
    const clients = await Promise.all(Array.from({ length: 4 }, () => server.connect()));
    const rounds: Round[] = [];
    while (rounds.length < ROUNDS && rounds.at(-1)?.serializable !== false) {
      rounds.push(await playRound(clients, isolation, new Dice(rounds.length + 1)));
    }
    await Promise.all(clients.map((client) => client.end()));
    return rounds;
  }

  test('every SERIALIZABLE history has a serial order, and most transactions commit', async () => {
    const rounds = await play('SERIALIZABLE');
    expect(rounds.filter(({ serializable }) => !serializable)).toEqual([]);
    const total = (field: 'committed' | 'failed'): number => rounds.reduce((sum, round) => sum + round[field], 0);
    expect(total('failed')).toBeGreaterThan(0);
    expect(total('committed')).toBeGreaterThan(2 * total('failed'));
  });

  test('the same rounds find write skew at REPEATABLE READ', async () => {
    expect((await play('REPEATABLE READ')).at(-1)).toMatchObject({ serializable: false, failed: 0 });
  });
});
