/**
 * Ends the waits of a session for a service that does not come back.
 *
 * The links retry for ever, since a record that is logged must reach wal sooner or later. It is the client that is
 * let go. A wait that can be interrupted fails with an error. One that cannot is for a record that wal may or may not
 * have, so neither success nor failure can be reported, and the connection is dropped while the session waits on.
 *
 * A timer for each wait would cost every commit. So the sessions are looked at a few times a second instead.
 */
import type { Link, Session } from '@quintet/commands';
import { SqlError, type Wait } from '@quintet/runtime';

export const WATCH_INTERVAL_MS = 250;
/** A cancel that meets a commit is ignored, unless wal has been away for this long. */
const CANCEL_PATIENCE_MS = 1000;

const PAGE_SERVICES = 'buffer-pool or storage';
const ANY_SERVICE = 'wal, buffer-pool, txn or storage';
const AWAITED_SERVICES: Readonly<Record<string, string>> = {
  'IPC:WalLease': 'wal',
  'IO:WALSync': 'wal',
  'IO:WALWrite': ANY_SERVICE,
  'IO:DataFileRead': PAGE_SERVICES,
  'IPC:BufferIO': PAGE_SERVICES,
  'IPC:RecoveryReplay': PAGE_SERVICES,
  'IO:SLRURead': 'txn',
  'LWLock:XidGen': 'txn',
  'LWLock:OidGen': 'txn',
  'IPC:OidAllocation': 'txn',
  'IPC:CheckpointDone': ANY_SERVICE,
};
const HINT = '"quintet status" shows which services are down.';

export class Watchdog {
  #wait: Wait | undefined;
  /** It counts looks rather than time, so that a frontend that was paused does not blame the others. */
  #waitedMs = 0;

  constructor(
    private readonly session: Session,
    private readonly link: Link,
  ) {}

  look(walIsAway: boolean): void {
    const { runner, environment } = this.session;
    const { wait } = runner;
    // Without wal no transaction can commit, so nor will its locks be released.
    const services = wait && (walIsAway && wait.event.startsWith('Lock:') ? 'wal' : AWAITED_SERVICES[wait.event]);
    this.#waitedMs = services && wait === this.#wait ? this.#waitedMs + WATCH_INTERVAL_MS : 0;
    this.#wait = wait;
    if (!wait || this.#waitedMs === 0) return;

    const limitMs = this.session.serviceTimeoutMs;
    if (limitMs > 0 && this.#waitedMs >= limitMs) {
      const detail = `It waited for ${services} longer than service_timeout (${environment.setting('service_timeout')}).`;
      if (!wait.interruptible) return this.#leaveInDoubt(detail);
      runner.interrupt(new SqlError('io_error', 'canceling statement due to service timeout', { detail, hint: HINT }));
    } else if (runner.isInterrupted && walIsAway && this.#waitedMs >= CANCEL_PATIENCE_MS) {
      this.#leaveInDoubt(`It was canceled while it waited for ${services}.`);
    }
  }

  #leaveInDoubt(detail: string): void {
    const message = 'terminating connection because the outcome of its transaction is unknown';
    const hint = 'The transaction may yet commit. Connect again and check before repeating it.';
    this.link.hangUp(new SqlError('transaction_resolution_unknown', message, { detail, hint }));
  }
}
