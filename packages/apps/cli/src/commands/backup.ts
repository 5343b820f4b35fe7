/** Takes a base backup with its log, as tar files and a manifest: what `pg_basebackup -Ft -Xfetch` would write. */
import { randomBytes } from 'node:crypto';
import { type FileHandle, open } from 'node:fs/promises';
import { basename, join } from 'node:path';
import { ReplicationClient } from '@quintet/rpc';
import { DiskFileSystem, SerialQueue } from '@quintet/runtime';
import { ByteProgress, megabytes } from '../backups/byte-progress.ts';
import { claimEmptyFolder } from '../backups/empty-folder.ts';
import { MANIFEST_FILE } from '../backups/manifest-check.ts';
import { describeFailure, onStopSignals } from '../exit.ts';

export interface BackupFlags {
  readonly url: string;
  readonly label: string;
  /** In MB a second. */
  readonly maxRate?: number;
}

/** Writes each archive of the stream to a file of its name. The manifest comes last, and so vouches for the rest. */
class BackupWriter {
  #file: FileHandle | undefined;

  constructor(
    private readonly folder: string,
    private readonly progress: ByteProgress,
  ) {}

  async take(message: Buffer): Promise<void> {
    const [letter, body] = [message.toString('latin1', 0, 1), message.subarray(1)];
    if (letter === 'd') {
      await this.#file!.writeFile(body);
      this.progress.add(body.length);
    } else if (letter === 'n' || letter === 'm') {
      await this.close();
      const name = letter === 'm' ? MANIFEST_FILE : basename(body.toString('utf8', 0, body.indexOf(0)));
      this.#file = await open(join(this.folder, name), 'wx', 0o600);
    }
  }

  async close(): Promise<void> {
    await this.#file?.sync();
    await this.#file?.close();
    this.#file = undefined;
  }
}

export async function backup(folder: string, { url, label, maxRate }: BackupFlags): Promise<void> {
  const client = new ReplicationClient(url, 'quintet backup');
  const { host, port } = client.target;
  await client.connect().catch((error: unknown) => {
    throw new Error(`cannot connect to ${host}:${port}; see --url (${describeFailure(error)})`);
  });
  const progress = new ByteProgress('Copying');
  const [writer, writes] = [new BackupWriter(folder, progress), new SerialQueue()];
  let undo: (() => void) | undefined;
  const interrupt = (): void => client.close(new Error('the backup was interrupted'));
  onStopSignals(interrupt, interrupt);
  try {
    undo = claimEmptyFolder(folder);
    // It keeps the log until that has been sent, at the very end.
    await client.command(
      `CREATE_REPLICATION_SLOT backup_${randomBytes(6).toString('hex')} TEMPORARY PHYSICAL RESERVE_WAL`,
    );
    const options = [
      `LABEL '${label.replaceAll("'", "''")}'`,
      'PROGRESS',
      'WAL',
      'WAIT false',
      'TABLESPACE_MAP',
      "MANIFEST 'yes'",
    ];
    if (maxRate) options.push(`MAX_RATE ${maxRate * 1024}`);
    const rows = await client.command(`BASE_BACKUP (${options.join(', ')})`, {
      begin: (before) =>
        progress.start(before.slice(1).reduce((sum, [, , kilobytes]) => sum + Number(kilobytes) * 1024, 0)),
      data: (message) => writes.run(() => writer.take(message)),
    });
    await writes.run(() => writer.close());
    client.checkSound();
    await new DiskFileSystem(folder).syncFolder('');
    progress.stop();
    console.log(
      `Backed up ${megabytes(progress.done)} to ${folder}, with the log from ${rows[0]![0]} to ${rows.at(-1)![0]}.`,
    );
  } catch (error) {
    progress.stop();
    await writes.run(() => writer.close()).catch(() => undefined);
    undo?.();
    throw error;
  } finally {
    client.close();
  }
}
