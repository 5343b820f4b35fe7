/** Verifies every page of every relation as it lies in its file, whatever the caches hold. */
import { BLOCKS_PER_SEGMENT, isSoundPage, PAGE_SIZE, pageOver, relationOfFile, VERSION_FOLDER } from '@quintet/format';
import type { FileSystem } from '@quintet/runtime';
import type pg from 'pg';
import type { CheckReport } from './check-report.ts';

/** Storage reads this much in one turn, so no page is seen half written. */
const READ_BYTES = 1024 * 1024;
const MAX_FINDINGS_PER_FILE = 100;

/** Files come and go meanwhile, so one that is missing reads as empty. */
export interface PageFiles {
  list(folder: string): Promise<string[]>;
  read(path: string, offset: number, length: number): Promise<Buffer>;
}

export function filesOf(files: FileSystem): PageFiles {
  return {
    list: (folder) => files.list(folder),
    async read(path, offset, length) {
      const [file, bytes] = [await files.open(path), Buffer.alloc(length)];
      return bytes.subarray(0, (await file?.read(bytes, offset).finally(() => file.close())) ?? 0);
    },
  };
}

/** Those of a running server, wherever its storage is. */
export function filesBehind(client: pg.Client): PageFiles {
  const column = async (text: string, ...values: unknown[]): Promise<string[]> =>
    (await client.query<{ value: string }>(text, values)).rows.map(({ value }) => value);
  return {
    list: (folder) => column('SELECT pg_ls_dir($1, true, false) AS value', folder),
    async read(...place) {
      const [text] = await column("SELECT encode(pg_read_binary_file($1, $2, $3, true), 'base64') AS value", ...place);
      return Buffer.from(text ?? '', 'base64');
    },
  };
}

/** Returns the paths of the files. */
export async function checkPages(files: PageFiles, report: CheckReport): Promise<Set<string>> {
  const numbered = async (folder: string): Promise<string[]> =>
    (await files.list(folder)).filter((name) => /^\d+$/.test(name)).map((name) => `${folder}/${name}`);
  const folders = ['global', ...(await numbered('base'))];
  for (const link of await numbered('pg_tblspc')) folders.push(...(await numbered(`${link}/${VERSION_FOLDER}`)));

  const paths = new Set<string>();
  for (const folder of folders) {
    for (const name of await files.list(folder)) {
      if (relationOfFile(name) === undefined) continue;
      paths.add(`${folder}/${name}`);
      await checkFile(files, `${folder}/${name}`, report);
    }
  }
  return paths;
}

async function checkFile(files: PageFiles, path: string, { checked, findings }: CheckReport): Promise<void> {
  let block = Number(/\.(\d+)$/.exec(path)?.[1] ?? 0) * BLOCKS_PER_SEGMENT;
  let unsound = 0;
  checked.files++;
  for (let offset = 0, isWhole = true; isWhole; offset += READ_BYTES) {
    const bytes = await files.read(path, offset, READ_BYTES);
    for (let at = 0; at + PAGE_SIZE <= bytes.length; at += PAGE_SIZE, block++) {
      checked.pages++;
      if (!isSoundPage(pageOver(bytes.subarray(at, at + PAGE_SIZE)), block) && ++unsound <= MAX_FINDINGS_PER_FILE)
        findings.push({ kind: 'checksum', path, block, message: 'the page fails verification' });
    }
    if (bytes.length % PAGE_SIZE !== 0)
      findings.push({ kind: 'file', path, block, message: 'the file ends within the page' });
    isWhole = bytes.length === READ_BYTES;
  }
  if (unsound > MAX_FINDINGS_PER_FILE)
    findings.push({
      kind: 'checksum',
      path,
      message: `${unsound - MAX_FINDINGS_PER_FILE} more pages fail verification`,
    });
}
