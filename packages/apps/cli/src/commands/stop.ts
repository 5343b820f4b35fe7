import { sleep, systemClock } from '@quintet/runtime';
import { exitWith, STOP_SIGNALS, type StopMode } from '../exit.ts';
import { lockHolder } from '../folder/lock-file.ts';

const POLL_MS = 25;

/** Signals the server on a folder, and waits until it and its services have let go of the folder. */
export async function stop(data: string, mode: StopMode, timeoutSeconds: number): Promise<void> {
  const { pid, isLibrary } = lockHolder(data, 'server') ?? exitWith(`no server is running on "${data}"`);
  if (isLibrary) exitWith(`"${data}" is open inside another program (pid ${pid}), which must close it itself`);
  process.kill(pid, STOP_SIGNALS[mode]);
  const deadlineMs = systemClock.monotonicMs() + timeoutSeconds * 1000;
  while ((['server', 'wal', 'storage'] as const).some((name) => lockHolder(data, name) !== undefined)) {
    if (systemClock.monotonicMs() > deadlineMs) exitWith(`the server is still shutting down after ${timeoutSeconds} s`);
    await sleep(systemClock, POLL_MS);
  }
  console.log('Quintet has stopped');
}
