// Writes the package's declaration files. Each public source file is translated by itself, with no type check, and the
// imports that are left in the result say which others are needed. So the engine's insides are never read.
import { createHash } from 'node:crypto';
import { existsSync, mkdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import { basename, dirname, join, resolve } from 'node:path';
import { fileURLToPath } from 'node:url';

const require = createRequire(import.meta.url);
const root = fileURLToPath(new URL('..', import.meta.url));
const output = join(root, 'dist/types');
const stampPath = join(output, '.sources.json');
const library = join(root, 'packages/apps/cli/src/library');

/** All that is public of a workspace lies in one file. */
const WORKSPACES = { '@quintet/frontend': join(root, 'packages/engine/builtins/src/extensions/interface/module.ts') };
/** Both kinds of module can import CommonJS's declarations. Vitest's own are for ES modules only. */
const ENTRIES = { 'index.ts': 'cts', 'grpc.ts': 'cts', 'vitest.ts': 'mts' };

function hashOf(paths) {
  const hash = createHash('sha256').update(readFileSync(fileURLToPath(import.meta.url)));
  for (const path of paths) hash.update(existsSync(join(root, path)) ? readFileSync(join(root, path)) : '');
  return hash.digest('hex');
}

function translate(ts, path) {
  const options = {
    declaration: true,
    emitDeclarationOnly: true,
    isolatedDeclarations: true,
    noCheck: true,
    noResolve: true,
    types: [],
  };
  // It takes these to know `Symbol.asyncDispose` for a name.
  const libraries = ['es5', 'es2015.symbol', 'esnext.disposable'].map((name) =>
    require.resolve(`typescript/lib/lib.${name}.d.ts`),
  );
  const program = ts.createProgram([path, ...libraries], { ...options, noLib: true });
  let text;
  const { diagnostics } = program.emit(undefined, (_name, emitted) => (text = emitted));
  if (diagnostics.length > 0)
    throw new Error(`${path}: ${ts.flattenDiagnosticMessageText(diagnostics[0].messageText)}`);
  return text;
}

export function declare() {
  const stamp = existsSync(stampPath) ? JSON.parse(readFileSync(stampPath, 'utf8')) : undefined;
  if (stamp && stamp.hash === hashOf(stamp.paths)) return;

  const ts = require('typescript');
  rmSync(output, { recursive: true, force: true });
  mkdirSync(output, { recursive: true });
  const sources = new Map(Object.entries(ENTRIES).map(([name, extension]) => [join(library, name), extension]));
  for (const [path, extension] of sources) {
    const text = translate(ts, path).replace(/(?<=from )['"]((?:\.|@quintet\/)[^'"]+)['"]/g, (_, specifier) => {
      const source = specifier[0] === '.' ? resolve(dirname(path), specifier) : WORKSPACES[specifier];
      if (!source) throw new Error(`${path} would make ${specifier} public`);
      if (!sources.has(source)) sources.set(source, 'cts');
      return `'./${basename(source, '.ts')}.cjs'`;
    });
    writeFileSync(join(output, `${basename(path, '.ts')}.d.${extension}`), text, { flag: 'wx' });
  }
  for (const name of ['index', 'grpc'])
    writeFileSync(join(output, `${name}.d.mts`), `export * from './${name}.cjs';\n`);
  const paths = [...sources.keys()].map((path) => path.slice(root.length));
  writeFileSync(stampPath, JSON.stringify({ paths, hash: hashOf(paths) }));
}
