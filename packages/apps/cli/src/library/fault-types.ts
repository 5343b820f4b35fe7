/** The faults of `quintet fault`, for a program. */

export type ServiceName = 'frontend' | 'txn' | 'wal' | 'buffer-pool' | 'storage';

export interface FaultOptions {
  /** It heals by itself after this long. */
  readonly forMs?: number | undefined;
}

export interface LinkFaultOptions extends FaultOptions {
  /** The other end. By default the fault is on all of the service's links. */
  readonly peer?: ServiceName | undefined;
}

export interface TrapOptions extends FaultOptions {
  /** How many chances to let pass first. */
  readonly skip?: number | undefined;
  /** How often to strike. By default once. */
  readonly times?: number | undefined;
}

export interface CommitFaultOptions extends TrapOptions {
  /** Strikes only sessions with this `application_name`. */
  readonly application?: string | undefined;
}

export interface Fault {
  /** How often a trap has struck so far. */
  readonly strikes: number;
  heal(): Promise<void>;
}

/** Each call resolves once its fault is in force, so the next statement meets it. */
export interface Faults {
  /** The next commit of a transaction that has written fails with SQLSTATE 40001. */
  failSerialization(options?: CommitFaultOptions): Promise<Fault>;
  /** The next such commit succeeds, and its connection breaks before the client hears so. */
  loseCommitReply(options?: CommitFaultOptions): Promise<Fault>;
  /** The service loses all that it holds in memory. It starts again at once, or after `forMs`. */
  kill(service: ServiceName, options?: FaultOptions): Promise<Fault>;
  pause(service: ServiceName, options?: FaultOptions): Promise<Fault>;
  /** Its links fall silent, or with `reset` break. */
  partition(
    service: ServiceName,
    options?: LinkFaultOptions & { readonly reset?: boolean | undefined },
  ): Promise<Fault>;
  /** Its links delay all by `delayMs` in each direction. That is 100 by default. */
  slow(service: ServiceName, options?: LinkFaultOptions & { readonly delayMs?: number | undefined }): Promise<Fault>;
  /** A service is killed when it reaches the failpoint, or stands still there for `stallMs`. */
  at(failpoint: string, options?: TrapOptions & { readonly stallMs?: number | undefined }): Promise<Fault>;
  /** Ends all that are in force. */
  heal(): Promise<void>;
}
