/** Helpers for tests in which several connections wait for each other. */
import type pg from 'pg';
import { onTestFinished } from 'vitest';
import { eventually, type ServerProcess } from '../server-process.ts';

/** Settles with the rows, or with the SQLSTATE. */
export type Answer = Promise<unknown[][] | string>;

export class TestConnection {
  private constructor(
    private readonly server: ServerProcess,
    readonly client: pg.Client,
    readonly pid: number,
  ) {}

  /** It is closed when the test ends. */
  static async open(server: ServerProcess): Promise<TestConnection> {
    const client = await server.connect();
    onTestFinished(() => client.end());
    const { rows } = await client.query<{ pid: number }>('SELECT pg_backend_pid() AS pid');
    return new TestConnection(server, client, rows[0]!.pid);
  }

  /** Gives the rows of the last statement, and throws if one fails. */
  async run(text: string): Promise<unknown[][]> {
    return [await this.client.query({ text, rowMode: 'array' })].flat().at(-1)!.rows;
  }

  attempt(text: string): Answer {
    return this.run(text).catch((error: { code?: string }) => error.code ?? 'lost');
  }

  /** Resolves once `text` waits for a lock. */
  async block(text: string): Promise<{ answer: Answer }> {
    const answer = this.attempt(text);
    await eventually(async () => (await this.blockers()).length > 0, `"${text}" to wait`);
    return { answer };
  }

  async blockers(): Promise<number[]> {
    const [row] = await this.server.query('SELECT pg_blocking_pids($1) AS pids', [this.pid]);
    return row!.pids as number[];
  }
}

export function connections(server: ServerProcess): Promise<[TestConnection, TestConnection, TestConnection]> {
  return Promise.all([TestConnection.open(server), TestConnection.open(server), TestConnection.open(server)]);
}
