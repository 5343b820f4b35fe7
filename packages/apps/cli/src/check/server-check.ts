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
  readonly isLogged: boolean;
  /** Null where there is no more to check than the pages. */
  readonly kind: 'table' | 'index' | null;
}

/** What the look at the files has shown. */
interface Survey {
  readonly databases: readonly string[];
  mayBeLost(path: string): boolean;
}

const STANDING = `SELECT pg_is_in_recovery() AS replays, current_setting('is_superuser')::bool AS "isSuperuser"`;
/** Those with files. Nothing replays an unlogged one, so only the writer can read it. */
const RELATIONS = `
  SELECT c.oid, c.oid::regclass::text AS name, pg_relation_filepath(c.oid) AS path, relpersistence = 'p' AS "isLogged",
         CASE WHEN relkind IN ('r', 'm', 't') THEN 'table' WHEN amname = 'btree' AND indisvalid THEN 'index' END AS kind
  FROM pg_class c LEFT JOIN pg_am a ON a.oid = relam LEFT JOIN pg_index ON indexrelid = c.oid
  WHERE pg_relation_filepath(c.oid) IS NOT NULL
    AND (relpersistence = 'p' OR relpersistence = 'u' AND NOT pg_is_in_recovery())
  ORDER BY c.oid`;

export function isDamage(error: unknown): boolean {
  return ['XX001', 'XX002'].includes(errorCodeOf(error) ?? '');
}

export async function checkServer(subject: Subject, report: CheckReport): Promise<void> {
  const survey = await withSession(subject, undefined, (client) => checkFiles(client, subject, report));
  for (const database of survey.databases) {
    try {
      await withSession(subject, database, (client) => new DatabaseCheck(client, database, survey, report).run());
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
    await client.query('SET search_path = pg_catalog, pg_temp; SET role = none');
    await client.query(`SET statement_timeout = 0; SET lock_timeout = ${subject.lockTimeoutMs}`);
    return await work(client);
  } finally {
    await client.end();
  }
}

async function checkFiles(client: pg.Client, { files }: Subject, report: CheckReport): Promise<Survey> {
  const { replays, isSuperuser } = (await client.query<Record<string, boolean>>(STANDING)).rows[0]!;
  if (!isSuperuser) throw new Error('only a superuser can check a server');
  // A page that a crash tore, and replay has mended, is whole in its file only once it has been written again.
  if (!replays) await client.query('CHECKPOINT');
  const paths = await checkPages(files ?? filesBehind(client), report);
  const folders = new Set([...paths].map((path) => path.split('/').at(-2)));
  const { rows } = await client.query<{ oid: number; datname: string }>(
    'SELECT oid, datname FROM pg_database ORDER BY oid',
  );
  return {
    // Connecting to a database that has no files yet would make them.
    databases: rows.filter(({ oid }) => folders.has(String(oid))).map(({ datname }) => datname),
    // Storage can be ahead of a frontend that replays, and so have removed a file that is still in that one's catalog.
    mayBeLost: (path) => !paths.has(path) && (!replays || files !== undefined),
  };
}

class DatabaseCheck {
  constructor(
    private readonly client: pg.Client,
    private readonly database: string,
    private readonly survey: Survey,
    private readonly report: CheckReport,
  ) {}

  async run(): Promise<void> {
    const { database, report } = this;
    const { rows } = await this.client.query<Relation>(RELATIONS);
    const names = new Map(rows.map(({ path, name }) => [path, name]));
    report.findings = report.findings.map((finding) => {
      const relation = names.get(mainPathOf(finding.path ?? ''));
      return relation ? { ...finding, database, relation } : finding;
    });
    for (const relation of rows) {
      try {
        await this.#check(relation);
      } catch (error) {
        // The server has refused this one, as when it is locked. Any other failure has ended the session.
        if (!(error instanceof Error && 'severity' in error)) throw error;
        report.skipped.push({ database, relation: relation.name, message: error.message });
      }
    }
    report.checked.databases++;
  }

  async #check(relation: Relation): Promise<void> {
    const { oid, name, path, kind } = relation;
    const { findings, checked } = this.report;
    const place = { database: this.database, relation: name };
    if (await this.#hasLostFile(relation))
      return void findings.push({ kind: 'file', ...place, path, message: 'the file is missing' });
    if (!kind) return;
    type Row = { block: string | null; message: string };
    const { rows } = await this.client.query<Row>('SELECT * FROM pg_check_relation($1::oid)', [oid]);
    for (const { block, message } of rows) {
      if (!isKnown(message, findings))
        findings.push({ kind, ...place, block: block === null ? undefined : Number(block), message });
    }
    checked[kind === 'table' ? 'tables' : 'indexes']++;
  }

  /** An unlogged relation has no file until a page of it is written. Any other may be new, or just dropped or rewritten. */
  async #hasLostFile({ oid, path, isLogged }: Relation): Promise<boolean> {
    const holds = async (condition: string, ...values: unknown[]): Promise<boolean> =>
      (await this.client.query(`SELECT WHERE ${condition}`, values)).rowCount === 1;
    return (
      isLogged &&
      this.survey.mayBeLost(path) &&
      (await holds('pg_stat_file($1, true) IS NULL', path)) &&
      (await holds('pg_relation_filepath($1::oid) = $2', oid, path))
    );
  }
}

/** A page with a bad checksum cannot be read, which its table and each of its indexes would say again. */
function isKnown(message: string, findings: readonly Finding[]): boolean {
  const [, block, path] = /invalid page in block (\d+) of relation (\S+)/.exec(message) ?? [];
  return path !== undefined && findings.some((each) => each.path === path && each.block === Number(block));
}

function mainPathOf(path: string): string {
  return path.replace(/(_fsm|_vm|_init)?(\.\d+)?$/, '');
}
