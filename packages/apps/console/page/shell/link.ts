/** The page's end of the WebSocket. */
import type {
  AnswerOf,
  Calls,
  Failure,
  Greeting,
  Login,
  RequestOf,
  ServerMessage,
  Verdict,
} from '../../src/protocol.ts';
import { Store } from './store.ts';

export type LinkState = Verdict | { readonly verdict: 'opening' | 'lost'; readonly reason?: undefined };

export class CallFailure extends Error {
  readonly code: string | undefined;

  constructor({ message, code }: Failure) {
    super(message);
    this.code = code;
  }
}

/** The token comes after the `#`, which no request carries. It leaves the address bar at once, for that may be on a wall. */
function takeToken(): string {
  const given = /^#token=(.+)/.exec(location.hash)?.[1];
  if (given) sessionStorage.setItem('token', given);
  if (given) history.replaceState(null, '', '/');
  return sessionStorage.getItem('token') ?? '';
}

class Link {
  readonly state = new Store<LinkState>({ verdict: 'opening' });
  /** The SQL connection that was lost last. */
  readonly lost = new Store(0);
  /** Rises when this page has done something, so that the views need not wait for their next look. */
  readonly deeds = new Store(0);
  readonly #waiting = new Map<number, { resolve(answer: unknown): void; reject(error: Error): void }>();
  #socket: WebSocket | undefined;
  #lastId = 0;

  constructor() {
    // An address with a new token differs from the old one only after the `#`, so the browser would not load it.
    addEventListener('hashchange', () => location.hash.startsWith('#token=') && location.reload());
  }

  open(login?: Login): void {
    const greeting: Greeting = { token: takeToken(), login };
    const socket = (this.#socket = new WebSocket(`ws://${location.host}/`));
    let isRefused = false;
    socket.onopen = () => socket.send(JSON.stringify(greeting));
    socket.onmessage = ({ data }: MessageEvent<string>) => {
      const message = JSON.parse(data) as ServerMessage;
      if ('lost' in message) return this.lost.set(message.lost);
      if ('verdict' in message) {
        isRefused = message.verdict !== 'admitted';
        return this.state.set(message);
      }
      const caller = this.#waiting.get(message.id);
      this.#waiting.delete(message.id);
      if (message.failure) caller?.reject(new CallFailure(message.failure));
      else caller?.resolve(message.answer);
    };
    socket.onclose = () => isRefused || this.state.set({ verdict: 'lost' });
  }

  call<Name extends keyof Calls>(call: Name, request: RequestOf<Name>): Promise<AnswerOf<Name>> {
    return new Promise<unknown>((resolve, reject) => {
      const id = ++this.#lastId;
      this.#waiting.set(id, { resolve, reject });
      this.#socket?.send(JSON.stringify({ id, call, request }));
    }) as Promise<AnswerOf<Name>>;
  }

  noteDeed(): void {
    this.deeds.set(this.deeds.value + 1);
  }
}

export const link = new Link();
