/**
 * A connection's life before it has a session: encryption, the startup message, and the proof of who the client is.
 *
 * The client is a stranger until then, so all that it can cost is bounded: the size of a message, the input that is
 * held, the time that it may take, and the number of its kind.
 */
import { randomBytes } from 'node:crypto';
import { Socket } from 'node:net';
import type { Duplex } from 'node:stream';
import { md5Of, passwordMatches, readStartup, type ScramKeys, scramKeysOf } from '@quintet/commands';
import type { ServiceHost } from '@quintet/rpc';
import { isSameText, type Origin, SqlError, type Timer } from '@quintet/runtime';
import type { Gate } from '../access/gate.ts';
import { ScramExchange } from '../access/scram.ts';
import { clientLost, type Sessions } from '../sessions.ts';
import { Connection, LINGER_MS } from './connection.ts';
import type { Accept } from './listener.ts';
import { MessageReader, ProtocolViolation } from './message-reader.ts';
import { Outbox } from './outbox.ts';
import { PROTOCOL_VERSION, readStartupPacket, type SessionRequest } from './startup-packet.ts';
import { WireClient } from './wire-client.ts';

/** A client may send its first statements without waiting. With this much of them held, the socket is not read. */
const MAX_HELD_BYTES = 64 * 1024;
/** Besides twice `max_connections`. */
const SPARE_HANDSHAKES = 100;

/** The codes in an authentication request. */
const Request = { password: 3, md5: 5, sasl: 10, saslContinue: 11, saslFinal: 12 } as const;

interface Reception {
  readonly host: Pick<ServiceHost, 'clock' | 'settings'>;
  readonly sessions: Sessions;
  readonly gate: Gate;
}

/** When there are too many strangers the oldest must go, or idle sockets could keep everybody else out. */
export function receptionFor(reception: Reception): Accept {
  const limit = 2 * reception.host.settings.get('max_connections') + SPARE_HANDSHAKES;
  const pending = new Set<Handshake>();
  return (socket, address) => {
    const handshake: Handshake = new Handshake(socket, { address }, reception, () => pending.delete(handshake));
    if (pending.add(handshake).size > limit)
      pending.values().next().value!.end(new SqlError('too_many_connections', 'sorry, too many clients already'));
    handshake.run().catch((thrown: unknown) => handshake.end(reception.sessions.explain(thrown)));
  };
}

class Handshake {
  readonly #reader = new MessageReader();
  #outbox: Outbox;
  #channelBinding: Buffer | undefined;
  #timer: Timer | undefined;
  #isOver = false;
  /** Nothing can be said to the client while TLS is being set up. */
  #isMute = false;
  #wake: (() => void) | undefined;

  constructor(
    private socket: Duplex,
    private origin: Origin,
    private readonly reception: Reception,
    private readonly onOver: () => void,
  ) {
    this.#outbox = new Outbox(socket);
    // A socket that fails also closes.
    socket.on('error', () => undefined);
    this.#listen('on');
    this.#startTimer();
  }

  async run(): Promise<void> {
    const { sessions, gate, host } = this.reception;
    const request = await this.#readRequest();
    if (!request) return this.end();
    const { parameters, refusedExtensions } = request;
    if (refusedExtensions) {
      const writer = this.#outbox.writer.begin('v').int32(PROTOCOL_VERSION).int32(refusedExtensions.length);
      for (const name of refusedExtensions) writer.string(name);
      writer.end();
    }

    // The time that recovery takes is not the client's fault.
    this.#timer?.cancel();
    const { logins } = await sessions.whenOpen();
    if (this.#isOver) return;
    this.#startTimer(true);
    // The rule must be chosen by the very reading that the engine will act on.
    const { user = '', database, replication } = readStartup(parameters);
    const applicant = { ...this.origin, user, database, replication };
    await gate.authenticate(applicant, logins, (verifier, method) => this.#examine(user, verifier, method));

    if (this.#isOver) return;
    this.#finish();
    this.#outbox.flush();
    new Connection(this.socket, this.#reader, sessions, host.clock, parameters, this.origin);
  }

  end(reason?: SqlError): void {
    if (this.#isOver) return;
    this.#finish();
    const { socket } = this;
    if (this.#isMute || socket.destroyed) return void socket.destroy();
    if (reason) WireClient.refuse(this.#outbox, this.#reader, reason);
    // Input that is left unread would turn the close into a reset, which can overtake the error.
    socket.resume().end();
    socket.once('close', this.reception.host.clock.after(LINGER_MS, () => socket.destroy()).cancel);
  }

  #finish(): void {
    this.#isOver = true;
    this.#timer?.cancel();
    this.#listen('off');
    this.#wake?.();
    this.onOver();
  }

  /** Undefined if the client wants no session. */
  async #readRequest(): Promise<SessionRequest | undefined> {
    const asked = new Set<string>();
    for (;;) {
      if (!(await this.#receive(() => this.#reader.nextStartupPacket()))) return undefined;
      const packet = readStartupPacket(this.#reader);
      if (packet.kind === 'session') return packet;
      if (packet.kind === 'cancel') return void this.reception.sessions.cancel(packet.pid, packet.secret);
      if (asked.has(packet.kind) || this.origin.tls) throw new ProtocolViolation('encryption was already negotiated');
      asked.add(packet.kind);
      if (packet.kind === 'tls') await this.#offerTls();
      else this.socket.write('N');
    }
  }

  async #offerTls(): Promise<void> {
    const { socket } = this;
    const { tls } = this.reception.gate;
    if (!tls || !(socket instanceof Socket)) return void socket.write('N');
    // Anybody on the way could have added it, and it would pass for a part of the encrypted stream.
    if (this.#reader.bufferedBytes > 0) throw new ProtocolViolation('received unencrypted data after SSL request');
    this.#listen('off');
    this.#isMute = true;
    socket.write('S');
    const secured = await tls.acceptor.accept(socket);
    if (!secured || this.#isOver) return this.end();
    this.#isMute = false;
    this.socket = secured.socket;
    this.origin = { ...this.origin, tls: secured.tls };
    this.#channelBinding = tls.channelBinding;
    this.#outbox = new Outbox(this.socket);
    this.#listen('on');
  }

  async #examine(user: string, verifier: string, method: string): Promise<boolean> {
    if (method === 'password') return passwordMatches((await this.#ask(Request.password)).string(), user, verifier);
    const keys = scramKeysOf(verifier);
    if (keys) return this.#examineByScram(keys);
    const salt = randomBytes(4);
    return isSameText((await this.#ask(Request.md5, salt)).string(), md5Of(verifier.slice('md5'.length), salt));
  }

  async #examineByScram(keys: ScramKeys): Promise<boolean> {
    const exchange = new ScramExchange(keys, this.#channelBinding);
    const reader = await this.#ask(Request.sasl, Buffer.from(`${exchange.mechanisms.join('\0')}\0\0`));
    const [mechanism, length] = [reader.string(), reader.int32()];
    // A client may hold its first message back until it is asked.
    const first = length < 0 ? (await this.#ask(Request.saslContinue)).bytes() : reader.bytes(length);
    await this.#ask(Request.saslContinue, Buffer.from(exchange.challenge(mechanism, first.toString())));
    const signature = exchange.verify(reader.bytes().toString());
    if (signature) this.#outbox.writer.begin('R').int32(Request.saslFinal).bytes(Buffer.from(signature)).end();
    return signature !== undefined;
  }

  /** Resolves with the reader at the start of the answer. */
  async #ask(request: number, data: Buffer = Buffer.alloc(0)): Promise<MessageReader> {
    this.#outbox.writer.begin('R').int32(request).bytes(data).end();
    this.#outbox.flush();
    if (await this.#receive(() => this.#reader.nextPasswordMessage())) return this.#reader;
    // That is how psql leaves to prompt for a password, so it is no failed attempt.
    this.end();
    throw clientLost();
  }

  /** False if the client has gone first. */
  async #receive(next: () => boolean): Promise<boolean> {
    while (!this.#isOver) {
      if (next()) return true;
      if (this.socket.readableEnded) break;
      await new Promise<void>((resolve) => (this.#wake = resolve));
    }
    return false;
  }

  #startTimer(explains = false): void {
    const { clock, settings } = this.reception.host;
    this.#timer = clock.after(settings.get('authentication_timeout') * 1000, () =>
      this.end(explains ? new SqlError('query_canceled', 'canceling authentication due to timeout') : undefined),
    );
  }

  #listen(how: 'on' | 'off'): void {
    this.socket[how]('data', this.#onData)[how]('end', this.#onEnd)[how]('close', this.#onClose);
  }

  readonly #onData = (chunk: Buffer): void => {
    this.#reader.push(chunk);
    if (this.#reader.bufferedBytes > MAX_HELD_BYTES) this.socket.pause();
    this.#wake?.();
  };
  readonly #onEnd = (): void => this.#wake?.();
  readonly #onClose = (): void => this.end();
}
