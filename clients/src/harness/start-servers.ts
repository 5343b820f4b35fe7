/** One Quintet, as five processes, and one PostgreSQL serve all the tests. */
import { startPostgres, startServer } from '@quintet/interop';
import type { TestProject } from 'vitest/node';

declare module 'vitest' {
  interface ProvidedContext {
    quintet: string;
    postgres: string;
  }
}

export default async function startServers(project: TestProject): Promise<() => Promise<void>> {
  const postgres = await startPostgres();
  try {
    const quintet = await startServer();
    project.provide('postgres', postgres.url);
    project.provide('quintet', quintet.url);
    return async () => {
      await quintet.dispose();
      postgres.dispose();
    };
  } catch (error) {
    postgres.dispose();
    throw error;
  }
}
