/** One session of the gRPC SQL API, with each request's events gathered into an outcome of bounded size. */
import {
  clientFor,
  type Event,
  type Report,
  RpcError,
  type Sender,
  type SessionRequest,
  SqlServiceDefinition,
  Status,
  TransactionStatus,
  type Value,
} from '@quintet/rpc';
import { systemClock } from '@quintet/runtime';
import type { Route } from './console-host.ts';
import type { Outcome, StatementResult } from './protocol.ts';

const MAX_ROWS = 1000;
const MAX_NOTICES = 100;
/** For all the values of one request. */
const MAX_CHARACTERS = 4_000_000;
const FLOAT4 = 700;
const STATUSES: Partial<Record<TransactionStatus, Outcome['status']>> = {
  [TransactionStatus.TRANSACTION_STATUS_OPEN]: 'open',
  [TransactionStatus.TRANSACTION_STATUS_FAILED]: 'failed',
};

export class SqlFailure extends Error {
  readonly code: string;

  constructor({ message, sqlstate }: Report) {
    super(message);
    this.code = sqlstate;
  }
}

export class SqlConnection {
  isClosed = false;
  readonly #call: Sender<SessionRequest>;
  readonly #waiting: { readonly startMs: number; resolve(outcome: Outcome): void }[] = [];
  #options: SessionRequest['options'];
  #results: StatementResult[] = [];
  #present: StatementResult | undefined;
  #typeOids: number[] = [];
  #characters = 0;

  constructor(
    private readonly route: Route,
    options: SessionRequest['options'],
    private readonly onClose: () => void = () => undefined,
  ) {
    this.#options = options;
    this.#call = clientFor(SqlServiceDefinition, route.channel).session({
      message: ({ events }) => events.forEach((event) => this.#hear(event)),
      end: () => this.#end('the connection to the frontend is lost'),
    });
  }

  /** Never rejects: what goes wrong is in the outcome. */
  run(sql: string, parameters: readonly (string | number)[] = []): Promise<Outcome> {
    return new Promise((resolve) => {
      const values = parameters.map((value): Value => ({ kind: { $case: 'text', value: String(value) } }));
      this.#waiting.push({ startMs: systemClock.monotonicMs(), resolve });
      if (this.isClosed) return this.#failAll('the connection is closed');
      this.#call.send({ statement: { sql, parameters: values }, options: this.#options });
      this.#options = {};
    });
  }

  /** The first value of a statement's answer. */
  async value(sql: string, parameters?: readonly (string | number)[]): Promise<string | null> {
    const { results } = await this.run(sql, parameters);
    const error = results.find((result) => result.error)?.error;
    if (error) throw new SqlFailure(error);
    return results[0]?.rows[0]?.[0] ?? null;
  }

  /** Lets the requests that have been sent finish first. */
  finish(): void {
    this.#call.close();
  }

  /** Stops its statement and rolls back. */
  close(reason = 'the connection is closed'): void {
    if (!this.isClosed) this.#call.close(new RpcError(Status.cancelled, reason));
    this.#end(reason);
  }

  get #result(): StatementResult {
    if (!this.#present) this.#results.push((this.#present = { rows: [], rowCount: 0, notices: [] }));
    return this.#present;
  }

  #hear({ kind }: Event): void {
    if (!kind || this.isClosed) return;
    switch (kind.$case) {
      case 'columns':
        this.#typeOids = kind.value.columns.map(({ typeOid }) => typeOid);
        this.#result.columns = kind.value.columns.map(({ name, typeName }) => ({ name, type: typeName }));
        return;
      case 'row':
        return this.#addRow(kind.value.values);
      case 'notice':
        return this.#addNotice(`${kind.value.severity}: ${kind.value.message}`);
      case 'notification':
        return this.#addNotice(`NOTIFY ${kind.value.channel} from ${kind.value.pid}: ${kind.value.payload}`);
      case 'complete':
      case 'error':
        Object.assign(this.#result, kind.$case === 'error' ? { error: kind.value } : { tag: kind.value });
        this.#present = undefined;
        return;
      case 'ready':
        return this.#settle(STATUSES[kind.value] ?? 'idle');
    }
  }

  #addRow(values: readonly Value[]): void {
    const result = this.#result;
    if (++result.rowCount > MAX_ROWS || this.#characters >= MAX_CHARACTERS) return;
    result.rows.push(
      values.map((value, column) => {
        const text = textOf(value, this.#typeOids[column]!);
        const room = Math.max(0, MAX_CHARACTERS - this.#characters);
        this.#characters += 1 + (text?.length ?? 0);
        return text && text.length > room ? `${text.slice(0, room)}…` : text;
      }),
    );
  }

  #addNotice(text: string): void {
    const { notices } = this.#result;
    if (notices.length <= MAX_NOTICES)
      notices.push(notices.length < MAX_NOTICES ? text : 'Further notices are left out.');
  }

  #settle(status: Outcome['status']): void {
    const request = this.#waiting.shift();
    request?.resolve({ results: this.#results, status, elapsedMs: systemClock.monotonicMs() - request.startMs });
    [this.#results, this.#present, this.#characters] = [[], undefined, 0];
  }

  #end(reason: string): void {
    if (this.isClosed) return;
    this.isClosed = true;
    this.#failAll(reason);
    this.route.release();
    this.onClose();
  }

  #failAll(message: string): void {
    while (this.#waiting.length > 0) {
      if (!this.#results.at(-1)?.error)
        this.#result.error = { severity: 'FATAL', sqlstate: '08006', message, detail: '', hint: '', position: 0 };
      this.#settle('closed');
    }
  }
}

function textOf({ kind }: Value, typeOid: number): string | null {
  if (!kind) return null;
  if (kind.$case === 'boolean') return kind.value ? 't' : 'f';
  if (kind.$case === 'binary') return `\\x${Buffer.from(kind.value.subarray(0, MAX_CHARACTERS)).toString('hex')}`;
  if (kind.$case !== 'float' || typeOid !== FLOAT4) return String(kind.value);
  // A `real` travels as a double, which would print with digits that it never had.
  const spellings = Array.from({ length: 9 }, (_, index) => Number(kind.value.toPrecision(index + 1)));
  return String(spellings.find((shorter) => Math.fround(shorter) === kind.value) ?? kind.value);
}
