/** Outliving a peer's restart. A peer is back within moments, and has few callers, so the pauses stay short. */
import type { Lifetime } from '@quintet/runtime';
import type { Receiver, Sender } from '../transport/channel.ts';
import { isTransient, RpcError, Status } from '../transport/rpc-error.ts';

export function retryDelayMs(failures: number): number {
  return Math.min(200, 5 * 2 ** failures);
}

/** Repeats a call until the peer answers. The call must be safe to make twice. */
export async function persistently<T>(lifetime: Lifetime, call: () => Promise<T>): Promise<T> {
  for (let failures = 0; ; failures++) {
    try {
      return await call();
    } catch (error) {
      if (!isTransient(error)) throw error;
    }
    await lifetime.sleep(retryDelayMs(failures));
  }
}

export interface StreamUser<Response> {
  /** A new stream is open, and what was sent on the last may be lost. */
  reconnected(): void;
  message(response: Response): void;
  /** The peer has refused the stream, which is not opened again. */
  refused(error: RpcError): void;
}

/** A stream that opens itself again whenever it breaks. What is sent while it is broken is dropped. */
export class PersistentStream<Request, Response> {
  #sender: Sender<Request> | undefined;
  #failures = 0;

  constructor(
    private readonly lifetime: Lifetime,
    private readonly open: (receiver: Receiver<Response>) => Sender<Request>,
    private readonly user: StreamUser<Response>,
  ) {
    lifetime.onEnd(() => this.#sender?.close(new RpcError(Status.cancelled, 'the caller has stopped')));
  }

  connect(): void {
    this.#sender = this.open({
      message: (response) => {
        this.#failures = 0;
        if (!this.lifetime.ended) this.user.message(response);
      },
      end: (error) => {
        this.#sender = undefined;
        if (this.lifetime.ended) return;
        if (error && !isTransient(error)) this.user.refused(error);
        else this.lifetime.after(retryDelayMs(this.#failures++), () => this.connect());
      },
    });
    this.user.reconnected();
  }

  send(request: Request): void {
    this.#sender?.send(request);
  }
}
