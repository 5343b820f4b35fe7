// Bundles the workspaces into dist/. Third-party packages stay outside, and each service is a chunk of its own,
// so that a process loads only the code that it runs.
import { chmodSync, existsSync, mkdirSync, readdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { build } from 'esbuild';
import { generate } from './generate.mjs';

const root = fileURLToPath(new URL('..', import.meta.url));
const chunks = join(root, 'dist/chunks');
const { dependencies, version } = JSON.parse(readFileSync(join(root, 'package.json'), 'utf8'));

generate();
const { outputFiles } = await build({
  absWorkingDir: root,
  entryPoints: { quintet: 'packages/apps/cli/src/main.ts' },
  outdir: 'dist',
  chunkNames: 'chunks/[name]-[hash]',
  bundle: true,
  splitting: true,
  format: 'esm',
  platform: 'node',
  target: 'node20',
  external: Object.keys(dependencies),
  define: { QUINTET_VERSION: JSON.stringify(version) },
  sourcemap: 'linked',
  sourcesContent: false,
  logLevel: 'warning',
  write: false,
});

// Files that have not changed are left alone, since a server may be running from them.
mkdirSync(chunks, { recursive: true });
const stale = new Set(readdirSync(chunks).map((name) => join(chunks, name)));
for (const { path, contents } of outputFiles) {
  stale.delete(path);
  if (!existsSync(path) || !readFileSync(path).equals(contents)) writeFileSync(path, contents);
}
for (const path of stale) rmSync(path);
chmodSync(join(root, 'dist/quintet.js'), 0o755);
