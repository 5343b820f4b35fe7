import { pipeline } from 'node:stream/promises';
import pg from 'pg';
import copyStreams from 'pg-copy-streams';
import { describeFailure } from '../exit.ts';
import { HELP, type Lookup, lookupsFor } from './backslash-commands.ts';
import { type Statement, StatementBuffer } from './statement-buffer.ts';
import { formatTable } from './table.ts';

/** Values are shown as the server writes them. */
const AS_TEXT = { getTypeParser: () => (text: string) => text };

/** Gives the next line, or undefined at the end. A terminal shows the prompt first. */
export type ReadLine = (prompt: string) => Promise<string | undefined>;

interface Report {
  readonly severity?: string | undefined;
  readonly message?: string | undefined;
  readonly code?: string | undefined;
  readonly detail?: string | undefined;
  readonly hint?: string | undefined;
}

/** One session of `quintet sql`. */
export class Shell {
  #pid = 0;
  #tag = '';
  #isBusy = false;
  #isLost = false;

  static async connect(target: pg.ClientConfig): Promise<Shell> {
    const shell = new Shell(target, new pg.Client({ ...target, types: AS_TEXT }), await StatementBuffer.create());
    try {
      await shell.client.connect();
    } catch (error) {
      const { host, port } = shell.client;
      throw new Error(`cannot connect to ${host}:${port}: ${describeFailure(error) || 'nothing answers'}`, {
        cause: error,
      });
    }
    return shell;
  }

  private constructor(
    private readonly target: pg.ClientConfig,
    private readonly client: pg.Client,
    private readonly buffer: StatementBuffer,
  ) {
    client.on('notice', printReport).on('error', () => (this.#isLost = true));
    client.connection.on('backendKeyData', ({ processID }: { processID: number }) => (this.#pid = processID));
    // A result keeps only the first word of its tag.
    client.connection.on('commandComplete', ({ text }: { text: string }) => (this.#tag = text));
    client.on('notification', ({ channel, payload }) => console.log(`Notification on "${channel}": ${payload}`));
  }

  /** Resolves with whether it reached the end of the input. A script stops at its first error. */
  async run(read: ReadLine, isScript: boolean): Promise<boolean> {
    const { buffer } = this;
    for (;;) {
      const line = await read(`${this.client.database}${isScript || buffer.isEmpty ? '=>' : '->'} `);
      const isBackslash = line?.trimStart().startsWith('\\') && buffer.isEmpty;
      if (isBackslash && line!.trim() === '\\q') return true;
      const steps = isBackslash
        ? [() => this.#obey(line!)]
        : (line === undefined ? buffer.flush() : buffer.add(line)).map((each) => () => this.#execute(each, read));
      for (const step of steps) if (!(await this.#attempt(step)) && (isScript || this.#isLost)) return false;
      if (line === undefined) return true;
    }
  }

  /** Cancels the statement that is running, or forgets the one that is being typed. */
  async interrupt(): Promise<void> {
    if (!this.#isBusy) return void this.buffer.flush();
    const canceller = new pg.Client(this.target);
    await canceller.connect();
    await canceller.query('SELECT pg_cancel_backend($1)', [this.#pid]).finally(() => canceller.end());
  }

  close(): Promise<void> {
    return this.client.end();
  }

  async #attempt(step: () => Promise<void>): Promise<boolean> {
    this.#isBusy = true;
    try {
      await step();
      return true;
    } catch (error) {
      printReport(error instanceof pg.DatabaseError ? error : { message: describeFailure(error) });
      return false;
    } finally {
      this.#isBusy = false;
    }
  }

  async #obey(line: string): Promise<void> {
    if (line.trim() === '\\?') return console.log(HELP);
    for (const lookup of lookupsFor(line)) await this.#print(lookup);
  }

  async #execute({ text, copy }: Statement, read: ReadLine): Promise<void> {
    if (!copy) return this.#print({ text });
    if (copy === 'out') return pipeline(this.client.query(copyStreams.to(text)), process.stdout, { end: false });
    const target = this.client.query(copyStreams.from(text));
    // No line is read before the server has agreed, or a COPY that it refuses would swallow the next one typed.
    await new Promise((resolve, reject) => {
      const refused = (error: Error): void => (this.client.connection.off('copyInResponse', resolve), reject(error));
      this.client.connection.once('copyInResponse', resolve);
      target.once('error', refused);
    });
    async function* data(): AsyncIterable<string> {
      for (let line; (line = await read('>> ')) !== undefined && line !== '\\.';) yield `${line}\n`;
    }
    await pipeline(data, target);
    console.log(this.#tag);
  }

  async #print({ text, values, isOptional }: Lookup): Promise<void> {
    this.#tag = '';
    const { fields, rows } = await this.client.query<(string | null)[]>({ text, values, rowMode: 'array' });
    if (fields.length === 0 && this.#tag) console.log(this.#tag);
    else if (fields.length > 0 && (rows.length > 0 || !isOptional)) console.log(formatTable(fields, rows));
  }
}

function printReport({ severity = 'ERROR', message, code, detail, hint }: Report): void {
  console.error(`${severity}: ${message}${code && /ERROR|FATAL/.test(severity) ? ` (${code})` : ''}`);
  if (detail) console.error(`DETAIL: ${detail}`);
  if (hint) console.error(`HINT: ${hint}`);
}
