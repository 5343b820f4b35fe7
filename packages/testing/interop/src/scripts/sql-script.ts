/**
 * Scripts of SQL and answers. A statement ends with a semicolon at the end of a line, outside `$$`, and what it gives follows it:
 *
 *     SELECT n, n * 2 FROM generate_series(1, 2) n;
 *     --> 1 | 2
 *     --> 2 | 4
 *     SELECT 1 / 0;
 *     --> ERROR 22012
 *
 * A statement that changes rows and returns none shows its tag. Rows are sorted unless the statement says ORDER BY.
 */
import { readdirSync } from 'node:fs';
import { join } from 'node:path';
import pg from 'pg';
import { PROJECT_ROOT } from '../server-process.ts';

const FOLDER = join(PROJECT_ROOT, 'packages/testing/interop/sql');
const ANSWER = '--> ';
const AS_TEXT = { getTypeParser: () => (text: string) => text } as unknown as pg.CustomTypesConfig;

export function scriptPaths(): string[] {
  const names = readdirSync(FOLDER, { recursive: true, encoding: 'utf8' });
  return names
    .filter((name) => name.endsWith('.sql'))
    .sort()
    .map((name) => join(FOLDER, name));
}

/** The scripts in `sql/own` are about what Quintet does differently, such as refusing what it has not built. */
export function refereedScriptPaths(): string[] {
  return scriptPaths().filter((path) => !path.startsWith(join(FOLDER, 'own')));
}

export async function answerOf(
  client: pg.Client,
  sql: string,
  ordered = /order by|^\s*(explain|fetch)/i.test(sql),
): Promise<string[]> {
  try {
    const { rows, command, rowCount } = [await client.query({ text: sql, rowMode: 'array', types: AS_TEXT })]
      .flat()
      .at(-1)!;
    if (rows.length === 0) return /^(INSERT|UPDATE|DELETE|MERGE|MOVE)$/.test(command) ? [`${command} ${rowCount}`] : [];
    const lines = (rows as (string | null)[][]).map((row) => row.map((value) => value ?? 'NULL').join(' | '));
    return (ordered ? lines : lines.sort()).flatMap((line) => line.split('\n'));
  } catch (error) {
    if (!(error instanceof pg.DatabaseError)) throw error;
    return [`ERROR ${error.code}`];
  }
}

/** Gives the script with this server's answers in place of those that it has. It starts from an empty `public` schema. */
export async function runScript(url: string, script: string): Promise<string> {
  const client = new pg.Client(url);
  await client.connect();
  try {
    await client.query("DROP SCHEMA public CASCADE; CREATE SCHEMA public; SET TimeZone = 'UTC'");
    const output: string[] = [];
    let statement = '';
    for (const line of script.split('\n').filter((each) => !each.startsWith(ANSWER.trim()))) {
      output.push(line);
      if (!line.startsWith('--')) statement += `${line}\n`;
      if (line.startsWith('--') || !line.endsWith(';') || statement.split('$$').length % 2 === 0) continue;
      output.push(...(await answerOf(client, statement)).map((answer) => (ANSWER + answer).trimEnd()));
      statement = '';
    }
    return output.join('\n');
  } finally {
    await client.end();
  }
}
