/** Runs the built command, as a user would, for tests and benchmarks. */
import { type ChildProcess, spawn } from 'node:child_process';
import { once } from 'node:events';
import { mkdtempSync, readFileSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { fileURLToPath } from 'node:url';
import pg from 'pg';

// A bundled program lies beside its own source, at any depth under `packages`.
export const PROJECT_ROOT = fileURLToPath(import.meta.url).replace(/packages\/testing\/.*$/, '');
const COMMAND = join(PROJECT_ROOT, 'dist/quintet.js');
const PATIENCE_MS = 50_000;

export interface ServiceStatus {
  readonly name: string;
  readonly pid: number;
  readonly address: string;
  readonly healthy: boolean;
  readonly port?: number;
}

export interface ServerOptions {
  /** By default a new temporary folder, which `dispose` removes. */
  readonly data?: string;
  /** By default a free one. */
  readonly port?: number;
  readonly embedded?: boolean;
  readonly readers?: number;
  /** For a start that has much to replay. */
  readonly patienceMs?: number;
  readonly settings?: Readonly<Record<string, string | number>>;
  readonly env?: Readonly<Record<string, string>>;
}

export function temporaryFolder(): string {
  return mkdtempSync(join(tmpdir(), 'quintet-test-'));
}

/** Polls until `probe` gives something truthy. */
export async function eventually<T>(
  probe: () => T | Promise<T>,
  what: string,
  patienceMs = PATIENCE_MS,
): Promise<NonNullable<T>> {
  for (const deadline = Date.now() + patienceMs; Date.now() < deadline; await sleep(10)) {
    const result = await probe();
    if (result) return result;
  }
  throw new Error(`gave up waiting for ${what}`);
}

/** A child process, with all that it has printed. */
export class Program {
  stdout = '';
  stderr = '';
  /** Resolves with the exit code, which is null after a signal. */
  readonly exited: Promise<number | null>;
  readonly #child: ChildProcess;

  constructor(command: string, args: readonly string[], env: ServerOptions['env'] = {}) {
    this.#child = spawn(command, args, { env: { ...process.env, ...env }, stdio: ['ignore', 'pipe', 'pipe'] });
    this.#child.stdout!.on('data', (chunk: Buffer) => (this.stdout += chunk.toString()));
    this.#child.stderr!.on('data', (chunk: Buffer) => (this.stderr += chunk.toString()));
    this.exited = once(this.#child, 'close').then(([code]) => code as number | null);
  }

  get pid(): number {
    return this.#child.pid!;
  }

  get running(): boolean {
    return this.#child.exitCode === null && this.#child.signalCode === null;
  }

  /** Waits for `pattern` on standard output. */
  printed(pattern: RegExp, patienceMs?: number): Promise<RegExpExecArray> {
    return eventually(
      async () => {
        if (!this.running) await this.exited;
        const match = pattern.exec(this.stdout);
        if (!match && !this.running) throw new Error(`the program ended early: ${this.stderr}`);
        return match;
      },
      String(pattern),
      patienceMs,
    );
  }

  /** Gives standard output, and throws unless the exit code is zero. */
  async output(): Promise<string> {
    const code = await this.exited;
    if (code !== 0) throw new Error(`${this.#child.spawnargs.join(' ')} exited with ${code}: ${this.stderr}`);
    return this.stdout;
  }

  stop(signal: NodeJS.Signals = 'SIGINT'): Promise<number | null> {
    this.#child.kill(signal);
    return this.exited;
  }
}

export function quintet(args: readonly string[], env?: ServerOptions['env']): Program {
  return new Program(process.execPath, [COMMAND, ...args], env);
}

export async function startServer(options: ServerOptions = {}): Promise<ServerProcess> {
  const { data = temporaryFolder(), port = 0, embedded, readers, settings = {}, env } = options;
  const flags = Object.entries(settings).flatMap(([name, value]) => ['-c', `${name}=${value}`]);
  if (embedded) flags.push('--embedded');
  if (readers) flags.push('--readers', String(readers));
  const program = quintet(['start', '--data', data, '--port', String(port), ...flags], env);
  try {
    const [url] = await program.printed(/postgres:\/\/\S+(?=\n)/, options.patienceMs);
    return new ServerProcess(program, data, url);
  } catch (error) {
    await program.stop('SIGQUIT');
    if (!options.data) rmSync(data, { recursive: true, force: true });
    throw error;
  }
}

export class ServerProcess {
  readonly port: number;

  constructor(
    readonly program: Program,
    readonly data: string,
    readonly url: string,
  ) {
    this.port = Number(new URL(url).port);
  }

  /** A lost connection shows as the failure of its next query. */
  async connect(): Promise<pg.Client> {
    const client = new pg.Client(this.url).on('error', () => undefined);
    await client.connect();
    return client;
  }

  /** Runs `sql` on a connection of its own, and gives the rows of its last statement. */
  async query(sql: string, parameters?: unknown[]): Promise<Record<string, unknown>[]> {
    const client = await this.connect();
    try {
      return [await client.query(sql, parameters)].flat().at(-1)!.rows as Record<string, unknown>[];
    } finally {
      await client.end();
    }
  }

  async status(): Promise<ServiceStatus[]> {
    const output = await quintet(['status', '--data', this.data, '--json']).output();
    return (JSON.parse(output) as { services: ServiceStatus[] }).services;
  }

  /** As `status`, without health. Running that command would take the processor away from the services. */
  roster(): ServiceStatus[] {
    return JSON.parse(readFileSync(join(this.data, 'quintet/services.json'), 'utf8')) as ServiceStatus[];
  }

  /** The same server, as its readers' clients see it. */
  readers(): ServerProcess[] {
    const ports = this.roster().flatMap(({ name, port }) => (name === 'reader' ? port! : []));
    return ports.map(
      (port) => new ServerProcess(this.program, this.data, this.url.replace(`:${this.port}/`, `:${port}/`)),
    );
  }

  /** Kills services with SIGKILL, and waits until all five are up again. */
  async crash(...names: string[]): Promise<void> {
    const victims = this.roster()
      .filter(({ name }) => names.includes(name))
      .map(({ pid }) => pid);
    for (const pid of victims) process.kill(pid, 'SIGKILL');
    const isBack = ({ address, pid }: ServiceStatus): boolean => Boolean(address) && !victims.includes(pid);
    await eventually(() => this.roster().every(isBack), `${names.join(', ')} to restart`);
  }

  /** Stops at once, and removes the folder. */
  async dispose(): Promise<void> {
    await this.program.stop('SIGQUIT');
    rmSync(this.data, { recursive: true, force: true });
  }
}
