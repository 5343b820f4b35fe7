import { existsSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { expect, test } from 'vitest';
import { PROJECT_ROOT } from '../server-process.ts';
import { MANUAL_PAGES, PACKAGES, proseOf } from './pages.ts';

function linksOf(page: string): { path: string; anchor?: string }[] {
  return [...proseOf(page).matchAll(/\]\((?!https?:)([^)#\s]*)(?:#([^)\s]+))?\)/g)].map(([, path, anchor]) => ({
    path: path ? join(dirname(page), path) : page,
    anchor,
  }));
}

function anchorsOf(page: string): string[] {
  const headings = proseOf(page).match(/(?<=^#+ ).*/gm) ?? [];
  return headings.map((heading) =>
    heading
      .toLowerCase()
      .replace(/[^\w -]/g, '')
      .replaceAll(' ', '-'),
  );
}

test('every link leads to a file, and to a heading if it names one', () => {
  const pages = ['README.md', 'CONTRIBUTING.md', ...MANUAL_PAGES, ...PACKAGES.map((each) => `${each}/README.md`)];
  const broken = pages.flatMap((page) =>
    linksOf(page)
      .filter(
        ({ path, anchor }) => !existsSync(join(PROJECT_ROOT, path)) || (anchor && !anchorsOf(path).includes(anchor)),
      )
      .map((link) => ({ page, ...link })),
  );
  expect(broken).toEqual([]);
});

test.each([
  ['README.md', 'page of the manual', MANUAL_PAGES],
  ['docs/architecture.md', 'package', PACKAGES],
])('%s links to every %s', (page, _, wanted) => {
  const linked = new Set(linksOf(page).map(({ path }) => path));
  expect(wanted.filter((path) => !linked.has(path))).toEqual([]);
});
