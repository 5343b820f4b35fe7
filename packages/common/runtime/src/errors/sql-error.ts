import { type Condition, SQL_STATES } from './sql-states.ts';

/** The optional fields of PostgreSQL's error and notice messages. */
export interface ErrorFields {
  /** A SQLSTATE that a routine has chosen, in place of the condition's. */
  code?: string;
  detail?: string;
  hint?: string;
  /** Where in the statement's text the fault lies, in characters, counted from 1. */
  position?: number;
  where?: string;
  schema?: string;
  table?: string;
  column?: string;
  dataType?: string;
  constraint?: string;
}

/** A failure that is the answer to a statement: the client hears it, and the server goes on. */
export class SqlError extends Error {
  override readonly name = 'SqlError';
  readonly code: string;

  constructor(
    readonly condition: Condition,
    message: string,
    readonly fields: ErrorFields = {},
  ) {
    super(message);
    this.code = fields.code ?? SQL_STATES[condition];
  }

  /** Whether it ends the connection, and not only the statement. */
  get isFatal(): boolean {
    return this.condition === 'admin_shutdown' || this.condition === 'crash_shutdown';
  }
}

export interface Notice extends ErrorFields {
  readonly severity: 'DEBUG' | 'LOG' | 'INFO' | 'NOTICE' | 'WARNING';
  readonly message: string;
  readonly condition?: Condition;
}

/** The error for a feature of PostgreSQL that Quintet lacks. */
export function unsupported(feature: string): SqlError {
  return new SqlError('feature_not_supported', `${feature} is not supported`);
}

/** The error for an argument or an option that is of the right type, but makes no sense. */
export function invalidParameter(message: string): SqlError {
  return new SqlError('invalid_parameter_value', message);
}

/** What a client should hear about `error`. Running into one of V8's own limits is the statement's fault, not a bug. */
export function toSqlError(error: unknown): SqlError {
  if (error instanceof SqlError) return error;
  const message = error instanceof Error ? error.message : String(error);
  if (error instanceof RangeError && message.includes('call stack')) {
    return new SqlError('statement_too_complex', 'stack depth limit exceeded');
  }
  if (/Invalid (string|array|typed array) length|Cannot create a string longer|maximum size exceeded/.test(message)) {
    return new SqlError('program_limit_exceeded', 'requested size exceeds the maximum');
  }
  return Object.assign(new SqlError('internal_error', message), { cause: error });
}
