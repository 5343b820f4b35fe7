/**
 * A client's test is a tour: it works in an empty database, asserts what must hold, and notes down all else that it sees.
 * The tour is taken on PostgreSQL and then on Quintet, and the notes must be the same. So a test can hold a whole
 * introspected schema to account without spelling it out, and cannot expect what PostgreSQL would not do.
 */
import { randomBytes } from 'node:crypto';
import { cpSync, mkdirSync, mkdtempSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { postgresTool, PROJECT_ROOT, Program } from '@quintet/interop';
import { expect, inject, onTestFinished, test } from 'vitest';

export type Note = (topic: string, seen: unknown) => void;
export type Tour = (url: string, note: Note) => Promise<void>;

/** Debian's packages are for this one, which need not be the first on the PATH. */
const PYTHON = '/usr/bin/python3';

export async function emptyDatabase(server: 'quintet' | 'postgres', name = newName()): Promise<string> {
  await postgresTool('psql', inject(server), '-Xc', `CREATE DATABASE ${name}`).output();
  return new URL(name, inject(server)).href;
}

function newName(): string {
  return `tour_${randomBytes(6).toString('hex')}`;
}

export function agree(title: string, tour: Tour): void {
  test(title, async () => {
    const name = newName();
    const notesOn = async (server: 'quintet' | 'postgres'): Promise<[string, unknown][]> => {
      const notes: [string, unknown][] = [];
      await tour(await emptyDatabase(server, name), (topic, seen) => notes.push([topic, seen])).catch((cause) => {
        throw new Error(`${title}: the tour failed on ${server}`, { cause });
      });
      return notes;
    };
    const expected = await notesOn('postgres');
    expect(expected).not.toHaveLength(0);
    expect(await notesOn('quintet')).toEqual(expected);
  });
}

/** The SQLSTATE with which `work` fails, wherever a framework has wrapped it. */
export async function sqlStateOf(work: PromiseLike<unknown>): Promise<unknown> {
  try {
    await work;
  } catch (thrown) {
    const error = thrown as { code?: string; cause?: { code?: string }; original?: { code?: string } };
    const code = error.code ?? error.cause?.code ?? error.original?.code;
    if (code) return code;
    throw thrown;
  }
  throw new Error('it did not fail');
}

/** A folder for what a tool writes, perhaps a copy of a project. It lies where the clients' packages can be imported. */
export function scratchFolder(project?: string): string {
  const parent = join(PROJECT_ROOT, 'clients/.scratch');
  mkdirSync(parent, { recursive: true });
  const folder = mkdtempSync(join(parent, 'tour-'));
  onTestFinished(() => rmSync(folder, { recursive: true }));
  if (project) cpSync(project, folder, { recursive: true });
  return folder;
}

/** Changes a copied project, as its author would between two migrations. */
export function edit(path: string, replacements: Readonly<Record<string, string>>): void {
  let text = readFileSync(path, 'utf8');
  for (const [old, fresh] of Object.entries(replacements)) {
    expect(text).toContain(old);
    text = text.replace(old, fresh);
  }
  writeFileSync(path, text);
}

/** Runs a program in `folder`, with the database's URL in `DATABASE_URL`, and gives the lines that it prints. */
export async function runIn(folder: string, url: string, ...command: string[]): Promise<string[]> {
  const env = { DATABASE_URL: url, PYTHONDONTWRITEBYTECODE: '1', NO_COLOR: '1' };
  const program = new Program('sh', ['-c', 'cd "$0" && exec "$@"', folder, ...command], env);
  if ((await program.exited) !== 0) throw new Error(`${command.join(' ')} failed:\n${program.stdout}${program.stderr}`);
  return program.stdout.trimEnd().split('\n');
}

export function python(folder: string, url: string, ...args: string[]): Promise<string[]> {
  return runIn(folder, url, PYTHON, ...args);
}

/** The path of a command that one of the clients' packages brings. */
export function packageCommand(name: string): string {
  return join(PROJECT_ROOT, 'clients/node_modules/.bin', name);
}
