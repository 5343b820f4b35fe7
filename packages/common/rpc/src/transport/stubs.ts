/** Typed clients and servers over a transport's untyped streams. */
import type {
  RemoteCaller,
  Channel,
  Endpoint,
  MethodDefinition,
  Receiver,
  Sender,
  ServiceDefinition,
} from './channel.ts';
import { RpcError, Status, toRpcError } from './rpc-error.ts';

type RequestOf<Method extends MethodDefinition> = ReturnType<Method['requestType']['decode']>;
type ResponseOf<Method extends MethodDefinition> = ReturnType<Method['responseType']['decode']>;
type Unary<Method extends MethodDefinition> = (request: RequestOf<Method>) => Promise<ResponseOf<Method>>;

export type ClientOf<Service extends ServiceDefinition, Methods extends Service['methods'] = Service['methods']> = {
  readonly [Name in keyof Methods]: Methods[Name]['responseStream'] extends true
    ? (receiver: Receiver<ResponseOf<Methods[Name]>>) => Sender<RequestOf<Methods[Name]>>
    : Unary<Methods[Name]>;
};

export type HandlersOf<Service extends ServiceDefinition, Methods extends Service['methods'] = Service['methods']> = {
  readonly [Name in keyof Methods]: Methods[Name]['responseStream'] extends true
    ? (sender: Sender<ResponseOf<Methods[Name]>>, caller?: RemoteCaller) => Receiver<RequestOf<Methods[Name]>>
    : Unary<Methods[Name]>;
};

type UnaryHandler = (request: unknown) => Promise<unknown>;
type StreamHandler = (sender: Sender<unknown>, caller?: RemoteCaller) => Receiver<unknown>;

export function clientFor<Service extends ServiceDefinition>(service: Service, channel: Channel): ClientOf<Service> {
  const stubs = Object.entries(service.methods).map(([name, method]) => {
    const open = (receiver: Receiver<unknown>): Sender<unknown> => channel.open(service, method, receiver);
    const call = (request: unknown): Promise<unknown> =>
      new Promise((resolve, reject) => {
        let answered = false;
        const sender = open({
          message(response) {
            answered = true;
            resolve(response);
          },
          end: (error) =>
            answered || reject(error ?? new RpcError(Status.internal, 'the call ended without an answer')),
        });
        sender.send(request);
        sender.close();
      });
    return [name, method.responseStream ? open : call];
  });
  return Object.fromEntries(stubs) as ClientOf<Service>;
}

export function endpointFor<Service extends ServiceDefinition>(
  service: Service,
  handlers: HandlersOf<Service>,
): Endpoint {
  const names = new Map(Object.entries(service.methods).map(([name, method]) => [method, name]));
  return {
    service,
    accept(method, sender, caller) {
      const handler = (handlers as Record<string, unknown>)[names.get(method)!];
      return method.responseStream
        ? guarded((handler as StreamHandler)(sender, caller), sender)
        : answerOnce(handler as UnaryHandler, sender);
    },
  };
}

function guarded(receiver: Receiver<unknown>, sender: Sender<unknown>): Receiver<unknown> {
  let failed = false;
  return {
    message(message) {
      if (failed) return;
      try {
        receiver.message(message);
      } catch (thrown) {
        failed = true;
        sender.close(toRpcError(thrown));
        receiver.end(toRpcError(thrown));
      }
    },
    end: (error) => receiver.end(error),
  };
}

function answerOnce(handler: UnaryHandler, sender: Sender<unknown>): Receiver<unknown> {
  let asked = false;
  const answer = async (request: unknown): Promise<void> => {
    try {
      sender.send(await handler(request));
      sender.close();
    } catch (error) {
      sender.close(toRpcError(error));
    }
  };
  return {
    message(request) {
      if (!asked) void answer(request);
      asked = true;
    },
    end() {
      if (!asked) sender.close(new RpcError(Status.invalidArgument, 'the call has no request'));
    },
  };
}
