/**
 * The files that an operator gives to a server: rules, certificates and secrets.
 *
 * They are no part of the database, so they do not go through its `FileSystem`. They may be read-only, they may lie
 * anywhere, and a database in memory can have them too.
 */
import { randomBytes } from 'node:crypto';
import fs from 'node:fs';
import { dirname, isAbsolute, resolve } from 'node:path';
import { SqlError } from '../errors/sql-error.ts';
import { errorCodeOf } from '../files/file-system.ts';

const SECRET_BYTES = 24;
const OWNER_ONLY = 0o600;

export class OperatorFiles {
  /** Without a folder, only absolute paths lead anywhere. */
  constructor(private readonly folder?: string) {}

  /** Undefined if there is no such file. */
  find(path: string): Buffer | undefined {
    if (this.folder === undefined && !isAbsolute(path)) return undefined;
    try {
      return fs.readFileSync(this.#resolve(path));
    } catch (error) {
      if (errorCodeOf(error) === 'ENOENT') return undefined;
      throw this.#failure('read', path, errorCodeOf(error));
    }
  }

  read(path: string): Buffer {
    const contents = this.find(path);
    if (!contents) throw this.#failure('read', path, 'there is no such file');
    return contents;
  }

  /** The names in a folder, sorted. */
  list(folder: string): string[] {
    try {
      return fs.readdirSync(this.#resolve(folder)).sort();
    } catch (error) {
      throw this.#failure('list', folder, errorCodeOf(error));
    }
  }

  /** The absolute path, if there is a folder to start from. */
  locate(path: string): string {
    return this.folder === undefined ? path : this.#resolve(path);
  }

  /** Refuses a file that others can read. Root may share one with a group, which is how containers are given secrets. */
  readPrivate(path: string): Buffer {
    const contents = this.read(path);
    const { mode, uid } = fs.statSync(this.#resolve(path));
    if ((mode & (uid === 0 ? 0o037 : 0o077)) === 0) return contents;
    throw this.#failure('use', path, 'it has group or world access (give it mode 0600, or 0640 if root owns it)');
  }

  /** The first line of a private file. */
  readSecret(path: string): string {
    const [secret] = this.readPrivate(path).toString().split(/\r?\n/);
    if (!secret) throw this.#failure('use', path, 'its first line is empty');
    return secret;
  }

  /** Writes a random secret unless the file exists. Of several processes that try at once, one wins. */
  provideSecret(path: string): void {
    const target = this.#resolve(path);
    try {
      const present = fs.statSync(target, { throwIfNoEntry: false });
      // A copy of a folder may have lost its modes.
      if (present && present.mode & 0o007 && present.uid === process.getuid?.()) fs.chmodSync(target, OWNER_ONLY);
      if (present) return;
      const draft = `${target}.${randomBytes(6).toString('hex')}`;
      const secret = `${randomBytes(SECRET_BYTES).toString('hex')}\n`;
      fs.mkdirSync(dirname(target), { recursive: true, mode: 0o700 });
      fs.writeFileSync(draft, secret, { mode: OWNER_ONLY, flag: 'wx', flush: true });
      try {
        fs.linkSync(draft, target);
      } finally {
        fs.rmSync(draft);
      }
    } catch (error) {
      if (errorCodeOf(error) !== 'EEXIST') throw this.#failure('create', path, errorCodeOf(error));
    }
  }

  #resolve(path: string): string {
    return resolve(this.folder ?? '', path);
  }

  #failure(action: string, path: string, reason: string | undefined): SqlError {
    return new SqlError('config_file_error', `could not ${action} "${this.locate(path)}": ${reason}`);
  }
}
