/** A server with faults enabled, in a temporary folder, which this process stops when it exits. */
import { type ChildProcess, spawn } from 'node:child_process';
import { once } from 'node:events';
import { appendFileSync, mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { createInterface } from 'node:readline';

/** A line of the server's log. */
export interface LogEntry {
  readonly level: string;
  readonly msg: string;
  readonly service?: string;
  readonly err?: { readonly message: string };
}

export class ThrowawayServer {
  readonly folder = mkdtempSync(join(tmpdir(), 'quintet-chaos-'));
  readonly data = join(this.folder, 'data');
  /** Resolves with its URL. */
  readonly ready: Promise<string>;
  readonly #child: ChildProcess;
  readonly #closed: Promise<unknown>;

  constructor(settings: readonly string[], hear: (entry: LogEntry) => void) {
    const flags = ['--data', this.data, '--port', '0', '--faults', ...settings.flatMap((setting) => ['-c', setting])];
    const child = spawn(process.execPath, [process.argv[1]!, 'start', ...flags], { stdio: ['ignore', 'pipe', 'pipe'] });
    this.#child = child;
    this.#closed = once(child, 'close');
    process.on('exit', () => child.kill('SIGQUIT'));

    let lastLine = '';
    createInterface(child.stderr).on('line', (line) => {
      appendFileSync(join(this.folder, 'server.log'), `${(lastLine = line)}\n`);
      if (line.startsWith('{"level"') && line.endsWith('}')) hear(JSON.parse(line) as LogEntry);
    });
    this.ready = new Promise((resolve, reject) => {
      createInterface(child.stdout).once('line', (line) => resolve(line.slice(line.indexOf('postgres://'))));
      void this.#closed.then(() => reject(new Error(lastLine.replace(/^quintet: /, ''))));
    });
  }

  async stop(): Promise<void> {
    this.#child.kill('SIGQUIT');
    await this.#closed;
  }

  async remove(): Promise<void> {
    await this.stop();
    rmSync(this.folder, { recursive: true, force: true });
  }
}
