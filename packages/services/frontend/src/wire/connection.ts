/**
 * One client of PostgreSQL's protocol, once it has proved who it is.
 *
 * Messages are handled as they arrive, one at a time. While none of them has to wait, a whole batch is answered within
 * the socket's callback, with no promise and one write. When one does wait, the later ones stay in the reader.
 */
import type { Duplex } from 'node:stream';
import type { Link } from '@quintet/commands';
import { type Clock, type Origin, SqlError, type Task, type Timer, waitFor } from '@quintet/runtime';
import { type Admission, clientLost, type Sessions } from '../sessions.ts';
import { ClientMessage, type MessageReader, ProtocolViolation } from './message-reader.ts';
import { Outbox } from './outbox.ts';
import { QueryProtocol } from './query-protocol.ts';
import { WireClient } from './wire-client.ts';

/** With this much unhandled, the socket is not read, and the client is slowed. */
const MAX_BACKLOG_BYTES = 1024 * 1024;
const COPY_CHUNK_BYTES = 64 * 1024;
/** How long a client has to read its last messages. */
export const LINGER_MS = 1000;
const ABANDON_POLL_MS = 10;

export class Connection implements Link {
  readonly address: Link['address'];
  readonly tls: Link['tls'];
  readonly #reader: MessageReader;
  readonly #outbox: Outbox;
  readonly #client: WireClient;
  #timer: Timer | undefined;
  #open: { readonly admission: Admission; readonly protocol: QueryProtocol } | undefined;
  /** `waiting` for a task, for admission, or for the client to catch up. */
  #state: 'idle' | 'waiting' | 'congested' | 'closed' = 'idle';
  #inputEnded: boolean;
  #inputArrived: (() => void) | undefined;
  /** Why the connection must end, once its task has. */
  #doom: SqlError | undefined;

  constructor(
    private readonly socket: Duplex,
    reader: MessageReader,
    private readonly sessions: Sessions,
    private readonly clock: Clock,
    parameters: ReadonlyMap<string, string>,
    origin: Origin,
  ) {
    this.address = origin.address;
    this.tls = origin.tls;
    this.#reader = reader;
    this.#inputEnded = socket.readableEnded;
    this.#outbox = new Outbox(socket);
    this.#client = new WireClient(
      this.#outbox,
      this.#reader,
      () => this.#readCopyData(),
      (hear) => this.#listenToCopy(hear),
    );
    socket.on('data', (chunk: Buffer) => {
      if (this.#state === 'closed') return;
      this.#reader.push(chunk);
      this.#wake();
      if (this.#state !== 'idle' && this.#reader.bufferedBytes > MAX_BACKLOG_BYTES) socket.pause();
    });
    socket.on('end', () => {
      this.#inputEnded = true;
      this.#wake();
      this.#abandonIfBlocked();
    });
    socket.on('close', () => {
      this.terminate(clientLost());
      this.#timer?.cancel();
    });
    this.#suspend('waiting', this.#openSession(parameters));
    if (this.#inputEnded) this.#abandonIfBlocked();
  }

  terminate(reason: SqlError): void {
    this.#doom ??= reason;
    if (this.#state === 'waiting') this.#open?.admission.session.runner.interrupt(reason);
    else this.#close(reason);
  }

  hangUp(reason?: SqlError): void {
    if (!this.socket.writable) return;
    this.#doom ??= reason ?? clientLost();
    this.#outbox.discard();
    this.#endSocket(reason);
    this.#open?.admission.session.runner.interrupt(this.#doom);
  }

  /**
   * A client that has vanished looks like one that has only closed its sending side. So what it sent is carried out,
   * but nothing sleeps or waits for a lock on its behalf, which could keep its own locks from others for ever.
   */
  #abandonIfBlocked(): void {
    if (this.#state === 'closed' || this.#doom) return;
    if (/^(Lock|Timeout):|SafeSnapshot/.test(this.#open?.admission.session.runner.waitEvent ?? ''))
      this.terminate(clientLost());
    else this.clock.after(ABANDON_POLL_MS, () => this.#abandonIfBlocked());
  }

  #wake(): void {
    if (this.#state === 'idle') this.#pump();
    else this.#inputArrived?.();
  }

  #pump(): void {
    const outbox = this.#outbox;
    try {
      while (this.#state === 'idle' && !this.#doom && this.#step()) {
        const congestion = outbox.flushIfFull();
        if (congestion && this.#state === 'idle') this.#suspend('congested', congestion);
      }
    } catch (thrown) {
      return this.#close(this.sessions.explain(thrown, this.#open?.admission.session));
    }
    if (outbox.due) outbox.flush();
    if (this.#state !== 'idle') return;
    if (this.#inputEnded || this.#doom) this.#close();
    else if (this.socket.isPaused()) this.socket.resume();
  }

  /** Handles one message, if there is one. */
  #step(): boolean {
    if (!this.#open) return false;
    const type = this.#reader.next();
    if (type === 0) return false;
    if (type === ClientMessage.terminate) this.#close(undefined, true);
    else {
      const waiting = this.#open.admission.session.runner.run(this.#open.protocol.handle(type));
      if (waiting) this.#suspend('waiting', waiting);
    }
    return true;
  }

  #suspend(state: 'waiting' | 'congested', until: Promise<void>): void {
    this.#state = state;
    until.then(this.#resume, (thrown: unknown) => {
      this.#doom ??= this.sessions.explain(thrown, this.#open?.admission.session);
      this.#resume();
    });
  }

  readonly #resume = (): void => {
    if (this.#state === 'closed') return;
    this.#state = 'idle';
    if (this.#doom) this.#close(this.#doom);
    else this.#pump();
  };

  async #openSession(parameters: ReadonlyMap<string, string>): Promise<void> {
    const { writer } = this.#outbox;
    writer.begin('R').int32(0).end();

    const admission = await this.sessions.admit(this, parameters, this.#client);
    const { session, secret } = admission;
    const protocol = new QueryProtocol(this.sessions, session, this.#reader, this.#outbox, this.#client);
    this.#open = { admission, protocol };
    this.#client.environment = session.environment;
    writer.begin('K').int32(session.pid).int32(secret).end();
    this.#client.ready(session.transactionStatus);
  }

  *#readCopyData(): Task<Buffer | undefined> {
    const reader = this.#reader;
    for (;;) {
      const type = reader.next();
      if (type === ClientMessage.copyData) return this.#joinCopyData();
      if (type === ClientMessage.copyDone) return undefined;
      if (type === ClientMessage.copyFail) {
        throw new SqlError('query_canceled', `COPY from stdin failed: ${reader.string()}`);
      }
      if (type === 0) {
        if (this.#inputEnded) throw new ProtocolViolation('unexpected EOF on client connection');
        this.socket.resume();
        yield* waitFor(new Promise<void>((resolve) => (this.#inputArrived = resolve)), 'Client:ClientRead');
      } else if (type !== ClientMessage.flush && type !== ClientMessage.sync) {
        // Those two are let pass, since a driver may send them after every Execute.
        const code = type.toString(16).toUpperCase().padStart(2, '0');
        throw new ProtocolViolation(`unexpected message type 0x${code} during COPY from stdin`);
      }
    }
  }

  /** While a task streams to the client, hands it what the client sends meanwhile. */
  #listenToCopy(hear: (message: Buffer | undefined) => void): () => void {
    const reader = this.#reader;
    const stop = (): void => void (this.#inputArrived === listen && (this.#inputArrived = undefined));
    const listen = (): void => {
      try {
        for (let type; this.#inputArrived === listen && (type = reader.next()) !== 0;) {
          if (type === ClientMessage.copyDone) stop();
          else if (type === ClientMessage.terminate) throw clientLost();
          else if (type !== ClientMessage.copyData) throw new ProtocolViolation('unexpected message while streaming');
          hear(type === ClientMessage.copyData ? reader.bytes() : undefined);
        }
        if (this.#inputEnded) throw clientLost();
      } catch (thrown) {
        stop();
        this.hangUp(this.sessions.explain(thrown, this.#open?.admission.session));
      }
    };
    this.#inputArrived = listen;
    this.clock.soon(() => this.#inputArrived === listen && listen());
    return stop;
  }

  /** Clients often send a message for each row, and the engine loads rows a chunk at a time. */
  #joinCopyData(): Buffer {
    const pieces = [this.#reader.bytes()];
    let size = pieces[0]!.length;
    while (size < COPY_CHUNK_BYTES && this.#reader.nextIf(ClientMessage.copyData)) {
      pieces.push(this.#reader.bytes());
      size += pieces.at(-1)!.length;
    }
    return pieces.length === 1 ? pieces[0]! : Buffer.concat(pieces, size);
  }

  /** No task may be running. */
  #close(reason?: SqlError, hasSaidGoodbye = false): void {
    if (this.#state === 'closed') return;
    this.#state = 'closed';
    this.#timer?.cancel();
    this.#endSocket(reason);
    void this.#open?.admission.leave(reason ?? this.#doom ?? (hasSaidGoodbye ? undefined : clientLost()));
  }

  #endSocket(reason: SqlError | undefined): void {
    if (reason) this.#client.error('FATAL', reason);
    this.#outbox.flush();
    if (this.socket.destroyed) return;
    // Input that is left unread would turn the close into a reset, which can overtake the error.
    this.socket.resume().end();
    this.#timer = this.clock.after(LINGER_MS, () => this.socket.destroy());
  }
}
