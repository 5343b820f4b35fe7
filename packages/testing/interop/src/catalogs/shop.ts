/** The same database of every kind of object, on the five services and on PostgreSQL. */
import { fileURLToPath } from 'node:url';
import { type PostgresServer, startPostgres } from '../postgres-server.ts';
import { postgresTool } from '../postgres-tools.ts';
import { type ServerProcess, startServer } from '../server-process.ts';

export interface Shops {
  readonly quintet: ServerProcess;
  readonly postgres: PostgresServer;
  /** Of the database `shop`, on Quintet and then on PostgreSQL. */
  readonly urls: readonly [string, string];
  dispose(): Promise<void>;
}

export function databaseUrl(server: string, name: string): string {
  return new URL(`/${name}`, server).href;
}

/** Stops at the first error. */
export function psql(url: string, ...args: string[]): Promise<string> {
  return postgresTool('psql', '--no-psqlrc', '--quiet', '--set=ON_ERROR_STOP=on', ...args, url).output();
}

function script(name: string): string {
  return `--file=${fileURLToPath(new URL(name, import.meta.url))}`;
}

export async function openShops(): Promise<Shops> {
  const [quintet, postgres] = await Promise.all([startServer({ settings: { fsync: 'off' } }), startPostgres()]);
  const dispose = async (): Promise<void> => {
    postgres.dispose();
    await quintet.dispose();
  };
  try {
    const [first, second] = await Promise.all(
      [quintet, postgres].map(async ({ url }) => {
        await psql(url, script('roles.sql'), '--command=create database shop');
        await psql(databaseUrl(url, 'shop'), script('shop.sql'), script('queries.sql'));
        return databaseUrl(url, 'shop');
      }),
    );
    return { quintet, postgres, urls: [first!, second!], dispose };
  } catch (error) {
    await dispose();
    throw error;
  }
}
