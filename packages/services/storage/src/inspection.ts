/** Looking at the data folder, for SQL functions such as `pg_ls_dir` and for the frontend's own housekeeping. */
import { VERSION_FOLDER } from '@quintet/format';
import { type HandlersOf, LocationState, RpcError, Status, type StorageServiceDefinition } from '@quintet/rpc';
import { describeFolder, type FileSystem } from '@quintet/runtime';

const MAX_READ_BYTES = 1024 * 1024;

type Inspection = Pick<
  HandlersOf<typeof StorageServiceDefinition>,
  'statFile' | 'listFolder' | 'readFile' | 'checkLocation'
>;

function inside(path: string): string {
  const parts = path.split('/').filter((part) => part !== '' && part !== '.');
  if (path.startsWith('/') || parts.includes('..')) {
    throw new RpcError(Status.invalidArgument, 'path must be in or below the data directory');
  }
  return parts.join('/');
}

async function stateOf(files: FileSystem, location: string): Promise<LocationState> {
  const facts = await files.stat(location);
  if (!facts) return LocationState.LOCATION_STATE_MISSING;
  if (!facts.isFolder) return LocationState.LOCATION_STATE_NOT_A_FOLDER;
  if (await files.stat(`${location}/${VERSION_FOLDER}`)) return LocationState.LOCATION_STATE_IN_USE;
  try {
    // Replay could not report a failure, so it is tried out now.
    await files.makeFolder(`${location}/${VERSION_FOLDER}`);
    await files.removeFolder(`${location}/${VERSION_FOLDER}`);
    return LocationState.LOCATION_STATE_USABLE;
  } catch {
    return LocationState.LOCATION_STATE_NOT_WRITABLE;
  }
}

export function inspectionOf(files: FileSystem): Inspection {
  return {
    statFile: async ({ path }) => ({ facts: await files.stat(inside(path)) }),
    listFolder: async ({ path }) => ({ entries: await describeFolder(files, inside(path)) }),
    async readFile({ path, offset, length }) {
      const bytes = Buffer.alloc(Math.min(length, MAX_READ_BYTES));
      const file = await files.open(inside(path));
      try {
        return { bytes: bytes.subarray(0, (await file?.read(bytes, offset)) ?? 0) };
      } finally {
        await file?.close();
      }
    },
    async checkLocation({ location }) {
      if (!location.startsWith('/')) throw new RpcError(Status.invalidArgument, 'a location is an absolute path');
      return { state: await stateOf(files, location) };
    },
  };
}
