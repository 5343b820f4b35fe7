/** Single gRPC calls, each on a connection of its own. */
import { clientFor, type MethodDefinition, type ServiceDefinition, SqlServiceDefinition } from '@quintet/rpc';
import type { Statement } from '@quintet/rpc';
import { GrpcChannel, type Identity } from '@quintet/rpc/grpc';

export function basic(user: string, password: string): Identity {
  return { authorization: `Basic ${Buffer.from(`${user}:${password}`).toString('base64')}` };
}

/** Sends an empty request, or an empty statement, and gives the call's status. */
export function statusOf(
  address: string,
  service: ServiceDefinition,
  method: MethodDefinition,
  identity?: Identity,
): Promise<number> {
  const channel = new GrpcChannel(address, identity);
  return new Promise<number>((resolve) => {
    const call = channel.open(service, method, { message: () => undefined, end: (error) => resolve(error?.code ?? 0) });
    const request = method.requestType.decode(new Uint8Array()) as object;
    call.send({ ...request, statement: { sql: '', parameters: [] } });
    call.close();
  }).finally(() => channel.close());
}

/** Gives the values and SQLSTATEs that come back, and the status if it is not OK. */
export function execute(address: string, statement: Statement | string, identity?: Identity): Promise<unknown[]> {
  const channel = new GrpcChannel(address, identity);
  const heard: unknown[] = [];
  return new Promise<unknown[]>((resolve) => {
    const call = clientFor(SqlServiceDefinition, channel).execute({
      message({ events }) {
        for (const { kind } of events) {
          if (kind?.$case === 'row') heard.push(...kind.value.values.map((value) => value.kind?.value));
          if (kind?.$case === 'error') heard.push(kind.value.sqlstate);
        }
      },
      end: (error) => resolve(error ? [...heard, `status ${error.code}`] : heard),
    });
    call.send({
      statement: typeof statement === 'string' ? { sql: statement, parameters: [] } : statement,
      options: {},
    });
    call.close();
  }).finally(() => channel.close());
}
