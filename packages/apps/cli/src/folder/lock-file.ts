/**
 * Keeps two processes from doing the same job in one folder. Node has no `flock`, so a lock is a file that names its
 * holder, and it is void once that process is gone. The file also says when the process started, since pids are
 * reused, and which folder it locks, since a folder can be copied with the file in it.
 */
import { linkSync, readFileSync, renameSync, rmSync, statSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { errorCodeOf, sleep, STATE_FOLDER, systemClock } from '@quintet/runtime';

const RETRY_MS = 25;
/** The children of a supervisor that was killed take a moment to notice. */
export const ORPHAN_PATIENCE_MS = 3000;

export type LockName = 'server' | 'wal' | 'storage';

interface Holder {
  readonly pid: number;
  readonly started: string;
  readonly folder: string;
}

/** Holds the lock until this process ends. Waits up to `patienceMs` for a holder that is on its way out. */
export async function takeLock(data: string, name: LockName, patienceMs = 0): Promise<void> {
  const path = lockPath(data, name);
  const draft = `${path}.${process.pid}`;
  const self: Holder = { pid: process.pid, started: startOf(process.pid) ?? '', folder: identityOf(data) };
  const deadlineMs = systemClock.monotonicMs() + patienceMs;
  try {
    for (;;) {
      writeFileSync(draft, JSON.stringify(self));
      // Unlike an exclusive create, a link makes the name appear with its contents.
      if (succeeds(() => linkSync(draft, path), 'EEXIST')) break;
      const contents = contentsOf(path);
      const pid = livePid(data, contents);
      if (pid === undefined) removeStale(path, contents, draft);
      else if (systemClock.monotonicMs() < deadlineMs) await sleep(systemClock, RETRY_MS);
      else throw new Error(`the data folder "${data}" is in use by another server (pid ${pid})`);
    }
  } finally {
    rmSync(draft, { force: true });
  }
  process.on('exit', () => rmSync(path, { force: true }));
}

export function lockHolder(data: string, name: LockName): number | undefined {
  return livePid(data, contentsOf(lockPath(data, name)));
}

function lockPath(data: string, name: LockName): string {
  return join(data, STATE_FOLDER, `${name}.pid`);
}

/** Another starter may have replaced the stale file since it was read. That one's lock is put back. */
function removeStale(path: string, staleContents: string, scratch: string): void {
  if (!succeeds(() => renameSync(path, scratch), 'ENOENT')) return;
  if (contentsOf(scratch) !== staleContents) succeeds(() => linkSync(scratch, path), 'EEXIST');
  rmSync(scratch);
}

function livePid(data: string, contents: string): number | undefined {
  let holder: Holder;
  try {
    holder = JSON.parse(contents) as Holder;
  } catch {
    // A loss of power can leave the file empty.
    return undefined;
  }
  const { pid, started, folder } = holder;
  return pid !== process.pid && folder === identityOf(data) && startOf(pid) === started ? pid : undefined;
}

/** Undefined if there is no such process. Empty where the system does not say when it started. */
function startOf(pid: number): string | undefined {
  if (process.platform !== 'linux') return succeeds(() => process.kill(pid, 0), 'ESRCH', 'EPERM') ? '' : undefined;
  const stat = contentsOf(`/proc/${pid}/stat`);
  const fields = stat.slice(stat.lastIndexOf(')') + 2).split(' ');
  const isZombie = fields[0] === 'Z';
  return stat === '' || isZombie ? undefined : `${contentsOf('/proc/sys/kernel/random/boot_id').trim()}/${fields[19]}`;
}

function identityOf(folder: string): string {
  const { dev, ino } = statSync(folder, { bigint: true });
  return `${dev}/${ino}`;
}

function contentsOf(path: string): string {
  let contents = '';
  succeeds(() => (contents = readFileSync(path, 'utf8')), 'ENOENT', 'ENOTDIR', 'ESRCH');
  return contents;
}

function succeeds(action: () => unknown, ...expectedCodes: string[]): boolean {
  try {
    action();
    return true;
  } catch (error) {
    if (expectedCodes.includes(errorCodeOf(error) ?? '')) return false;
    throw error;
  }
}
