import type { SessionEnvironment } from '@quintet/builtins';
import type { Savepoint } from '@quintet/concurrency';
import { SqlError, type Task, toSqlError } from '@quintet/runtime';
import type { Field, Value } from '@quintet/types';
import type { Host } from '../host.ts';
import type { Variable } from '../syntax/names.ts';
import { checkExtra, severityOf } from './extra-checks.ts';

/** One run of a routine. The compiled routine holds nothing of it, so all sessions and all depths of recursion share that. */
export class Call {
  readonly env: SessionEnvironment;
  /** The statement that is running. */
  place = 'during function entry';
  rowCount = 0;
  /** What a set-returning routine has given so far. */
  readonly results: Value[] = [];
  /** The error that the innermost handler is dealing with. */
  caught: SqlError | undefined = undefined;

  constructor(
    readonly host: Host,
    readonly values: Value[],
    private readonly found: Variable,
  ) {
    this.env = host.env;
  }

  get checksRowCount(): boolean {
    return severityOf(this.env, 'too_many_rows') !== undefined;
  }

  store({ name, slot, notNull }: Variable, value: Value): void {
    if (notNull && value === null) {
      throw new SqlError(
        'null_value_not_allowed',
        `null value cannot be assigned to variable "${name}" declared NOT NULL`,
      );
    }
    this.values[slot] = value;
  }

  setFound(found: boolean): void {
    this.values[this.found.slot] = found;
  }

  checkWidth(source: readonly Field[], target: readonly Field[]): void {
    if (source.length === target.length || source.length === 0) return;
    const message = 'number of source and target fields in assignment does not match';
    checkExtra(this.env, 'strict_multi_assignment', () => new SqlError('datatype_mismatch', message));
  }

  /** Undoes a block that has failed. It throws what no handler may see: the end of the session. */
  recover(savepoint: Savepoint, thrown: unknown): SqlError {
    const error = toSqlError(thrown);
    this.host.annotate(error);
    this.env.transaction.rollbackTo(savepoint);
    if (error.isFatal) throw error;
    return error;
  }

  /** Belongs in every loop. */
  tick(): Task<void> | undefined {
    return this.env.transaction.backend.slice.expired ? this.host.pause() : undefined;
  }
}
