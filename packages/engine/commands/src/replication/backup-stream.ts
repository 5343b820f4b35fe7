/**
 * The copy stream of BASE_BACKUP. Each message begins with a letter:
 *
 *     n  a new tar archive, with its name and its tablespace's location     d  more bytes
 *     m  the manifest, in the same way                                      p  how many bytes have been sent
 */
import { BLOCKS_PER_SEGMENT, isSoundPage, PAGE_SIZE, pageOver, relationOfFile } from '@quintet/format';
import { sleep, SqlError, type Task, waitFor } from '@quintet/runtime';
import type { Header, HeaderData } from 'tar';
import type { SessionContext } from '../session/session-context.ts';
import type { BackupEntry } from './backup-contents.ts';
import type { BackupManifest, Checksum } from './backup-manifest.ts';

const TAR_BLOCK = 512;
const PIECE_BYTES = 1024 * 1024;
const REPORTED_FAILURES = 5;

export interface StreamOptions {
  /** Everything is read, and nothing is sent. */
  readonly discards: boolean;
  readonly verifies: boolean;
  /** Zero for no limit. */
  readonly bytesPerSecond: number;
}

export class BackupStream {
  damagedPages = 0;
  readonly #startMs: number;
  sentBytes = 0;
  finishedArchives = 0;

  constructor(
    private readonly session: SessionContext,
    private readonly TarHeader: typeof Header,
    private readonly manifest: BackupManifest,
    private readonly options: StreamOptions,
  ) {
    this.#startMs = session.environment.clock.monotonicMs();
    session.client.beginCopyOut(false, 0);
  }

  beginArchive(name: string, location: string): Task<void> {
    return this.#message('n', Buffer.from(`${name}\0${location}\0`));
  }

  *endArchive(): Task<void> {
    yield* this.#data(Buffer.alloc(2 * TAR_BLOCK));
    this.finishedArchives++;
    yield* this.#reportProgress();
  }

  folder(name: string): Task<void> {
    return this.#header({ path: `${name}/`, type: 'Directory', mode: 0o700 });
  }

  link(name: string, target: string): Task<void> {
    return this.#header({ path: `${name}/`, type: 'SymbolicLink', linkpath: target, mode: 0o700 });
  }

  /** `isListed` is false for the log, which the manifest describes in another way. */
  *file(name: string, bytes: Buffer, isListed = true): Task<void> {
    const checksum = this.manifest.newChecksum();
    const modifiedMs = this.session.environment.clock.wallMs();
    yield* this.#header({ path: name, size: bytes.length });
    yield* this.#data(bytes, checksum);
    yield* this.#pad(bytes.length);
    if (isListed) this.manifest.add(name, bytes.length, modifiedMs, checksum);
  }

  /** A file that shrinks or goes meanwhile is filled up with zeros. The log will cut it again. */
  *copy({ path, size, modifiedMs }: BackupEntry, name: string): Task<void> {
    const { inspector } = this.session.environment;
    const checksum = this.manifest.newChecksum();
    yield* this.#header({ path: name, size, mtime: new Date(modifiedMs) });
    for (let offset = 0; offset < size;) {
      const wanted = Math.min(PIECE_BYTES, size - offset);
      const read = yield* waitFor(inspector.readFile(path, offset, wanted), 'IO:BaseBackupRead');
      const bytes = read.length > 0 ? read : Buffer.alloc(wanted);
      if (this.options.verifies && offset % PAGE_SIZE === 0) this.#verify(path, offset, bytes);
      yield* this.#data(bytes, checksum);
      if (bytes.length === PIECE_BYTES) yield* this.#reportProgress();
      offset += bytes.length;
    }
    yield* this.#pad(size);
    this.manifest.add(path, size, modifiedMs, checksum);
  }

  *sendManifest(bytes: Buffer): Task<void> {
    yield* this.#message('m', Buffer.alloc(0));
    yield* this.#data(bytes);
  }

  /** Storage reads a page only between writes, so a wrong checksum is no torn page. */
  #verify(path: string, offset: number, bytes: Buffer): void {
    const name = path.slice(path.lastIndexOf('/') + 1);
    if (!/^(base|global|pg_tblspc)\//.test(path) || relationOfFile(name) === undefined) return;
    const firstBlock = Number(name.split('.')[1] ?? 0) * BLOCKS_PER_SEGMENT;
    for (let at = 0; at + PAGE_SIZE <= bytes.length; at += PAGE_SIZE) {
      const block = (offset + at) / PAGE_SIZE;
      if (isSoundPage(pageOver(bytes.subarray(at, at + PAGE_SIZE)), firstBlock + block)) continue;
      if (++this.damagedPages > REPORTED_FAILURES) continue;
      const message = `checksum verification failed in file "./${path}", block ${block}`;
      this.session.environment.notice({ severity: 'WARNING', message });
    }
  }

  #header(data: HeaderData): Task<void> {
    const mtime = new Date(this.session.environment.clock.wallMs());
    const header = new this.TarHeader({ type: 'File', mode: 0o600, size: 0, uid: 0, gid: 0, mtime, ...data });
    const block = Buffer.alloc(TAR_BLOCK);
    if (header.encode(block))
      throw new SqlError('program_limit_exceeded', `name too long for tar format: "${data.path}"`);
    return this.#data(block);
  }

  #pad(size: number): Task<void> {
    return this.#data(Buffer.alloc((TAR_BLOCK - (size % TAR_BLOCK)) % TAR_BLOCK));
  }

  #reportProgress(): Task<void> {
    const count = Buffer.alloc(8);
    count.writeBigUInt64BE(BigInt(this.sentBytes));
    return this.#message('p', count);
  }

  *#data(bytes: Buffer, checksum?: Checksum): Task<void> {
    const { clock } = this.session.environment;
    const { discards, bytesPerSecond } = this.options;
    checksum?.update(bytes);
    const step = Math.min(PIECE_BYTES, Math.ceil(bytesPerSecond / 8) || Infinity);
    for (let at = 0; at < bytes.length; at += step) {
      const piece = bytes.subarray(at, at + step);
      if (!discards) yield* this.#message('d', piece);
      this.sentBytes += piece.length;
      const aheadMs = bytesPerSecond && this.#startMs + (1000 * this.sentBytes) / bytesPerSecond - clock.monotonicMs();
      if (aheadMs > 0) yield* waitFor(sleep(clock, aheadMs), 'Timeout:BaseBackupThrottle');
    }
  }

  *#message(letter: string, body: Buffer): Task<void> {
    const backlog = this.session.client.copyData(Buffer.concat([Buffer.from(letter), body]));
    if (backlog) yield* waitFor(backlog, 'Client:ClientWrite');
  }
}
