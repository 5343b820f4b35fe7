/** Which extensions a server has: those that ship with it, those that it is handed, and those that it is told to preload. */
import { createRequire } from 'node:module';
import { join } from 'node:path';
import { pathToFileURL } from 'node:url';
import {
  builtinsWith,
  defineExtension,
  EXTENSIONS,
  type ExtensionModule,
  type LoadedExtension,
  type StatementHooks,
} from '@quintet/builtins';
import type { Builtins } from '@quintet/catalog';
import { type ServerSettings, SqlError } from '@quintet/runtime';
import { FILE_FDW } from './file-fdw.ts';
import { PG_STAT_STATEMENTS } from './pg-stat-statements.ts';

export interface Extensions {
  readonly builtins: Builtins;
  readonly hooks: readonly StatementHooks[];
}

const SHIPPED = [...EXTENSIONS, defineExtension(FILE_FDW, 15900), defineExtension(PG_STAT_STATEMENTS, 16000)];
const WITH_SHIPPED = builtinsWith(SHIPPED);

/** A path or a package's name, as the folder that the server was started in would resolve it. */
async function importModule(specifier: string): Promise<ExtensionModule> {
  try {
    const path = createRequire(join(process.cwd(), 'server.js')).resolve(specifier);
    return ((await import(pathToFileURL(path).href)) as { default: ExtensionModule }).default;
  } catch (error) {
    throw new SqlError(
      'undefined_file',
      `could not load extension "${specifier}": ${(error as Error).message.split('\n')[0]}`,
    );
  }
}

/** A server's forks are handed the very settings and modules that it was, and need not load them again. */
const LOADED = new WeakMap<ServerSettings, { given: unknown; extensions: Extensions }>();

export async function loadExtensions(
  settings: ServerSettings,
  given?: readonly ExtensionModule[],
): Promise<Extensions> {
  let loaded = LOADED.get(settings);
  if (!loaded || loaded.given !== given)
    LOADED.set(settings, (loaded = { given, extensions: await load(settings, given) }));
  return loaded.extensions;
}

async function load(settings: ServerSettings, given: readonly ExtensionModule[] = []): Promise<Extensions> {
  const preloaded: LoadedExtension[] = given.map((module) => defineExtension(module));
  for (const item of settings.get('shared_preload_libraries').split(',')) {
    const specifier = item.trim().replace(/^"(.*)"$/, '$1');
    if (specifier !== '')
      preloaded.push(SHIPPED.find(({ name }) => name === specifier) ?? defineExtension(await importModule(specifier)));
  }
  const all = [...new Set([...SHIPPED, ...preloaded])];
  for (const extension of preloaded) {
    const rival = all.find(
      (each) => each !== extension && (each.name === extension.name || each.firstOid === extension.firstOid),
    );
    if (rival)
      throw new SqlError(
        'duplicate_object',
        `extensions "${extension.name}" and "${rival.name}" cannot both be loaded`,
      );
  }
  return {
    builtins: all.length > SHIPPED.length ? builtinsWith(all) : WITH_SHIPPED,
    hooks: [...new Set(preloaded)].flatMap(({ hooks }) => hooks ?? []),
  };
}
