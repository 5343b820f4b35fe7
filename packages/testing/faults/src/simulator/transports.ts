/** What travels over the simulated network: calls between services as protobuf, and clients' sockets as bytes. */
import { Duplex } from 'node:stream';
import { BinaryWriter } from '@bufbuild/protobuf/wire';
import { type Channel, type Codec, type Endpoint, type Receiver, RpcError, Status } from '@quintet/rpc';
import type { Network, Wire } from './network.ts';
import type { SimulatedProcess } from './process.ts';

/** A process, and what it serves once it has started. */
export interface Server {
  readonly process: SimulatedProcess;
  endpoint?: Endpoint;
  accept?: ((socket: Duplex) => void) | undefined;
}

const writer = new BinaryWriter();

function unavailable(): RpcError {
  return new RpcError(Status.unavailable, 'the connection is broken');
}

function summary(message: unknown): string {
  return JSON.stringify(message, function (this: Record<string, unknown>, key, value: unknown) {
    const original = this[key];
    return original instanceof Uint8Array ? `${original.length} bytes` : value;
  });
}

function transmit(
  wire: Wire,
  label: string,
  codec: Codec<unknown>,
  message: unknown,
  to: (copy: unknown) => void,
): void {
  const bytes = codec.encode(message, writer).finish();
  wire.send(() => {
    const copy = codec.decode(Buffer.from(bytes.buffer, bytes.byteOffset, bytes.length));
    wire.to.world.trace(() => `${wire.from.name} > ${wire.to.name} ${label} ${summary(copy)}`, bytes);
    to(copy);
  });
}

/** Each call has a connection of its own, to whoever `locate` names at that moment. */
export function channelOver(network: Network, caller: SimulatedProcess, locate: () => Server): Channel {
  return {
    open(_service, method, client) {
      const server = locate();
      let handler: Receiver<unknown> | undefined;
      let [clientIsDone, serverIsDone] = [false, false];
      const endClient = (error?: RpcError): void => {
        if (clientIsDone) return;
        clientIsDone = true;
        connection.forget();
        if (error) network.world.trace(() => `${caller.name} hears that ${method.name} failed: ${error.message}`);
        client.end(error);
      };
      const endServer = (error: RpcError): void => {
        if (serverIsDone) return;
        serverIsDone = true;
        handler?.end(error);
      };
      const connection = network.connect(caller, server.process, {
        client: () => endClient(unavailable()),
        server: () => endServer(unavailable()),
      });
      const { toServer, toClient } = connection;

      toServer.send(() => {
        handler = server.endpoint?.accept(method, {
          congestion: undefined,
          send(response) {
            if (serverIsDone) return;
            transmit(
              toClient,
              method.name,
              method.responseType,
              response,
              (copy) => clientIsDone || client.message(copy),
            );
          },
          close(error) {
            serverIsDone = true;
            toClient.send(() => endClient(error));
          },
        });
        if (!handler) connection.sever();
      });
      return {
        congestion: undefined,
        send: (request) =>
          transmit(
            toServer,
            method.name,
            method.requestType,
            request,
            (copy) => serverIsDone || handler?.message(copy),
          ),
        close(error) {
          if (!error) return toServer.send(() => serverIsDone || handler?.end());
          toServer.send(() => endServer(error));
          caller.clock.soon(() => endClient(error));
        },
      };
    },
  };
}

/** As much of `net.Socket` as node-postgres and the frontend use. */
class Socket extends Duplex {
  wire!: Wire;
  peer!: Socket;

  setNoDelay(): void {
    // Nothing here gathers small writes.
  }

  connect(): void {
    this.wire.from.clock.soon(() => this.emit('connect'));
  }

  override _read(): void {
    // The peer pushes without being asked.
  }

  override _write(chunk: Buffer, _encoding: string, done: () => void): void {
    const { from, to } = this.wire;
    const bytes = Buffer.from(chunk);
    this.wire.send(() => {
      const text = (): string => bytes.toString('latin1', 0, 300).replace(/[^!-~]+/g, ' ');
      to.world.trace(() => `${from.name} > ${to.name} ${text()}`, bytes);
      this.peer.push(bytes);
    });
    done();
  }

  override _final(done: () => void): void {
    this.wire.send(() => this.peer.push(null));
    done();
  }

  override _destroy(_error: Error | null, done: () => void): void {
    this.wire.send(() => this.peer.destroy());
    done();
  }
}

/** The client's end of a new connection to a frontend. */
export function socketOver(network: Network, client: SimulatedProcess, server: Server): Duplex {
  const [near, far] = [new Socket({ allowHalfOpen: false }), new Socket()];
  const connection = network.connect(client, server.process, {
    client: () => near.destroy(),
    server: () => far.destroy(),
  });
  Object.assign(near, { wire: connection.toServer, peer: far });
  Object.assign(far, { wire: connection.toClient, peer: near });
  connection.toServer.send(() => (server.accept ? server.accept(far) : connection.sever()));
  return near.on('close', connection.forget);
}
