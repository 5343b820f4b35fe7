import pg from 'pg';

/** Spends transaction ids on a running server, and says where that leaves its databases. */
export async function advanceXid(count: number, url: string): Promise<void> {
  const client = new pg.Client(url);
  client.on('notice', ({ severity, message }) => severity === 'WARNING' && console.error(`WARNING: ${message}`));
  await client.connect();
  try {
    const value = async (sql: string): Promise<number> => Number((await client.query<{ n: string }>(sql)).rows[0]!.n);
    await client.query('CREATE EXTENSION IF NOT EXISTS xid_wraparound');
    const [before, next] = [
      await value('SELECT consume_xids(0) AS n'),
      await value(`SELECT consume_xids(${count}) AS n`),
    ];
    const age = await value('SELECT max(age(datfrozenxid)) AS n FROM pg_database');
    console.log(
      `The next XID is ${next >>> 0}, in epoch ${Math.floor(next / 2 ** 32)}. The oldest is ${age} behind it.`,
    );
    if (next - before < count) {
      console.log(
        `That is ${next - before} further on, and as far as it goes until VACUUM has frozen the oldest rows.`,
      );
    }
  } finally {
    await client.end();
  }
}
