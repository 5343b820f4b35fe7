/** Checks a server through SQL: first the pages in its files, then each table and B-tree of each database. */
import { errorCodeOf } from '@quintet/runtime';
import type pg from 'pg';
import { describeFailure } from '../exit.ts';
import type { CheckReport, Finding } from './check-report.ts';
import { checkPages, filesBehind, type PageFiles } from './page-checksums.ts';

export interface Subject {
  /** To the usual database, unless one is named. */
  connect(database?: string): Promise<pg.Client>;
  /** By default they are read through the server. */
  readonly files?: PageFiles;
  readonly lockTimeoutMs: number;
}

interface Relation {
  readonly oid: number;
  readonly name: string;
  readonly path: string;
  /** Null where there is no more to check than the pages. */
  readonly kind: 'table' | 'index' | null;
}

/** Those with files. Nothing replays an unlogged one, so only the writer can read it. */
const RELATIONS = `
  SELECT c.oid, c.oid::regclass::text AS name, pg_relation_filepath(c.oid) AS path,
         CASE WHEN relkind IN ('r', 'm', 't') THEN 'table' WHEN amname = 'btree' AND indisvalid THEN 'index' END AS kind
  FROM pg_class c LEFT JOIN pg_am a ON a.oid = relam LEFT JOIN pg_index ON indexrelid = c.oid
  WHERE pg_relation_filepath(c.oid) IS NOT NULL AND (relpersistence = 'p' OR relpersistence = 'u' AND NOT pg_is_in_recovery())
  ORDER BY c.oid`;
/** One that was dropped or rewritten since the list was made has no such path any more. */
const HAS_LOST_FILE =
  'SELECT FROM pg_class WHERE oid = $1 AND pg_stat_file($2, true) IS NULL AND pg_relation_filepath(oid) = $2';

export function isDamage(error: unknown): boolean {
  return ['XX001', 'XX002'].includes(errorCodeOf(error) ?? '');
}

export async function checkServer(subject: Subject, report: CheckReport): Promise<void> {
  const databases = await withSession(subject, undefined, async (client) => {
    const [facts] = (
      await client.query('SELECT pg_is_in_recovery() AS replays, current_setting($1)::bool AS may', ['is_superuser'])
    ).rows as [{ replays: boolean; may: boolean }];
    if (!facts.may) throw new Error('only a superuser can check a server');
    // A page that a crash tore, and replay has mended, is whole in its file only once it has been written again.
    if (!facts.replays) await client.query('CHECKPOINT');
    const stored = await checkPages(subject.files ?? filesBehind(client), report);
    const { rows } = await client.query<{ oid: number; datname: string }>(
      "SELECT oid, datname FROM pg_database WHERE datname <> 'template0' ORDER BY oid",
    );
    // Connecting to a database that has no files yet would make them.
    return rows.filter(({ oid }) => stored.has(oid)).map(({ datname }) => datname);
  });
  for (const database of databases) {
    try {
      await withSession(subject, database, (client) => checkDatabase(client, database, report));
    } catch (error) {
      const outcome = { database, message: describeFailure(error) };
      if (isDamage(error)) report.findings.push({ kind: 'server', ...outcome });
      else report.skipped.push(outcome);
    }
  }
}

async function withSession<T>(
  subject: Subject,
  database: string | undefined,
  work: (client: pg.Client) => Promise<T>,
): Promise<T> {
  const client = await subject.connect(database);
  try {
    // A database's owner could otherwise put functions of their own in a superuser's way.
    await client.query(
      `SET search_path = pg_catalog, pg_temp; SET role = none; SET statement_timeout = 0; SET lock_timeout = ${subject.lockTimeoutMs}`,
    );
    return await work(client);
  } finally {
    await client.end();
  }
}

async function checkDatabase(client: pg.Client, database: string, report: CheckReport): Promise<void> {
  const { rows } = await client.query<Relation>(RELATIONS);
  const names = new Map(rows.map(({ path, name }) => [path, name]));
  report.findings = report.findings.map((finding) => {
    const relation = names.get(mainPathOf(finding.path ?? ''));
    return relation ? { ...finding, database, relation } : finding;
  });
  for (const relation of rows) {
    try {
      await checkRelation(client, database, relation, report);
    } catch (error) {
      // The server has refused this one, as when it is locked. Any other failure has ended the session.
      if (!(error instanceof Error && 'severity' in error)) throw error;
      report.skipped.push({ database, relation: relation.name, message: error.message });
    }
  }
  report.checked.databases++;
}

async function checkRelation(
  client: pg.Client,
  database: string,
  { oid, name, path, kind }: Relation,
  report: CheckReport,
): Promise<void> {
  const place = { database, relation: name };
  if ((await client.query(HAS_LOST_FILE, [oid, path])).rowCount)
    return void report.findings.push({ kind: 'file', ...place, path, message: 'the file is missing' });
  if (!kind) return;
  const { rows } = await client.query<{ block: string | null; message: string }>(
    'SELECT * FROM pg_check_relation($1::oid)',
    [oid],
  );
  for (const { block, message } of rows) {
    if (!isKnown(message, report.findings))
      report.findings.push({ kind, ...place, block: block === null ? undefined : Number(block), message });
  }
  report.checked[kind === 'table' ? 'tables' : 'indexes']++;
}

/** A page with a bad checksum cannot be read, which its table and each of its indexes would say again. */
function isKnown(message: string, findings: readonly Finding[]): boolean {
  const [, block, path] = /invalid page in block (\d+) of relation (\S+)/.exec(message) ?? [];
  return path !== undefined && findings.some((each) => each.path === path && each.block === Number(block));
}

function mainPathOf(path: string): string {
  return path.replace(/(_fsm|_vm|_init)?(\.\d+)?$/, '');
}
