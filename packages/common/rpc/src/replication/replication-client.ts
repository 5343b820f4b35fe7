/** A physical replication connection to another server. node-postgres speaks the protocol, and is loaded on first use. */
import { createRequire } from 'node:module';
import type { Duplex } from 'node:stream';
import type Pg from 'pg';
import type { Client, ClientConfig, Connection } from 'pg';
import { type Conninfo, formatConninfo, parseConninfo } from './conninfo.ts';

/** With this many messages unhandled, the socket is not read. */
const MAX_BACKLOG = 32;

type TextRow = (string | null)[];

/** For a command that answers with a stream. */
export interface CopyListener {
  /** `before` are the rows that came ahead of the stream. */
  begin?(before: readonly TextRow[]): void;
  /** Called for each message, without waiting for the one before. A rejection ends the connection. */
  data(bytes: Buffer): Promise<void>;
}

/** What node-postgres has, and does not declare. */
type CopyConnection = Connection & { sendCopyFromChunk(chunk: Buffer): void; endCopyFrom(): void };

export class ReplicationClient {
  readonly #conninfo: Conninfo;
  #client: Client | undefined;
  #maySend = false;
  #reason: Error | undefined;

  constructor(
    conninfo: string,
    private readonly applicationName: string,
    private readonly makeSocket?: () => Duplex,
  ) {
    this.#conninfo = parseConninfo(conninfo);
  }

  /** Its `conninfo` is fit to show. */
  get target(): { host: string; port: number; conninfo: string } {
    const { hostaddr, host = '127.0.0.1', port = '5432', password } = this.#conninfo;
    const conninfo = formatConninfo({ ...this.#conninfo, ...(password && { password: '********' }) });
    return { host: hostaddr ?? host, port: Number(port), conninfo };
  }

  async connect(): Promise<void> {
    const pg = createRequire(import.meta.url)('pg') as typeof Pg;
    this.checkSound();
    const { user = 'postgres', password, options, sslmode = 'prefer', ...names } = this.#conninfo;
    const config: ClientConfig & { replication: string } = {
      ...{ host: this.target.host, port: this.target.port, user, password, options, replication: 'true' },
      application_name: names.application_name ?? names.fallback_application_name ?? this.applicationName,
      ssl: /^(require|verify)/.test(sslmode) && { rejectUnauthorized: sslmode !== 'require' },
      ...(this.makeSocket && { stream: this.makeSocket }),
    };
    // The command that is under way hears of it too.
    this.#client = new pg.Client(config).on('error', () => undefined);
    await this.#explained(this.#client.connect());
  }

  /** Gives the rows of all its results, as text. */
  async command(text: string, listener?: CopyListener): Promise<TextRow[]> {
    const connection = this.#connection;
    const rows: TextRow[] = [];
    let backlog = 0;
    const handlers = {
      dataRow: ({ fields }: { fields: TextRow }) => rows.push(fields),
      copyOutResponse: () => listener?.begin?.(rows),
      replicationStart: () => ((this.#maySend = true), listener?.begin?.(rows)),
      copyData: ({ chunk }: { chunk: Buffer }) => {
        if (++backlog === MAX_BACKLOG) connection.stream.pause();
        // The parser reuses its buffer.
        listener?.data(Buffer.from(chunk)).then(
          () => backlog-- === MAX_BACKLOG && connection.stream.resume(),
          (error: Error) => this.close(error),
        );
      },
      copyDone: () => {
        if (this.#maySend) connection.endCopyFrom();
        this.#maySend = false;
      },
    };
    for (const [event, handler] of Object.entries(handlers)) connection.on(event, handler);
    try {
      await this.#explained(this.#client!.query(text));
      return rows;
    } finally {
      this.#maySend = false;
      for (const [event, handler] of Object.entries(handlers)) connection.off(event, handler);
    }
  }

  /** Throws if a listener has failed, or the connection has been closed, since the last command ended. */
  checkSound(): void {
    if (this.#reason) throw this.#reason;
  }

  /** Within a stream that goes both ways. At other times it is dropped. */
  send(message: Buffer): void {
    if (this.#maySend) this.#connection.sendCopyFromChunk(message);
  }

  /** Whatever is under way fails with `reason`. */
  close(reason = new Error('the connection was closed')): void {
    this.#reason ??= reason;
    this.#maySend = false;
    this.#client?.connection.stream.destroy();
  }

  get #connection(): CopyConnection {
    return this.#client!.connection as CopyConnection;
  }

  #explained<T>(work: Promise<T>): Promise<T> {
    return work.catch((error: unknown) => Promise.reject(this.#reason ?? (error as Error)));
  }
}
