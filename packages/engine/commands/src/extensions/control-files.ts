/** Extensions that are nothing but SQL, as PostgreSQL packages them: `NAME.control` beside `NAME--VERSION.sql`. */
import { readFile } from 'node:fs/promises';
import { delimiter, join } from 'node:path';
import type { Extension } from '@quintet/catalog';
import { errorCodeOf, parseConfigurationFile, SqlError, type Task, waitFor } from '@quintet/runtime';

export interface ScriptExtension extends Extension {
  readonly requires: readonly string[];
  /** The only one that it can be installed in. */
  readonly schema?: string | undefined;
}

function readIfPresent(path: string): Task<string | undefined> {
  const reading = readFile(path, 'utf8').catch((error: Error) => {
    if (['ENOENT', 'ENOTDIR'].includes(errorCodeOf(error) ?? '')) return undefined;
    throw new SqlError('io_error', `could not read file "${path}": ${error.message}`);
  });
  return waitFor(reading, 'IO:CopyFileRead');
}

/** It becomes a part of a path. */
function checkName(name: string, noun: string): void {
  if (/^$|--|^-|-$|[/\\]/.test(name))
    throw new SqlError('invalid_parameter_value', `invalid extension ${noun}: "${name}"`);
}

export function* findScriptExtension(
  folders: string,
  name: string,
  wanted: string | undefined,
): Task<ScriptExtension | undefined> {
  checkName(name, 'name');
  for (const folder of folders.split(delimiter).filter(Boolean)) {
    const text = yield* readIfPresent(join(folder, 'extension', `${name}.control`));
    if (text === undefined) continue;
    const control = new Map(parseConfigurationFile(text, `${name}.control`));
    const version = wanted ?? control.get('default_version');
    if (version === undefined) throw new SqlError('invalid_parameter_value', 'version to install must be specified');
    checkName(version, 'version name');
    const script = yield* readIfPresent(join(folder, 'extension', `${name}--${version}.sql`));
    if (script === undefined) {
      throw new SqlError(
        'invalid_parameter_value',
        `extension "${name}" has no installation script for version "${version}"`,
      );
    }
    const requires = control.get('requires')?.match(/[^\s,]+/g) ?? [];
    // Such a script begins with a line that stops psql from running it.
    const sql = script.replace(/^\\echo.*$/gm, '');
    return {
      name,
      version,
      comment: control.get('comment') ?? '',
      routines: [],
      script: sql,
      requires,
      schema: control.get('schema'),
    };
  }
  return undefined;
}
