/**
 * The gRPC change stream. Each call is a replication connection that runs one START_REPLICATION, with this side playing
 * the part that the protocol asks of a client. So it has that connection's rules, and shows in the same views.
 */
import type { Client, Link } from '@quintet/commands';
import { decodeSenderMessage, encodeStandbyMessage, formatLsn, parseLsn } from '@quintet/format';
import {
  type Change,
  type ChangesRequest,
  type ChangesResponse,
  type Receiver,
  type RemoteCaller,
  RpcError,
  type Sender,
  Status,
} from '@quintet/rpc';
import { type SqlError, unsupported } from '@quintet/runtime';
import type { Gate } from '../access/gate.ts';
import { type Admission, clientLost, type Sessions } from '../sessions.ts';
import { authenticate } from './authenticate.ts';
import { report } from './event-client.ts';

const BATCH_BYTES = 64 * 1024;

function startCommand({ slot, pluginOptions }: ChangesRequest, lsn: number): string {
  const quoted = (text: string, mark: string): string => mark + text.replaceAll(mark, mark + mark) + mark;
  const options = Object.entries(pluginOptions).map(([name, value]) => `${quoted(name, '"')} ${quoted(value, "'")}`);
  const list = options.length > 0 ? `(${options.join()})` : '';
  return `START_REPLICATION SLOT ${quoted(slot, '"')} LOGICAL ${formatLsn(lsn)} ${list}`;
}

export class ChangeCall implements Receiver<ChangesRequest>, Link {
  readonly address: Link['address'];
  readonly tls: Link['tls'];
  #admission: Admission | undefined;
  #tell: ((message: Buffer | undefined) => void) | undefined;
  #changes: Change[] = [];
  #bytes = 0;
  #confirmedLsn = 0;
  #started = false;
  #inputEnded = false;
  #isClosed = false;
  #doom: SqlError | undefined;

  constructor(
    private readonly sessions: Sessions,
    private readonly gate: Gate,
    private readonly sender: Sender<ChangesResponse>,
    private readonly caller: RemoteCaller | undefined,
  ) {
    this.address = caller?.address;
    this.tls = caller?.tls;
  }

  message(request: ChangesRequest): void {
    const lsn = parseLsn(request.confirmedLsn || '0/0');
    if (lsn === undefined) throw new RpcError(Status.invalidArgument, 'confirmed_lsn is not a position in the log');
    if (this.#started && (request.slot || Object.keys({ ...request.options, ...request.pluginOptions }).length > 0))
      throw new RpcError(Status.invalidArgument, 'only the first request may have a slot or options');
    this.#confirmedLsn = Math.max(this.#confirmedLsn, lsn);
    if (!this.#started) void this.#serve(request, lsn);
    this.#started = true;
    this.#report();
  }

  end(error?: RpcError): void {
    this.#inputEnded = true;
    if (error) this.terminate(clientLost());
    else this.#tell?.(undefined);
    if (!this.#started) this.#close();
  }

  terminate(reason: SqlError): void {
    this.#doom ??= reason;
    this.#admission?.session.runner.interrupt(reason);
  }

  hangUp(reason?: SqlError): void {
    this.#close(new RpcError(Status.unavailable, reason?.message ?? 'the connection was dropped'));
    this.terminate(reason ?? clientLost());
  }

  async #serve(request: ChangesRequest, lsn: number): Promise<void> {
    let failure: RpcError | undefined;
    try {
      const parameters = await authenticate(this.sessions, this.gate, this.caller, request.options, 'logical');
      const { session } = (this.#admission = await this.sessions.admit(this, parameters, this.#client()));
      if (this.#doom) throw this.#doom;
      await session.runner.run(session.query(startCommand(request, lsn)));
    } catch (thrown) {
      const { code, message, fields } = this.sessions.explain(thrown);
      this.#flush({ error: report('FATAL', code, message, fields) });
      failure = new RpcError(code.startsWith('28') ? Status.unauthenticated : Status.failedPrecondition, message);
    }
    await this.#admission?.leave(this.#doom);
    this.#close(failure);
  }

  #client(): Client {
    const ignore = (): undefined => undefined;
    const refuse = (): never => {
      throw unsupported('COPY over gRPC');
    };
    return {
      ...{ beginRows: ignore, row: ignore, complete: ignore, emptyQuery: ignore, endCopyOut: ignore },
      ...{ notice: ignore, notification: ignore, parameterStatus: ignore, beginCopyIn: refuse, beginCopyOut: refuse },
      copyData: (chunk) => this.#pass(chunk),
      beginCopyBoth: (hear) => {
        // What came before the stream began is told once the stream is ready for it.
        queueMicrotask(() => {
          this.#tell = hear;
          this.#report();
          if (this.#inputEnded) hear(undefined);
        });
        return { flush: () => this.#flush(), close: () => (this.#tell = undefined) };
      },
    };
  }

  #pass(chunk: Buffer): Promise<void> | undefined {
    const message = decodeSenderMessage(chunk);
    if (message.kind === 'keepalive') {
      this.#flush({ sentLsn: formatLsn(message.endLsn) });
      // A client that has stopped reading is left to time out.
      if (message.wantsReply && !this.sender.congestion) this.#report();
    } else {
      this.#changes.push({ lsn: formatLsn(message.startLsn), data: message.bytes });
      if ((this.#bytes += chunk.length) >= BATCH_BYTES) this.#flush();
    }
    return this.sender.congestion;
  }

  #report(): void {
    const lsn = this.#confirmedLsn;
    const positions = { writtenLsn: lsn, flushedLsn: lsn, appliedLsn: lsn };
    this.#tell?.(encodeStandbyMessage({ kind: 'progress', ...positions, wantsReply: false }, 0));
  }

  #flush(news?: Partial<ChangesResponse>): void {
    if ((news || this.#changes.length > 0) && !this.#isClosed)
      this.sender.send({ changes: this.#changes, sentLsn: '', error: undefined, ...news });
    [this.#changes, this.#bytes] = [[], 0];
  }

  #close(failure?: RpcError): void {
    if (!this.#isClosed) this.sender.close(failure);
    this.#isClosed = true;
  }
}
