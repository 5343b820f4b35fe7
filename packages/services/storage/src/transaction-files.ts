/** Where txn's pages and its prepared transactions lie in the data folder. */
import { keepsSegment, PAGE_SIZE, type PageSpan, SLRU_PAGES_PER_SEGMENT } from '@quintet/format';
import { RpcError, SlruKind, Status } from '@quintet/rpc';
import { type FileSystem, readWholeFile, replaceFile } from '@quintet/runtime';

const SLRU_FOLDERS: Readonly<Partial<Record<SlruKind, string>>> = {
  [SlruKind.SLRU_KIND_COMMIT_LOG]: 'pg_xact',
  [SlruKind.SLRU_KIND_MULTIXACT_OFFSETS]: 'pg_multixact/offsets',
  [SlruKind.SLRU_KIND_MULTIXACT_MEMBERS]: 'pg_multixact/members',
};
const PREPARED_FOLDER = 'pg_twophase';

/** By transaction id. */
type StateFiles = Record<number, Buffer>;

function hexName(number: number, digits: number): string {
  return number.toString(16).toUpperCase().padStart(digits, '0');
}

function slruFolder(kind: SlruKind): string {
  const folder = SLRU_FOLDERS[kind];
  if (!folder) throw new RpcError(Status.invalidArgument, `there is no kind of page ${kind}`);
  return folder;
}

export function slruPath(kind: SlruKind, pageNumber: number): string {
  return `${slruFolder(kind)}/${hexName(Math.floor(pageNumber / SLRU_PAGES_PER_SEGMENT), 4)}`;
}

/** The paths of the segments that have none of the `kept` pages. */
export async function segmentsOutside(files: FileSystem, kind: SlruKind, kept: PageSpan): Promise<string[]> {
  const folder = slruFolder(kind);
  return (await files.list(folder))
    .filter((name) => /^[\dA-F]{4,5}$/.test(name) && !keepsSegment(kept, parseInt(name, 16)))
    .map((name) => `${folder}/${name}`);
}

export function slruPosition(pageNumber: number): number {
  return (pageNumber % SLRU_PAGES_PER_SEGMENT) * PAGE_SIZE;
}

export async function readStateFiles(files: FileSystem): Promise<StateFiles> {
  const found: StateFiles = {};
  for (const name of await files.list(PREPARED_FOLDER)) {
    // Any other name is a draft that a crash left behind.
    if (/^[\dA-F]{8}$/.test(name))
      found[parseInt(name, 16)] = (await readWholeFile(files, `${PREPARED_FOLDER}/${name}`))!;
  }
  return found;
}

/** Empty contents remove a file. */
export async function writeStateFiles(files: FileSystem, changes: Readonly<Record<number, Uint8Array>>): Promise<void> {
  await files.makeFolder(PREPARED_FOLDER);
  await files.syncFolder('');
  for (const [xid, contents] of Object.entries(changes)) {
    const path = `${PREPARED_FOLDER}/${hexName(Number(xid), 8)}`;
    await (contents.length > 0 ? replaceFile(files, path, contents) : files.remove(path));
  }
  await files.syncFolder(PREPARED_FOLDER);
}
