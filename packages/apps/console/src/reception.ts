/** One page's socket: first the token and the login, and then its calls. */
import { isSameText, systemClock } from '@quintet/runtime';
import type { WebSocket } from 'ws';
import type { ConsoleHost, Visitor } from './console-host.ts';
import { Onlooker } from './onlooker.ts';
import type { Calls, Failure, Greeting, ServerMessage, Verdict } from './protocol.ts';
import { SqlFailure } from './sql-connection.ts';
import { Visit } from './visit.ts';

const GREETING_TIMEOUT_MS = 5000;
const POLICY_VIOLATION = 1008;
/** A page that has this much unread is not reading. */
const MAX_UNSENT_BYTES = 64 * 1024 * 1024;

export function receive(socket: WebSocket, address: Visitor['address'], host: ConsoleHost, tours: Set<string>): void {
  const send = (message: ServerMessage): void =>
    socket.bufferedAmount > MAX_UNSENT_BYTES ? socket.terminate() : socket.send(JSON.stringify(message));
  const refuse = (verdict: Verdict): void => (send(verdict), socket.close(POLICY_VIOLATION));
  const timer = systemClock.after(GREETING_TIMEOUT_MS, () => socket.terminate());
  // A socket that fails also closes.
  socket.on('error', () => undefined);

  const greet = async (text: string): Promise<void> => {
    const { token, login } = parse<Greeting>(text);
    if (typeof token !== 'string' || !isSameText(token, host.token)) return refuse({ verdict: 'bad token' });
    timer.cancel();
    const authorization = login && `Basic ${Buffer.from(`${login.user}:${login.password}`).toString('base64')}`;
    const visitor = { address, authorization };
    const reason = await objectionTo(visitor, host);
    if (reason !== undefined) return refuse({ verdict: 'needs login', reason });
    if (socket.readyState !== socket.OPEN) return;
    const visit = new Visit(host, visitor, tours, (lost) => send({ lost }));
    socket.on('close', () => void visit.end());
    socket.on('message', (data) => void answer(visit, String(data)).then(send));
    send({ verdict: 'admitted' });
  };
  socket.once('message', (data) => greet(String(data)).catch(() => socket.terminate()));
}

/** The admin API's rule: it is for superusers, and only the frontend knows who those are. */
async function objectionTo(visitor: Visitor, host: ConsoleHost): Promise<string | undefined> {
  const onlooker = new Onlooker(() => host.reachFrontend(visitor));
  try {
    const isSuperuser = await onlooker.ask<boolean>(`SELECT current_setting('is_superuser')::bool::text`);
    return isSuperuser ? undefined : 'The console is for superusers.';
  } catch (error) {
    if (error instanceof SqlFailure && error.code.startsWith('28')) return error.message;
    if (visitor.authorization === undefined && host.trustsLoopback()) return undefined;
    return `The login cannot be checked: ${failureOf(error).message}`;
  } finally {
    onlooker.leave();
  }
}

async function answer({ calls }: Visit, text: string): Promise<ServerMessage> {
  const { id = 0, call, request } = parse<{ id: number; call: keyof Calls; request: never }>(text);
  try {
    if (typeof call !== 'string' || !Object.hasOwn(calls, call)) throw new Error('there is no such call');
    return { id: Number(id), answer: await calls[call](request!) };
  } catch (error) {
    return { id: typeof id === 'number' ? id : 0, failure: failureOf(error) };
  }
}

function parse<T>(text: string): Partial<T> {
  try {
    return Object(JSON.parse(text)) as Partial<T>;
  } catch {
    return {};
  }
}

function failureOf(error: unknown): Failure {
  const message = error instanceof Error ? error.message : String(error);
  return { message, code: error instanceof SqlFailure ? error.code : undefined };
}
