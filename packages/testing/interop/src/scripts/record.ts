/** Writes PostgreSQL's answers into the scripts that are named on the command line. */
import { readFileSync, writeFileSync } from 'node:fs';
import { startPostgres } from '../postgres-server.ts';
import { runScript } from './sql-script.ts';

const postgres = await startPostgres();
try {
  for (const path of process.argv.slice(2))
    writeFileSync(path, await runScript(postgres.url, readFileSync(path, 'utf8')));
} finally {
  postgres.dispose();
}
