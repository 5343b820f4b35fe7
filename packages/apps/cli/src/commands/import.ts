import { parse } from 'node:path';
import { errorCodeOf } from '@quintet/runtime';
import { SingleBar } from 'cli-progress';
import pg from 'pg';
import { describeFailure } from '../exit.ts';
import { columnName } from '../import/layout.ts';
import type { ImportOptions } from '../import/options.ts';
import { SourceFile } from '../import/source-file.ts';
import { TargetTable } from '../import/target-table.ts';

const CONNECT_TIMEOUT_MS = 10_000;

export async function importFile(path: string, url: string, options: ImportOptions): Promise<void> {
  const blameFile = (error: unknown): never => {
    throw new Error(`${path}: ${errorCodeOf(error) === 'ENOENT' ? 'there is no such file' : describeFailure(error)}`);
  };
  const source = await SourceFile.open(path, options).catch(blameFile);
  const client = new pg.Client({ connectionString: url, connectionTimeoutMillis: CONNECT_TIMEOUT_MS });
  // The query that is running reports a lost connection.
  client.on('error', () => {});
  await client.connect().catch((error: unknown) => {
    throw new Error(`no server answers at ${client.host}:${client.port}; see --url (${describeFailure(error)})`);
  });
  try {
    const { summary, warnings } = await load(source, client, options.table ?? columnName(parse(path).name)).catch(
      blameFile,
    );
    for (const warning of warnings) console.error(`quintet: warning: ${warning}`);
    console.log(summary);
  } finally {
    await client.end();
  }
}

/** The file is read twice: once to see how it is written, and once to send it. */
async function load(
  source: SourceFile,
  client: pg.Client,
  name: string,
): Promise<{ summary: string; warnings: string[] }> {
  const table = new TargetTable(client, name);
  const existing = await table.columns();
  // It shows only on a terminal.
  const bar = new SingleBar({ format: '{step} [{bar}] {percentage}%', clearOnComplete: true });
  bar.start(2 * source.size, 0, { step: 'Reading' });
  try {
    const columns = await source.plan(existing, (bytes) => bar.update(bytes));
    const rows = await table.load(source, columns, !existing, (bytes) =>
      bar.update(source.size + bytes, { step: 'Loading' }),
    );
    const described = columns.map((column) => (existing ? column.name : `${column.name} ${column.type}`)).join(', ');
    const { titleLines } = source.layout;
    const warnings = columns.flatMap((column) => column.warnings);
    if (titleLines.length > 0) warnings.unshift(`left out what is above the header: line ${titleLines.join(', ')}`);
    const loaded = `${rows} ${rows === 1 ? 'row' : 'rows'}`;
    return { summary: `Loaded ${loaded} into ${existing ? '' : 'the new table '}${name} (${described}).`, warnings };
  } finally {
    bar.stop();
  }
}
