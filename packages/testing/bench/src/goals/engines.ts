/** The two servers, behind one face, so that a measure cannot tell which it has. */
import { eventually, startPostgres, startServer } from '@quintet/interop';
import pg from 'pg';
import { residentMegabytes } from '../side-by-side.ts';

const RECOVERY_PATIENCE_MS = 600_000;

export interface Engine {
  readonly url: string;
  /** Stops it without a checkpoint. */
  crash(): Promise<void>;
  /** Resolves once it has recovered, and has taken a checkpoint. */
  recover(): Promise<void>;
  dispose(): Promise<void>;
}

export interface QuintetEngine extends Engine {
  /** Of all the services together. */
  residentMegabytes(): number;
}

export type Settings = Readonly<Record<string, string>>;

export async function withClient<T>({ url }: { url: string }, work: (client: pg.Client) => Promise<T>): Promise<T> {
  const client = new pg.Client(url).on('error', () => undefined);
  await client.connect();
  return work(client).finally(() => client.end());
}

/** Runs the statements one by one, each in a transaction of its own. */
export function execute(engine: { url: string }, ...statements: string[]): Promise<void> {
  return withClient(engine, async (client) => {
    for (const sql of statements) await client.query(sql);
  });
}

async function checkpointSoonest(url: string): Promise<void> {
  const attempt = (): Promise<boolean> =>
    execute({ url }, 'CHECKPOINT').then(
      () => true,
      () => false,
    );
  await eventually(attempt, 'recovery', RECOVERY_PATIENCE_MS);
}

/** The frontend's cache is as large as the shared buffers. */
export async function startQuintetEngine(shared: Settings, embedded: boolean): Promise<QuintetEngine> {
  const settings = { ...shared, ...(shared['shared_buffers'] && { frontend_buffers: shared['shared_buffers'] }) };
  let server = await startServer({ settings, embedded });
  const { url, data, port } = server;
  return {
    url,
    crash: async () => void (await server.program.stop('SIGQUIT')),
    async recover() {
      server = await startServer({ settings, embedded, data, port, patienceMs: RECOVERY_PATIENCE_MS });
      await checkpointSoonest(url);
    },
    dispose: () => server.dispose(),
    residentMegabytes: () =>
      [...new Set(server.roster().map(({ pid }) => pid))].reduce((sum, pid) => sum + residentMegabytes(pid), 0),
  };
}

export async function startPostgresEngine(settings: Settings): Promise<Engine> {
  const flags = Object.entries(settings).map(([name, value]) => `-c ${name}=${value}`);
  const server = await startPostgres(flags.join(' '));
  return {
    url: server.url,
    crash: async () => server.crash(),
    async recover() {
      server.restart();
      await checkpointSoonest(server.url);
    },
    dispose: async () => server.dispose(),
  };
}
