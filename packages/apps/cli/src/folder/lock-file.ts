/**
 * Keeps two processes from doing the same job in one folder. Node has no `flock`, so a lock is a file that names its
 * holder, and it is void once that process is gone. The file also says when the process started, since pids are
 * reused, and which folder it locks, since a folder can be copied with the file in it.
 */
import { randomUUID } from 'node:crypto';
import { linkSync, readFileSync, renameSync, rmSync, statSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { performance } from 'node:perf_hooks';
import { errorCodeOf, sleep, STATE_FOLDER, systemClock } from '@quintet/runtime';

const RETRY_MS = 25;
/** The children of a supervisor that was killed take a moment to notice. */
export const ORPHAN_PATIENCE_MS = 3000;

export type LockName = 'server' | 'wal' | 'storage';

export interface Holder {
  readonly pid: number;
  readonly started: string;
  readonly folder: string;
  readonly takenMs: number;
  /** The process is some program that has opened the folder, and no server that may be signalled. */
  readonly isLibrary?: boolean | undefined;
}

export interface LockOptions extends Pick<Holder, 'isLibrary'> {
  /** How long to wait for a holder that is on its way out. */
  readonly patienceMs?: number;
}

const held = new Set<string>();

function releaseAll(): void {
  for (const path of held) rmSync(path, { force: true });
}

/** Holds the lock until the result is called, or this process ends. */
export async function takeLock(data: string, name: LockName, options: LockOptions = {}): Promise<() => void> {
  const { patienceMs = 0, isLibrary } = options;
  const { pid } = process;
  const path = lockPath(data, name);
  const draft = `${path}.${randomUUID()}`;
  const takenMs = performance.timeOrigin + performance.now();
  const self: Holder = { pid, started: startOf(pid) ?? '', folder: identityOf(data), takenMs, isLibrary };
  const deadlineMs = systemClock.monotonicMs() + patienceMs;
  try {
    for (;;) {
      writeFileSync(draft, JSON.stringify(self), { mode: 0o600 });
      // Unlike an exclusive create, a link makes the name appear with its contents.
      if (succeeds(() => linkSync(draft, path), 'EEXIST')) break;
      const contents = contentsOf(path);
      const holder = liveHolder(data, contents);
      if (!holder) removeStale(path, contents, draft);
      else if (systemClock.monotonicMs() < deadlineMs) await sleep(systemClock, RETRY_MS);
      else throw new Error(`the data folder "${data}" is in use by another server (pid ${holder.pid})`);
    }
  } finally {
    rmSync(draft, { force: true });
  }
  if (held.size === 0) process.on('exit', releaseAll);
  held.add(path);
  return () => {
    rmSync(path, { force: true });
    held.delete(path);
    if (held.size === 0) process.off('exit', releaseAll);
  };
}

export function lockHolder(data: string, name: LockName): Holder | undefined {
  return liveHolder(data, contentsOf(lockPath(data, name)));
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

function liveHolder(data: string, contents: string): Holder | undefined {
  let holder: Holder;
  try {
    holder = JSON.parse(contents) as Holder;
  } catch {
    // A loss of power can leave the file empty.
    return undefined;
  }
  const { pid, started, folder, takenMs } = holder;
  // Where the system does not say when a process started, this one at least knows that of itself.
  if (started === '' && pid === process.pid && !(takenMs >= performance.timeOrigin)) return undefined;
  return folder === identityOf(data) && startOf(pid) === started ? holder : undefined;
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
