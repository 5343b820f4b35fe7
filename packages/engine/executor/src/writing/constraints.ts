/** What every new version of a row goes through: its generated columns are computed, and NOT NULL and CHECK are tested. */
import { type Expression, freeColumns, loadTree } from '@quintet/analyzer';
import type { Catalog, Column, Relation } from '@quintet/catalog';
import { type ErrorFields, SqlError, type Task } from '@quintet/runtime';
import type { DataType, Environment, Row, Value } from '@quintet/types';
import { callRowFunction, compileRowFunction, type RowFunction } from '../expressions/row-functions.ts';

/** A slot is undefined if an update leaves it alone and nothing has had to read it. */
export type SparseRow = (Value | undefined)[];

const MAX_SHOWN_LENGTH = 64;

export function formatValue(type: DataType, value: Value | undefined, env: Environment): string {
  return value === null || value === undefined ? 'null' : type.format(value, env);
}

export function failingRow(types: readonly DataType[], values: SparseRow, env: Environment): string {
  const shown = types
    .map((type, index) => formatValue(type, values[index], env))
    .map((text) => (text.length > MAX_SHOWN_LENGTH ? `${text.slice(0, MAX_SHOWN_LENGTH)}...` : text));
  return `Failing row contains (${shown.join(', ')}).`;
}

export function slotsReadBy(expressions: readonly Expression[]): number[] {
  return [...new Set(expressions.flatMap((expression) => [...freeColumns(expression)]))].map((attnum) => attnum - 1);
}

export type Violation = { readonly column: Column } | { readonly check: string } | 'partition';

export class Constraints {
  /** The columns that they read, besides those that were assigned. */
  readonly slots: readonly number[];
  readonly generated: readonly Column[];
  readonly names: ErrorFields;
  readonly #notNull: readonly Column[];
  readonly #generate: RowFunction | undefined;
  readonly #check: RowFunction | undefined;

  constructor(
    private readonly catalog: Catalog,
    private readonly relation: Relation,
  ) {
    const live = relation.columns.filter(({ dropped }) => !dropped);
    this.names = { schema: catalog.namespaceName(relation.namespace), table: relation.name };
    this.generated = live.filter(({ generated }) => generated);
    this.#notNull = live.filter(({ notNull }) => notNull);
    const generations = this.generated.map((column) => loadTree(catalog, column.default!));
    const checks = relation.checks.map(({ expression }) => loadTree(catalog, expression));
    this.#generate = generations.length > 0 ? compileRowFunction(catalog, generations) : undefined;
    this.#check = checks.length > 0 ? compileRowFunction(catalog, checks) : undefined;
    this.slots = slotsReadBy([...generations, ...checks]);
  }

  get mayWait(): boolean {
    return (this.#generate?.waiting ?? this.#check?.waiting) !== undefined;
  }

  /** Fills in the generated columns, and gives the first constraint that the row then breaks. */
  apply(row: SparseRow, env: Environment): Violation | undefined {
    if (this.#generate) this.#fill(row, this.#generate(row as Row, env));
    return this.#missing(row) ?? (this.#check && this.#failed(this.#check(row as Row, env)));
  }

  *applyWaiting(row: SparseRow, env: Environment): Task<Violation | undefined> {
    if (this.#generate) this.#fill(row, yield* callRowFunction(this.#generate, row as Row, env));
    return this.#missing(row) ?? (this.#check && this.#failed(yield* callRowFunction(this.#check, row as Row, env)));
  }

  #fill(row: SparseRow, values: Row): void {
    for (const [index, { attnum }] of this.generated.entries()) row[attnum - 1] = values[index];
  }

  #missing(row: SparseRow): Violation | undefined {
    for (const column of this.#notNull) if (row[column.attnum - 1] === null) return { column };
    return undefined;
  }

  #failed(verdicts: Row): Violation | undefined {
    const failed = verdicts.indexOf(false);
    return failed < 0 ? undefined : { check: this.relation.checks[failed]!.name };
  }

  errorFor(violation: Violation, row: SparseRow, env: Environment): SqlError {
    const { name, columns } = this.relation;
    const live = columns.filter(({ dropped }) => !dropped);
    const detail = failingRow(
      live.map(({ type }) => type),
      live.map(({ attnum }) => row[attnum - 1]),
      env,
    );
    const fields = { ...this.names, detail: this.catalog.rights.seesValuesOf(this.relation.oid) ? detail : undefined };
    if (violation === 'partition')
      return new SqlError('check_violation', `new row for relation "${name}" violates partition constraint`, fields);
    if ('check' in violation) {
      const message = `new row for relation "${name}" violates check constraint "${violation.check}"`;
      return new SqlError('check_violation', message, { ...fields, constraint: violation.check });
    }
    const column = violation.column.name;
    const message = `null value in column "${column}" of relation "${name}" violates not-null constraint`;
    return new SqlError('not_null_violation', message, { ...fields, column });
  }
}
