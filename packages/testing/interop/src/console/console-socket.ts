/** The console's WebSocket, as its page uses it. */
import { once } from 'node:events';
import { rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import type { AnswerOf, Calls, Greeting, RequestOf, ServerMessage } from '@quintet/console';
import { onTestFinished } from 'vitest';
import { WebSocket } from 'ws';
import { type ServerOptions, type ServerProcess, temporaryFolder } from '../server-process.ts';

/** For a server that asks everybody for a password. */
export function withPasswords(superuserPassword: string): ServerOptions {
  const folder = temporaryFolder();
  const [rules, password] = [join(folder, 'rules'), join(folder, 'password')];
  writeFileSync(rules, 'host all all all scram-sha-256');
  writeFileSync(password, superuserPassword, { mode: 0o600 });
  onTestFinished(() => rmSync(folder, { recursive: true }));
  return { settings: { hba_file: rules, superuser_password_file: password } };
}

export async function consoleUrlOf({ program }: ServerProcess): Promise<URL> {
  return new URL((await program.printed(/http:\/\/\S+(?=\n)/))[0]);
}

export class ConsoleSocket {
  readonly heard: ServerMessage[] = [];
  readonly closed: Promise<unknown>;
  #lastId = 0;

  /** Resolves once the greeting has been answered. By default that has the right token. */
  static async open(url: URL, greeting: Partial<Greeting> = {}): Promise<ConsoleSocket> {
    const socket = new WebSocket(`ws://${url.host}/`, { origin: url.origin });
    const opened = new ConsoleSocket(socket);
    await once(socket, 'open');
    socket.send(JSON.stringify({ token: url.hash.replace('#token=', ''), ...greeting }));
    await once(socket, 'message');
    return opened;
  }

  private constructor(readonly socket: WebSocket) {
    socket.on('message', (data) => this.heard.push(JSON.parse(String(data)) as ServerMessage));
    this.closed = new Promise((resolve) => socket.on('close', resolve));
  }

  async call<Name extends keyof Calls>(call: Name, request: RequestOf<Name>): Promise<AnswerOf<Name>> {
    const id = ++this.#lastId;
    this.socket.send(JSON.stringify({ id, call, request }));
    for (;;) {
      await once(this.socket, 'message');
      const reply = this.heard.find((message) => 'id' in message && message.id === id);
      if (!reply || !('id' in reply)) continue;
      if (reply.failure) throw new Error(reply.failure.message);
      return reply.answer as AnswerOf<Name>;
    }
  }
}
