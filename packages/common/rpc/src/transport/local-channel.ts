import type { Channel, Endpoint, MethodDefinition, Receiver, Sender, ServiceDefinition } from './channel.ts';
import { RpcError, Status } from './rpc-error.ts';

/** The way to a service in this process. Messages are passed as they are, in order, and never during `send`. */
export class LocalChannel implements Channel {
  #endpoint: Endpoint | undefined;
  readonly #breakers = new Set<(error: RpcError) => void>();

  serve(endpoint: Endpoint): void {
    this.#endpoint = endpoint;
  }

  /** Breaks every stream, as the death of a process would. */
  disconnect(): void {
    this.#endpoint = undefined;
    for (const breakStream of this.#breakers) breakStream(unavailable());
  }

  open(_service: ServiceDefinition, method: MethodDefinition, client: Receiver<unknown>): Sender<unknown> {
    let live = true;
    const finish = (error: RpcError | undefined, tellServer: boolean): void => {
      if (!live) return;
      live = false;
      this.#breakers.delete(breakStream);
      later(() => client.end(error));
      if (tellServer) later(() => server?.end(error));
    };
    const breakStream = (error: RpcError): void => finish(error, true);
    this.#breakers.add(breakStream);

    const server = this.#endpoint?.accept(method, {
      congestion: undefined,
      send: (message) => void (live && later(() => client.message(message))),
      close: (error) => finish(error, false),
    });
    if (!server) breakStream(unavailable());
    return {
      congestion: undefined,
      send: (message) => later(() => live && server?.message(message)),
      close: (error) => (error ? breakStream(error) : later(() => live && server?.end())),
    };
  }
}

const RESOLVED = Promise.resolve();

function later(action: () => unknown): void {
  void RESOLVED.then(action);
}

function unavailable(): RpcError {
  return new RpcError(Status.unavailable, 'the service is not running');
}
