/** `backup_manifest`: each file's size and checksum, and the log that the backup needs. `pg_verifybackup` reads it. */
import { createHash } from 'node:crypto';
import { type BackupPoint, crc32c, formatLsn, type History } from '@quintet/format';

export const MANIFEST_CHECKSUMS = ['CRC32C', 'NONE', 'SHA224', 'SHA256', 'SHA384', 'SHA512'] as const;
type Algorithm = (typeof MANIFEST_CHECKSUMS)[number];

export interface Checksum {
  update(bytes: Buffer): unknown;
  digest(): Buffer;
}

function crcChecksum(): Checksum {
  let crc = 0;
  return {
    update: (bytes) => (crc = crc32c(bytes, 0, bytes.length, crc)),
    digest: () => Buffer.from(Uint32Array.of(crc).buffer),
  };
}

export class BackupManifest {
  readonly #files: string[] = [];

  constructor(
    private readonly algorithm: Algorithm,
    private readonly encodesPaths: boolean,
  ) {}

  newChecksum(): Checksum | undefined {
    if (this.algorithm === 'NONE') return undefined;
    return this.algorithm === 'CRC32C' ? crcChecksum() : createHash(this.algorithm);
  }

  add(path: string, size: number, modifiedMs: number, checksum: Checksum | undefined): void {
    this.#files.push(
      JSON.stringify({
        ...(this.encodesPaths ? { 'Encoded-Path': Buffer.from(path).toString('hex') } : { Path: path }),
        Size: size,
        'Last-Modified': `${new Date(modifiedMs).toISOString().slice(0, 19).replace('T', ' ')} GMT`,
        ...(checksum && { 'Checksum-Algorithm': this.algorithm, Checksum: checksum.digest().toString('hex') }),
      }),
    );
  }

  /** The last line holds the checksum of all the others. */
  finish(history: History, start: BackupPoint, stop: BackupPoint): Buffer {
    const ranges = history.flatMap(({ id, beginLsn }, index) => {
      if (id < start.timeline || id > stop.timeline) return [];
      const endLsn = id === stop.timeline ? stop.lsn : history[index + 1]!.beginLsn;
      return JSON.stringify({
        Timeline: id,
        'Start-LSN': formatLsn(Math.max(beginLsn, start.lsn)),
        'End-LSN': formatLsn(endLsn),
      });
    });
    const lines = ['{ "PostgreSQL-Backup-Manifest-Version": 1,', '"Files": [', this.#files.join(',\n'), '],'];
    const text = [...lines, '"WAL-Ranges": [', ranges.join(',\n'), '],', ''].join('\n');
    return Buffer.from(`${text}"Manifest-Checksum": "${createHash('sha256').update(text).digest('hex')}"}\n`);
  }
}
