import { open } from 'node:fs/promises';
import { createInterface } from 'node:readline';
import { Readable } from 'node:stream';
import { describeFailure } from '../exit.ts';
import { type ReadLine, Shell } from '../shell/shell.ts';

export interface SqlOptions {
  readonly url: string;
  readonly data?: string;
  readonly memory?: boolean;
  readonly command?: readonly string[];
  readonly file?: readonly string[];
}

/** Resolves with whether all went well. */
export async function sql(options: SqlOptions): Promise<boolean> {
  const { data, memory, command = [], file = [] } = options;
  const scripts = command.map((text) => Readable.from([text]));
  for (const path of file) scripts.push((await open(path)).createReadStream());
  const isEmbedded = data !== undefined || memory;
  const db = isEmbedded ? await (await import('../shell/own-server.ts')).openOwnServer(data) : undefined;
  try {
    const shell = await Shell.connect(db?.target ?? { connectionString: options.url });
    const isTyped = scripts.length === 0 && process.stdin.isTTY;
    const work = isTyped ? converse(shell) : runScripts(shell, scripts.length > 0 ? scripts : [process.stdin]);
    return await work.finally(() => shell.close());
  } finally {
    await db?.close();
  }
}

async function runScripts(shell: Shell, inputs: readonly Readable[]): Promise<boolean> {
  for (const input of inputs) if (!(await runScript(shell, input))) return false;
  return true;
}

function runScript(shell: Shell, input: Readable): Promise<boolean> {
  const reader = createInterface({ input, crlfDelay: Infinity });
  const lines = reader[Symbol.asyncIterator]();
  return shell.run(async () => (await lines.next()).value as string | undefined, true).finally(() => input.destroy());
}

function converse(shell: Shell): Promise<boolean> {
  const terminal = createInterface({ input: process.stdin, output: process.stdout, historySize: 1000 });
  const lines = terminal[Symbol.asyncIterator]();
  let isAsking = false;
  let isClosed = false;
  const read: ReadLine = async (prompt) => {
    terminal.setPrompt(prompt);
    if (!isClosed) terminal.prompt();
    isAsking = true;
    const { value } = await lines.next();
    isAsking = false;
    return value as string | undefined;
  };
  terminal.on('close', () => (isClosed = true));
  terminal.on('SIGINT', () => {
    shell.interrupt().catch((error: unknown) => console.error(`could not cancel: ${describeFailure(error)}`));
    if (!isAsking) return;
    // Erases the line and enters it, which brings a fresh prompt.
    for (const name of ['e', 'u']) terminal.write(null, { ctrl: true, name });
    terminal.write('\n');
  });
  console.log('Type \\? for help, and \\q to quit.');
  return shell.run(read, false).finally(() => terminal.close());
}
