import { sleep, systemClock } from '@quintet/runtime';
import { exitWith } from '../exit.ts';
import { lockHolder } from '../folder/lock-file.ts';
import { readReloadReport } from '../folder/reload-report.ts';

const POLL_MS = 25;
const PATIENCE_MS = 30_000;

/** Signals the server on a folder, or in a container its wal, and prints what came of it. */
export async function reload(data: string): Promise<void> {
  const { pid, isLibrary } =
    lockHolder(data, 'server') ?? lockHolder(data, 'wal') ?? exitWith(`no server is running on "${data}"`);
  if (isLibrary) exitWith(`"${data}" is open inside another program (pid ${pid}), which can call pg_reload_conf()`);
  const askedMs = Date.now();
  process.kill(pid, 'SIGHUP');
  for (; Date.now() < askedMs + PATIENCE_MS; await sleep(systemClock, POLL_MS)) {
    const report = readReloadReport(data);
    if (!report || report.startedMs < askedMs) continue;
    for (const note of report.notes) console.log(note);
    if (report.problems.length > 0) exitWith(report.problems.join('\n'));
    return console.log('Quintet has reloaded its configuration');
  }
  exitWith('wal has not answered, and will reload when it can');
}
