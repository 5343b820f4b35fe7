// Bundles the workspaces into dist/: the command, and the library that `quintetdb` exports. Third-party packages stay outside.
import { chmodSync, existsSync, mkdirSync, readdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { build } from 'esbuild';
import { bundleConsolePage } from './console-page.mjs';
import { declare } from './declarations.mjs';
import { generate } from './generate.mjs';

const root = fileURLToPath(new URL('..', import.meta.url));
const chunks = join(root, 'dist/chunks');
const { dependencies, peerDependencies, version } = JSON.parse(readFileSync(join(root, 'package.json'), 'utf8'));
const library = 'packages/apps/cli/src/library';

const common = {
  absWorkingDir: root,
  outdir: 'dist',
  bundle: true,
  platform: 'node',
  target: 'node20',
  // Kubernetes's client is no dependency of the package. Only the image has it.
  external: [...Object.keys({ ...dependencies, ...peerDependencies }), '@kubernetes/client-node'],
  define: { QUINTET_VERSION: JSON.stringify(version) },
  logLevel: 'warning',
  write: false,
};

// Each service is a chunk of its own, so that a process loads only the code that it runs.
const command = {
  entryPoints: {
    quintet: 'packages/apps/cli/src/main.ts',
    'chunks/query-worker': 'packages/apps/cli/src/supervisor/query-worker.ts',
  },
  chunkNames: 'chunks/[name]-[hash]',
  splitting: true,
  format: 'esm',
  sourcemap: 'linked',
  sourcesContent: false,
};

// V8 reads JSON faster than it does the same data as code.
const jsonAsText = {
  name: 'json-as-text',
  setup: (bundler) =>
    bundler.onLoad({ filter: /\.json$/ }, ({ path }) => {
      const json = JSON.stringify(JSON.parse(readFileSync(path, 'utf8')));
      return { contents: `export default /* @__PURE__ */ JSON.parse(${JSON.stringify(json)})` };
    }),
};

// The services of one process pass messages as they are. So the library that would encode them is loaded only if it is called.
const WIRE = '@bufbuild/protobuf/wire';
const lazyWire = {
  name: 'lazy-wire',
  setup(bundler) {
    bundler.onResolve({ filter: /^@bufbuild\/protobuf\/wire$/ }, ({ path, namespace }) =>
      namespace === 'lazy' ? { path, external: true } : { path, namespace: 'lazy' },
    );
    const getters = ['BinaryReader', 'BinaryWriter'].map(
      (name) => `get ${name}() { return require('${WIRE}').${name} }`,
    );
    bundler.onLoad({ filter: /./, namespace: 'lazy' }, () => ({ contents: `module.exports = { ${getters.join()} }` }));
  },
};

// CommonJS, which every Node 20 and Jest can load. Reading it is a large part of opening a database, so it is compact,
// though with its names, for the sake of stack traces.
const commonJs = { outExtension: { '.js': '.cjs' }, format: 'cjs' };
const engine = {
  ...commonJs,
  entryPoints: [`${library}/index.ts`],
  define: { ...common.define, 'import.meta.url': 'bundleUrl' },
  banner: { js: `'use strict'; const bundleUrl = require('node:url').pathToFileURL(__filename).href;` },
  minifyWhitespace: true,
  minifySyntax: true,
  lineLimit: 200,
  plugins: [jsonAsText, lazyWire],
};
const grpc = { ...commonJs, entryPoints: [`${library}/grpc.ts`] };

// ES modules get the very same objects. They go by `require`, since `import` would first scan the whole file for its exports.
const INDEX = `import { createRequire } from 'node:module';

export const { DatabaseError, Quintet } = createRequire(import.meta.url)('./index.cjs');
`;

const modules = {
  entryPoints: [`${library}/vitest.ts`, `${library}/grpc.ts`],
  format: 'esm',
  plugins: [
    {
      name: 'one-engine',
      setup: (bundler) =>
        bundler.onResolve({ filter: /^\.\/index\.ts$/ }, () => ({ path: './index.js', external: true })),
    },
  ],
};

generate();
const builds = Promise.all([command, engine, grpc, modules].map((options) => build({ ...common, ...options })));
const page = bundleConsolePage();
declare();
await page;
const files = (await builds).flatMap(({ outputFiles }) => outputFiles);
files.push({ path: join(root, 'dist/index.js'), contents: Buffer.from(INDEX) });

// Files that have not changed are left alone, since a server may be running from them.
mkdirSync(chunks, { recursive: true });
const stale = new Set(readdirSync(chunks).map((name) => join(chunks, name)));
for (const { path, contents } of files) {
  stale.delete(path);
  if (!existsSync(path) || !readFileSync(path).equals(contents)) writeFileSync(path, contents);
}
for (const path of stale) rmSync(path);
chmodSync(join(root, 'dist/quintet.js'), 0o755);
