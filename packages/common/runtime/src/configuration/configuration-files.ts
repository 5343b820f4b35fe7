/**
 * The files that settings come from. `postgresql.conf` is the operator's: it may be read-only, lie anywhere, and include
 * others. `postgresql.auto.conf` is the server's: ALTER SYSTEM writes it, and it overrides the other.
 */
import { dirname, resolve } from 'node:path';
import { SqlError } from '../errors/sql-error.ts';
import { type FileSystem, readWholeFile, replaceFile } from '../files/file-system.ts';
import type { OperatorFiles } from '../security/operator-files.ts';
import { formatSettingLine, scanSettingLines, type SettingLine } from './file-syntax.ts';
import type { ServerSettings } from './server-settings.ts';

export const AUTOMATIC_CONFIGURATION_FILE = 'postgresql.auto.conf';
const AUTOMATIC_HEADING = '# ALTER SYSTEM writes this file, and it overrides postgresql.conf.\n';
const MAX_INCLUDE_DEPTH = 10;

export function isAutomatic({ file }: SettingLine): boolean {
  return file.split('/').at(-1) === AUTOMATIC_CONFIGURATION_FILE;
}

export class ConfigurationFiles {
  constructor(
    private readonly files: FileSystem,
    private readonly operatorFiles: OperatorFiles,
    private readonly settings: ServerSettings,
  ) {}

  /** As they are now. What cannot be read or understood is a line with an error. */
  async read(): Promise<SettingLine[]> {
    const automatic = this.operatorFiles.locate(AUTOMATIC_CONFIGURATION_FILE);
    return [...this.readOperators(), ...this.#expand(await this.#automaticText(), automatic, 0)];
  }

  readOperators(): SettingLine[] {
    const path = this.settings.get('config_file');
    const place = { name: '', value: '', file: this.operatorFiles.locate(path), line: 0, error: '' };
    return this.#include(place, () => [path], this.settings.sourceOf('config_file') === 'default', 0);
  }

  /** Without a value it removes the setting, and without a name all of them. One call at a time. */
  async alter(name: string, value: string | undefined): Promise<void> {
    const isAbout = (line: string): boolean => scanSettingLines(line, '')[0]?.name.toLowerCase() === name.toLowerCase();
    const text = (name && (await this.#automaticText())) || AUTOMATIC_HEADING;
    const kept = text.split('\n').filter((line) => line !== '' && !isAbout(line));
    const added = value === undefined ? '' : formatSettingLine(name, value);
    await replaceFile(this.files, AUTOMATIC_CONFIGURATION_FILE, Buffer.from([...kept, added].join('\n')));
  }

  async #automaticText(): Promise<string> {
    return (await readWholeFile(this.files, AUTOMATIC_CONFIGURATION_FILE))?.toString() ?? '';
  }

  #expand(text: string, file: string, depth: number): SettingLine[] {
    return scanSettingLines(text, file).flatMap((line) => {
      const directive = line.name.toLowerCase();
      if (!['include', 'include_if_exists', 'include_dir'].includes(directive)) return line;
      const path = resolve(dirname(file), line.value);
      const paths = (): string[] => {
        if (line.value.trim() === '') throw new SqlError('config_file_error', `${directive} needs a name`);
        if (depth === MAX_INCLUDE_DEPTH) throw new SqlError('config_file_error', 'files include each other too deeply');
        if (directive !== 'include_dir') return [path];
        const names = this.operatorFiles.list(path).filter((name) => /^[^.].*\.conf$/.test(name));
        return names.map((name) => `${path}/${name}`);
      };
      return this.#include(line, paths, directive === 'include_if_exists', depth + 1);
    });
  }

  /** A failure is laid at the line that asked for the files. */
  #include(from: SettingLine, paths: () => string[], isOptional: boolean, depth: number): SettingLine[] {
    const { operatorFiles } = this;
    try {
      return paths().flatMap((path) => {
        const contents = isOptional ? operatorFiles.find(path) : operatorFiles.read(path);
        return contents ? this.#expand(contents.toString(), operatorFiles.locate(path), depth) : [];
      });
    } catch (error) {
      if (!(error instanceof SqlError)) throw error;
      return [{ ...from, name: '', value: '', error: error.message }];
    }
  }
}
