import { spawn } from 'node:child_process';
import type { Lifetime } from '../time/lifetime.ts';

const KEPT_OUTPUT_CHARACTERS = 2000;

export interface CommandOutcome {
  /** As a shell gives it: above 128 for a signal. */
  readonly status: number;
  /** The end of what it wrote to its standard error. */
  readonly complaint: string;
}

/** Runs an administrator's command, such as `archive_command`. It is ended with `lifetime`, and so are its children. */
export function runShellCommand(command: string, folder: string, lifetime: Lifetime): Promise<CommandOutcome> {
  return new Promise((resolve) => {
    const child = spawn('/bin/sh', ['-c', command], {
      cwd: folder,
      detached: true,
      stdio: ['ignore', 'ignore', 'pipe'],
    });
    const kill = (): void => {
      try {
        process.kill(-child.pid!, 'SIGTERM');
      } catch {
        // It has ended by itself.
      }
    };
    const forget = lifetime.onEnd(kill);
    let complaint = '';
    const finish = (status: number): void => {
      forget();
      child.stderr.destroy();
      resolve({ status, complaint: complaint.trim() });
    };
    child.stderr.on(
      'data',
      (chunk: Buffer) => (complaint = (complaint + chunk.toString()).slice(-KEPT_OUTPUT_CHARACTERS)),
    );
    child.on('error', (error) => ((complaint = error.message), finish(127)));
    // A command that has left a helper in the background never closes its pipe.
    child.on('exit', (code) => setImmediate(finish, code ?? 129));
  });
}
