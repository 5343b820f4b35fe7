/** What a session says, as the events of `sql.proto`. */
import type { Client, Notification, ResultColumn, Session } from '@quintet/commands';
import { type Event, type Report, RpcError, type Sender, Status, TransactionStatus } from '@quintet/rpc';
import { type ErrorFields, type Notice, type SqlError, unsupported } from '@quintet/runtime';
import type { Row } from '@quintet/types';
import { noticeCode } from '../notices.ts';
import type { Admission } from '../sessions.ts';
import { toValueMessage } from './values.ts';

/** Keeps a message far below the 4 MB that gRPC clients accept by default. */
const BATCH_BYTES = 64 * 1024;
const BYTES_PER_VALUE = 12;

const STATUSES = {
  idle: TransactionStatus.TRANSACTION_STATUS_IDLE,
  'in transaction': TransactionStatus.TRANSACTION_STATUS_OPEN,
  failed: TransactionStatus.TRANSACTION_STATUS_FAILED,
} as const;

export class EventClient implements Client {
  admission: Admission | undefined;
  #events: Event[] = [];
  #bytes = 0;
  #hasHungUp = false;

  constructor(private readonly sender: Sender<{ events: Event[] }>) {}

  beginRows(described: readonly ResultColumn[]): void {
    const columns = described.map(({ name, type, typmod }) => ({
      name,
      typeOid: type.oid,
      typeName: type.displayName(typmod),
    }));
    this.#add({ $case: 'columns', value: { columns } });
  }

  row(row: Row, columns: readonly ResultColumn[]): Promise<void> | undefined {
    const { environment } = this.admission!.session;
    const values = columns.map(({ type }, index) => toValueMessage(row[index]!, type, environment));
    this.#add({ $case: 'row', value: { values } });
    for (const { kind } of values) {
      if (typeof kind?.value === 'string' || typeof kind?.value === 'object') this.#bytes += kind.value.length;
    }
    this.#bytes += (values.length + 1) * BYTES_PER_VALUE;
    return this.#bytes >= BATCH_BYTES ? this.flush() : undefined;
  }

  complete(tag: string): void {
    this.#add({ $case: 'complete', value: tag });
  }

  emptyQuery(): void {
    this.complete('');
  }

  notice(notice: Notice): void {
    this.#add({ $case: 'notice', value: report(notice.severity, noticeCode(notice), notice.message, notice) });
  }

  notification(value: Notification): Promise<void> | undefined {
    this.#add({ $case: 'notification', value });
    return this.flush();
  }

  error(severity: 'ERROR' | 'FATAL', error: SqlError): void {
    this.#add({ $case: 'error', value: report(severity, error.code, error.message, error.fields) });
  }

  ready(status: Session['transactionStatus']): void {
    this.#add({ $case: 'ready', value: STATUSES[status] });
  }

  parameterStatus(): void {
    // Values arrive typed or as UTF-8, so no setting changes how a client must read them.
  }

  beginCopyIn(): never {
    throw unsupported('COPY over gRPC');
  }

  readonly beginCopyOut = this.beginCopyIn;
  readonly copyData = this.beginCopyIn;
  readonly endCopyOut = this.beginCopyIn;

  /** Ends the call with nothing more than `reason`. */
  hangUp(reason: SqlError | undefined): void {
    if (this.#hasHungUp) return;
    this.#events = [];
    if (reason) this.error('FATAL', reason);
    void this.flush();
    this.#hasHungUp = true;
    this.sender.close(reason ? undefined : new RpcError(Status.unavailable, 'the connection was dropped'));
  }

  /** Sends what has gathered. The caller waits for the result. */
  flush(): Promise<void> | undefined {
    if (this.#events.length > 0 && !this.#hasHungUp) this.sender.send({ events: this.#events });
    this.#events = [];
    this.#bytes = 0;
    return this.sender.congestion;
  }

  #add(kind: Event['kind']): void {
    this.#events.push({ kind });
  }
}

export function report(severity: string, sqlstate: string, message: string, fields: ErrorFields): Report {
  const { detail = '', hint = '', position = 0 } = fields;
  return { severity, sqlstate, message, detail, hint, position };
}
