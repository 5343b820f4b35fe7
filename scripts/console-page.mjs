// Bundles the console's page, with React and CodeMirror, into dist/console, unless its sources are unchanged.
import { createHash } from 'node:crypto';
import { copyFileSync, existsSync, readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { build } from 'esbuild';

const root = fileURLToPath(new URL('..', import.meta.url));
const sources = join(root, 'packages/apps/console/page');
const output = join(root, 'dist/console');
const stampPath = join(output, '.stamp');

/** The bundle is a copy of these libraries, so their licences go with it. */
function licencesOf(inputs) {
  const folders = new Set(
    Object.keys(inputs).flatMap((path) => /^.*node_modules\/(@[^/]+\/)?[^/]+/.exec(path)?.[0] ?? []),
  );
  return [...folders]
    .map(
      (folder) => `${folder.split('node_modules/').at(-1)}\n\n${readFileSync(join(root, folder, 'LICENSE'), 'utf8')}`,
    )
    .join('\n\n');
}

export async function bundleConsolePage() {
  const files = readdirSync(sources, { recursive: true }).filter((name) => /\.(tsx?|css|svg)$/.test(name));
  const hash = createHash('sha256').update(readFileSync(fileURLToPath(import.meta.url)));
  for (const path of [...files.sort().map((name) => join(sources, name)), join(root, 'package-lock.json')])
    if (existsSync(path)) hash.update(readFileSync(path));
  const stamp = hash.digest('hex');
  if (existsSync(stampPath) && readFileSync(stampPath, 'utf8') === stamp) return;

  const { metafile } = await build({
    absWorkingDir: root,
    entryPoints: { console: join(sources, 'main.tsx') },
    outdir: output,
    bundle: true,
    format: 'esm',
    minify: true,
    metafile: true,
    legalComments: 'none',
    logLevel: 'warning',
  });
  copyFileSync(join(sources, 'icon.svg'), join(output, 'icon.svg'));
  writeFileSync(join(output, 'LICENSES.txt'), licencesOf(metafile.inputs));
  writeFileSync(stampPath, stamp);
}
