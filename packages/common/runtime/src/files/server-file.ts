/** A file on the frontend's machine that a statement reads or writes, as COPY does. The path is the user's, and lies outside the data folder. */
import { type FileHandle, open } from 'node:fs/promises';
import { isAbsolute } from 'node:path';
import { SqlError, unsupported } from '../errors/sql-error.ts';
import type { Condition } from '../errors/sql-states.ts';
import { type Task, waitFor } from '../tasks/task.ts';
import { errorCodeOf } from './file-system.ts';

const CHUNK_BYTES = 64 * 1024;

const FAILURES: Readonly<Record<string, readonly [Condition, string]>> = {
  ENOENT: ['undefined_file', 'No such file or directory'],
  EACCES: ['insufficient_privilege', 'Permission denied'],
  EPERM: ['insufficient_privilege', 'Operation not permitted'],
  EROFS: ['insufficient_privilege', 'Read-only file system'],
  EISDIR: ['wrong_object_type', 'Is a directory'],
  ENOTDIR: ['wrong_object_type', 'Not a directory'],
  ENOSPC: ['disk_full', 'No space left on device'],
};

/** It is opened at its first use, so that a statement which fails sooner leaves the file alone. */
export class ServerFile {
  #handle: Promise<FileHandle> | undefined;
  #unwritten: Buffer[] = [];
  #unwrittenBytes = 0;

  constructor(
    private readonly path: string,
    private readonly purpose: 'reading' | 'writing',
    /** What to do instead, for a user who meant a file of the client's. */
    private readonly advice = "For a file of the client's, use psql's \\copy.",
  ) {
    if (isAbsolute(path)) return;
    if (purpose === 'reading') throw unsupported('reading a server file by a relative path');
    throw new SqlError('invalid_name', 'relative path not allowed for writing a server file');
  }

  *read(): Task<Buffer | undefined> {
    const reading = this.#use((handle) => handle.read(Buffer.allocUnsafe(CHUNK_BYTES)));
    const { buffer, bytesRead } = yield* waitFor(reading, 'IO:CopyFileRead');
    return bytesRead > 0 ? buffer.subarray(0, bytesRead) : undefined;
  }

  /** Gives something to wait for whenever a chunk is full. */
  write(bytes: Buffer): Task<void> | undefined {
    this.#unwritten.push(bytes);
    this.#unwrittenBytes += bytes.length;
    return this.#unwrittenBytes >= CHUNK_BYTES ? this.flush() : undefined;
  }

  flush(): Task<void> {
    const bytes = Buffer.concat(this.#unwritten.splice(0));
    this.#unwrittenBytes = 0;
    return waitFor(
      this.#use((handle) => handle.writeFile(bytes)),
      'IO:CopyFileWrite',
    );
  }

  /** Any failure that matters has been reported by a read or a flush. */
  close(): void {
    this.#handle?.then((handle) => handle.close()).catch(() => {});
  }

  async #use<T>(work: (handle: FileHandle) => Promise<T>): Promise<T> {
    try {
      return await work(await (this.#handle ??= open(this.path, this.purpose === 'reading' ? 'r' : 'w', 0o644)));
    } catch (error) {
      const [condition, reason] = FAILURES[errorCodeOf(error) ?? ''] ?? ['io_error', String(error)];
      const hint = `The path is on the server. ${this.advice}`;
      throw new SqlError(condition, `could not open file "${this.path}" for ${this.purpose}: ${reason}`, { hint });
    }
  }
}
