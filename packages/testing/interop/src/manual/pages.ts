/** The project's Markdown, for the tests that hold it to what it says. */
import { existsSync, readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { PROJECT_ROOT } from '../server-process.ts';

const CODE_BLOCK = /^ *```(\w*)\n(.*?)^ *```/gms;

function pathsIn(folder: string, recursive = false): string[] {
  return readdirSync(join(PROJECT_ROOT, folder), { recursive, encoding: 'utf8' }).map((name) => join(folder, name));
}

/** Like all paths here, these start at the project's root. */
export const MANUAL_PAGES = pathsIn('docs', true).filter((path) => path.endsWith('.md'));

export const PACKAGES = pathsIn('packages')
  .filter((group) => !group.includes('.'))
  .flatMap((group) => pathsIn(group))
  .filter((folder) => existsSync(join(PROJECT_ROOT, folder, 'package.json')));

function read(page: string): string {
  return readFileSync(join(PROJECT_ROOT, page), 'utf8');
}

export function proseOf(page: string): string {
  return read(page).replace(CODE_BLOCK, '');
}

export function examplesOf(page: string, language: string): string[] {
  return [...read(page).matchAll(CODE_BLOCK)].flatMap(([, tag, code]) => (tag === language ? code! : []));
}
