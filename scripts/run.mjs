// Runs a TypeScript program of the workspace: node scripts/run.mjs FILE [ARGUMENTS]. Node 20 cannot do so by itself.
import { rmSync } from 'node:fs';
import { resolve } from 'node:path';
import { pathToFileURL } from 'node:url';
import { build } from 'esbuild';

const [source] = process.argv.splice(2, 1);
// Beside the source, so that paths relative to it stay right.
const outfile = resolve(`${source}.${process.pid}.mjs`);
const thirdParty = {
  name: 'third-party',
  setup: (bundler) =>
    bundler.onResolve({ filter: /^[^./]/ }, ({ path }) => (path.startsWith('@quintet/') ? null : { external: true })),
};
await build({
  entryPoints: [resolve(source)],
  outfile,
  bundle: true,
  format: 'esm',
  platform: 'node',
  plugins: [thirdParty],
});
process.on('exit', () => rmSync(outfile));
await import(pathToFileURL(outfile).href);
