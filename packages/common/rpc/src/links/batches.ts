/**
 * Many small requests over one long-lived stream. A message on an open stream costs a quarter of a unary call,
 * and all the requests or replies of one turn of the event loop share a message.
 */
import type { Clock, Lifetime } from '@quintet/runtime';
import type { Reply } from '../generated/quintet/v1/common.ts';
import { NO_BYTES } from '../messages.ts';
import type { Receiver, Sender } from '../transport/channel.ts';
import { RpcError, toRpcError } from '../transport/rpc-error.ts';
import { PersistentStream } from './reconnect.ts';

interface Numbered {
  readonly id: number;
}
type Requests<Request> = { requests: Request[] };
type Replies = { replies: Reply[] };

interface Pending<Request> {
  readonly request: Request;
  resolve(reply: Reply): void;
  reject(error: Error): void;
}

/** Sends unanswered requests again after a reconnect, so they must be safe to repeat. */
export class BatchClient<Request extends Numbered> {
  readonly #stream: PersistentStream<Requests<Request>, Replies>;
  /**
   * The oldest first, which is mostly the next to be answered. It is no `Map`, since each table that one outgrows points
   * to the next. Once one is old, the garbage collector promotes them all, and through them every reply's pages.
   */
  readonly #pending: Pending<Request>[] = [];
  #unsent: Request[] = [];
  #nextId = 0;
  #refusal: Error | undefined;

  constructor(
    private readonly lifetime: Lifetime,
    open: (receiver: Receiver<Replies>) => Sender<Requests<Request>>,
  ) {
    this.#stream = new PersistentStream(lifetime, open, {
      reconnected: () => {
        this.#unsent = this.#pending.map(({ request }) => request);
        this.#send();
      },
      message: ({ replies }) => replies.forEach((reply) => this.#settle(reply)),
      refused: (error) => this.refuse(error),
    });
    this.#stream.connect();
  }

  call(build: (id: number) => Request): Promise<Reply> {
    if (this.#refusal) return Promise.reject(this.#refusal);
    const request = build((this.#nextId = (this.#nextId + 1) >>> 0));
    if (this.#unsent.push(request) === 1) this.lifetime.clock.soon(() => this.#send());
    return new Promise((resolve, reject) => this.#pending.push({ request, resolve, reject }));
  }

  /** Fails every request, pending or yet to come. */
  refuse(error: Error): void {
    this.#refusal = error;
    for (const { reject } of this.#pending.splice(0)) reject(error);
  }

  #send(): void {
    if (this.#unsent.length > 0) this.#stream.send({ requests: this.#unsent.splice(0) });
  }

  #settle(reply: Reply): void {
    const index = this.#pending.findIndex(({ request }) => request.id === reply.id);
    if (index < 0) return;
    const pending = this.#pending.splice(index, 1)[0]!;
    if (reply.failure) pending.reject(new RpcError(reply.failure.code, reply.failure.message));
    else pending.resolve(reply);
  }
}

/** The fields of a reply that the request calls for. */
export type Answer = Partial<Pick<Reply, 'pages' | 'blocks' | 'incarnation' | 'asOfLsn'>>;

export function serveBatches<Request extends Numbered>(
  clock: Clock,
  sender: Sender<Replies>,
  handle: (request: Request) => Promise<Answer>,
): Receiver<Requests<Request>> {
  const replies: Reply[] = [];
  const answer = async (request: Request): Promise<void> => {
    const reply: Reply = { id: request.id, failure: undefined, pages: NO_BYTES, blocks: 0, incarnation: 0, asOfLsn: 0 };
    try {
      Object.assign(reply, await handle(request));
    } catch (error) {
      const { code, message } = toRpcError(error);
      reply.failure = { code, message };
    }
    if (replies.push(reply) === 1) clock.soon(() => sender.send({ replies: replies.splice(0) }));
  };
  return {
    message: ({ requests }) => requests.forEach((request) => void answer(request)),
    end: () => sender.close(),
  };
}
