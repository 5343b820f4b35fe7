/**
 * What the server's log hears of one session, as the `log_` settings ask. No text of a statement gets there but through
 * `withoutSecrets`, and the values of parameters never do.
 */
import type { Syntax } from '@quintet/analyzer';
import { type Logger, seededRandom, type SqlError, type TemporaryFile, type TemporaryFiles } from '@quintet/runtime';
import type { Link } from '../engine-api.ts';
import type { SessionState } from '../settings/session-state.ts';
import type { Ending } from '../statistics/statistics.ts';
import { mayHoldSecret, withoutSecrets } from './secrets.ts';
import { LOGGED_KINDS, type LoggedKind, loggedKindOf } from './statement-kinds.ts';

/** A message of the protocol's that is being timed. */
export interface Step {
  readonly verb: 'statement' | 'parse' | 'bind' | 'execute';
  readonly sql: string;
  readonly startMs: number;
  wasLogged: boolean;
}

export class SessionLog {
  #settingsSeen = -1;
  #watchesStatements = false;
  #random: (() => number) | undefined;

  constructor(
    private readonly env: SessionState,
    private readonly logger: Logger,
  ) {}

  /** Undefined, and next to free, if no setting asks for statements. */
  begin(verb: Step['verb'], sql: string): Step | undefined {
    const { settings, clock } = this.env;
    if (this.#settingsSeen !== settings.changes) {
      this.#settingsSeen = settings.changes;
      this.#watchesStatements =
        settings.get('log_statement') !== 'none' ||
        settings.get('log_duration') ||
        Math.max(settings.get('log_min_duration_statement'), settings.get('log_min_duration_sample')) >= 0;
    }
    return this.#watchesStatements ? { verb, sql, startMs: clock.monotonicMs(), wasLogged: false } : undefined;
  }

  /** The step is about to run these statements. */
  announce(
    step: Step,
    statements: readonly (Syntax.Node | LoggedKind)[],
    find: (name: string) => Syntax.Node | undefined,
  ): void {
    const wanted = LOGGED_KINDS.indexOf(this.env.settings.get('log_statement'));
    const kinds = statements.map((each) => (typeof each === 'string' ? each : loggedKindOf(each, find)));
    step.wasLogged = kinds.some((kind) => LOGGED_KINDS.indexOf(kind) <= wanted);
    if (step.wasLogged) this.logger.log({}, `${step.verb}: ${withoutSecrets(step.sql)}`);
  }

  end({ verb, sql, startMs, wasLogged }: Step): void {
    const { settings, clock, pid } = this.env;
    const elapsedMs = clock.monotonicMs() - startMs;
    const exceeds = (limitMs: number): boolean => limitMs >= 0 && elapsedMs >= limitMs;
    const isSlow =
      exceeds(settings.get('log_min_duration_statement')) ||
      (exceeds(settings.get('log_min_duration_sample')) &&
        (this.#random ??= seededRandom(pid + Math.floor(startMs)))() < settings.get('log_statement_sample_rate'));
    if (!isSlow && !settings.get('log_duration')) return;
    const duration = elapsedMs.toFixed(3);
    const text = isSlow && !wasLogged ? `  ${verb}: ${withoutSecrets(sql)}` : '';
    this.logger.log({ durationMs: Number(duration) }, `duration: ${duration} ms${text}`);
  }

  failed({ code, message }: SqlError): void {
    if (this.env.settings.get('log_min_error_statement') !== 'error') return;
    // A message may quote any part of its statement.
    const isTelling = mayHoldSecret(this.#query ?? '');
    this.logger.log(
      { sqlstate: code, statement: this.#statement },
      isTelling ? 'a statement failed' : `a statement failed: ${message}`,
    );
  }

  longWait(message: string, detail: string | undefined): void {
    this.logger.log({ detail, statement: this.#statement }, message);
  }

  connected({ address, tls }: Link): void {
    const { settings } = this.env;
    if (!settings.get('log_connections')) return;
    const application = settings.get('application_name') || undefined;
    this.logger.log(
      { client: address?.host, port: address?.port, tls: tls?.version, application },
      'connection authorized',
    );
  }

  disconnected(ending: Ending, lengthMs: number): void {
    if (this.env.settings.get('log_disconnections'))
      this.logger.log({ ending }, `disconnection: session time: ${(lengthMs / 1000).toFixed(3)} s`);
  }

  /** Files for this session's sorts and hashes. Each is counted, and perhaps logged, as it is closed. */
  watching(files: TemporaryFiles): TemporaryFiles {
    const createTemporaryFile = (): TemporaryFile => {
      const file = files.createTemporaryFile();
      let bytes = 0;
      return {
        read: (target, position) => file.read(target, position),
        write(source, position) {
          file.write(source, position);
          bytes = Math.max(bytes, position + source.length);
        },
        close: () => (file.close(), this.#closed(bytes)),
      };
    };
    return { createTemporaryFile };
  }

  #closed(bytes: number): void {
    const { counters, settings } = this.env;
    counters.temporaryFiles++;
    counters.temporaryBytes += bytes;
    const leastKb = settings.get('log_temp_files');
    if (leastKb >= 0 && bytes >= leastKb * 1024)
      this.logger.log({ statement: this.#statement }, `temporary file: size ${bytes}`);
  }

  get #query(): string | undefined {
    return this.env.peers.get(this.env.pid)?.query;
  }

  get #statement(): string | undefined {
    return this.#query && withoutSecrets(this.#query);
  }
}
