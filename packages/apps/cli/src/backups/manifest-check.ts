/** Holds the files of a backup against its manifest, as they are unpacked. */
import { createHash } from 'node:crypto';
import { Transform } from 'node:stream';
import { crc32c } from '@quintet/format';

export const MANIFEST_FILE = 'backup_manifest';

interface ListedFile {
  readonly Path?: string;
  readonly 'Encoded-Path'?: string;
  readonly Size: number;
  readonly 'Checksum-Algorithm'?: string;
  readonly Checksum?: string;
}

export class ManifestCheck {
  readonly #unseen = new Map<string, ListedFile>();
  readonly #damaged: string[] = [];

  constructor(text: string) {
    const [, body, checksum] = /^(.*\n)"Manifest-Checksum": "(\w+)"\}\n$/s.exec(text) ?? [];
    if (
      createHash('sha256')
        .update(body ?? '')
        .digest('hex') !== checksum
    )
      throw new Error(`${MANIFEST_FILE} is damaged`);
    for (const file of (JSON.parse(text) as { Files: ListedFile[] }).Files) {
      this.#unseen.set(file.Path ?? Buffer.from(file['Encoded-Path']!, 'hex').toString(), file);
    }
  }

  /** A stream for a file's contents to pass. `path` is within the data folder. The log has checksums of its own. */
  watch(path: string): Transform | undefined {
    const listed = this.#unseen.get(path);
    if (!listed) return undefined;
    const algorithm = listed['Checksum-Algorithm'];
    const hash = algorithm && algorithm !== 'CRC32C' ? createHash(algorithm) : undefined;
    let [size, crc] = [0, 0];
    return new Transform({
      transform(chunk: Buffer, _encoding, pass) {
        size += chunk.length;
        if (hash) hash.update(chunk);
        else crc = crc32c(chunk, 0, chunk.length, crc);
        pass(null, chunk);
      },
      flush: (done) => {
        const checksum = (hash?.digest() ?? Buffer.from(Uint32Array.of(crc).buffer)).toString('hex');
        this.#unseen.delete(path);
        if (size !== listed.Size || (algorithm && checksum !== listed.Checksum)) this.#damaged.push(path);
        done();
      },
    });
  }

  finish(): void {
    const [damaged] = this.#damaged;
    const [missing] = this.#unseen.keys();
    if (damaged) throw new Error(`the backup is damaged: "${damaged}" does not match the manifest`);
    if (missing) throw new Error(`the backup is incomplete: it lacks "${missing}"`);
  }
}
