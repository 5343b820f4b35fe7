/**
 * The rows of a system relation, computed no sooner than they are asked for.
 *
 * Tools join the catalogs by OID and search them by name, often once for each row of another catalog, and often right
 * after DDL has made all earlier rows stale. So a search by equality goes through a hash index, and where a source can
 * tell which object a value belongs to, only that object's rows are made.
 */
import type { Task } from '@quintet/runtime';
import type { Environment, Row, Value } from '@quintet/types';
import { remember } from '../lookup/descriptors.ts';
import type { SystemDefinition } from '../objects/definitions.ts';

/** Values by column name. A column that is left out is null. */
export type SystemRow = Readonly<Record<string, Value | undefined>>;

export interface RowsByObject<Subject, Env> {
  subjects(env: Env): readonly Subject[];
  /** The columns that have one value in all of a subject's rows. */
  readonly keys: Readonly<Record<string, (subject: Subject) => Value>>;
  rows(subject: Subject, env: Env): Iterable<SystemRow>;
}

/** For a view whose rows must be asked of another service. */
export interface GatheredRows<Env> {
  gather(env: Env): Task<Iterable<SystemRow>>;
}

type RowsAtHand<Env> = ((env: Env) => Iterable<SystemRow>) | RowsByObject<unknown, Env>;
export type RowSource<Env> = RowsAtHand<Env> | GatheredRows<Env>;

/** The attnum of a column whose values are JavaScript primitives, and the value that it must have. */
export type Search = readonly (readonly [attnum: number, value: Value])[];

function grouped<T>(items: readonly T[], keyOf: (item: T) => Value): Map<Value, T[]> {
  const groups = new Map<Value, T[]>();
  for (const item of items) remember(groups, keyOf(item), () => []).push(item);
  return groups;
}

function shortest<T>(lists: readonly (readonly T[] | undefined)[]): readonly T[] {
  return lists.reduce((best = [], list = []) => (list.length < best.length ? list : best)) ?? [];
}

export class ComputedRows {
  readonly #names: readonly string[];
  readonly #source: RowsByObject<unknown, Environment>;
  readonly #subjects: readonly unknown[];
  readonly #rowsBySubject = new Map<unknown, readonly Row[]>();
  readonly #subjectIndexes = new Map<number, Map<Value, unknown[]>>();
  readonly #rowIndexes = new Map<number, Map<Value, Row[]>>();
  #all: readonly Row[] | undefined;

  constructor({ columns }: SystemDefinition, source: RowsAtHand<Environment>, env: Environment) {
    this.#names = columns.map(({ name }) => name);
    this.#source =
      typeof source === 'function'
        ? { subjects: () => [null], keys: {}, rows: (_, session) => source(session) }
        : source;
    this.#subjects = this.#source.subjects(env);
  }

  /** At least those that `search` asks for. */
  find(search: Search, env: Environment): readonly Row[] {
    const byKey = search.flatMap(([attnum, value]) => {
      const keyOf = this.#source.keys[this.#names[attnum - 1]!];
      return keyOf ? [remember(this.#subjectIndexes, attnum, () => grouped(this.#subjects, keyOf)).get(value)] : [];
    });
    if (byKey.length > 0) return this.#rowsOf(shortest(byKey), env);
    const all = (this.#all ??= this.#rowsOf(this.#subjects, env));
    if (search.length === 0) return all;
    return shortest(
      search.map(([attnum, value]) =>
        remember(this.#rowIndexes, attnum, () => grouped(all, (row) => row[attnum - 1]!)).get(value),
      ),
    );
  }

  #rowsOf(subjects: readonly unknown[], env: Environment): Row[] {
    return subjects.flatMap((subject) =>
      remember(this.#rowsBySubject, subject, () =>
        Array.from(this.#source.rows(subject, env), (row) => this.#names.map((name) => row[name] ?? null)),
      ),
    );
  }
}
