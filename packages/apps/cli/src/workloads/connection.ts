/** All that a workload needs of a database: connections that run SQL, and that may break at any moment. */
import pg from 'pg';

/** Values are in their text form. */
export type Rows = (string | null)[][];

export interface SqlConnection {
  /** Gives the last statement's rows. Rejects with a `Refusal`, or with anything else once the connection is lost. */
  query(sql: string): Promise<Rows>;
  close(): void;
}

/** An ERROR from the server: the statement is known to have failed, and the connection goes on. */
export class Refusal extends Error {
  override readonly name = 'Refusal';

  constructor(
    readonly code: string,
    message: string,
    readonly sql: string,
  ) {
    super(message);
  }
}

const AS_TEXT = { getTypeParser: () => (text: string) => text } as pg.CustomTypesConfig;

export async function connectWithPg(config: pg.ClientConfig): Promise<SqlConnection> {
  const client = new pg.Client({ ...config, types: AS_TEXT });
  // The next query reports it.
  client.on('error', () => undefined);
  await client.connect();
  return {
    async query(sql) {
      try {
        const results = await client.query<Rows[number]>({ text: sql, rowMode: 'array' });
        return [results].flat().at(-1)!.rows;
      } catch (error) {
        const isRefusal = error instanceof pg.DatabaseError && error.severity === 'ERROR';
        throw isRefusal ? new Refusal(error.code!, error.message, sql) : error;
      }
    },
    close: () => void client.end(),
  };
}
