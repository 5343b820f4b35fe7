/**
 * An exclusion constraint: no two rows may have keys of which every pair meets its operator.
 *
 * A writer first puts its entry in the index, and then searches the index for rivals. Of two writers at least the later
 * thus finds the other. It waits to see whether that one commits, and if each finds the other, the deadlock check picks one.
 */
import {
  type Heap,
  type IndexFile,
  type IndexOperator,
  NO_CONFLICT,
  type Strategy,
  existingRow,
  readRival,
} from '@quintet/access';
import type { Catalog, Index, IndexKey } from '@quintet/catalog';
import type { Transaction } from '@quintet/concurrency';
import type { Tid } from '@quintet/format';
import type { Oid, Task } from '@quintet/runtime';
import { baseType, boolType, type Datum, type Environment, type Row, type Value } from '@quintet/types';
import type { RowFunction } from '../expressions/row-functions.ts';

export interface Rival {
  readonly tid: Tid;
  readonly keys: Row;
}

interface KeyReader {
  readonly file: IndexFile;
  readonly slots: readonly number[];
  readonly keysOf: RowFunction<Row | undefined>;
}

export function exclusionOperator(
  catalog: Catalog,
  oid: Oid,
  { type, collation }: Pick<IndexKey, 'type' | 'collation'>,
): IndexOperator {
  const { name, comparison } = catalog.operator(oid);
  return {
    name,
    comparison,
    operand: baseType(catalog.type(type)),
    collation: collation === 0 ? undefined : catalog.collation(collation),
  };
}

export class Exclusion {
  readonly #operators: readonly {
    readonly strategy: Strategy<unknown>;
    readonly test: (a: Datum, b: Datum, env: Environment) => Value;
  }[];

  constructor(
    catalog: Catalog,
    { columns, exclusions = [] }: Index,
    private readonly reader: KeyReader,
  ) {
    this.#operators = exclusions.map((oid, position) => {
      const key = columns[position]!;
      const operator = exclusionOperator(catalog, oid, key);
      const { operand, collation } = operator;
      const site = {
        argumentTypes: [operand, operand],
        resultType: boolType,
        resultFields: undefined,
        collation,
        spread: false,
      };
      const routine = catalog.routine(catalog.operator(oid).function);
      return {
        strategy: key.keyClass!.strategy(operator)!,
        test: (routine.kind === 'function' && routine.bind(site)) as (a: Datum, b: Datum, env: Environment) => Value,
      };
    });
  }

  /** A row other than the one whose entry is `own`. Unless it may `wait`, one that is not yet decided counts. */
  *findRival(
    transaction: Transaction,
    heap: Heap,
    keys: Row,
    own: Tid,
    wait: boolean,
    env: Environment,
  ): Task<Rival | undefined> {
    const { file, slots, keysOf } = this.reader;
    const operators = this.#operators;
    if (operators.some((_, column) => keys[column] === null)) return undefined;
    const conditions = operators.map(({ strategy }, column) => ({ column, probes: [strategy(keys[column]!, env)] }));
    const cursor = file.search({ transaction, heap, conditions, isCheck: true });
    for (let found; (found = yield* cursor.next());) {
      for (const root of found.tids) {
        const row = root === own ? undefined : yield* readRival(transaction, heap, root, slots);
        const theirs = row && (keysOf.waiting ? yield* keysOf.waiting(row, env) : keysOf(row, env));
        if (!theirs) continue;
        if (
          !operators.every(
            ({ test }, column) => theirs[column] !== null && test(theirs[column]!, keys[column]!, env) === true,
          )
        )
          continue;
        const tid = yield* existingRow(transaction, heap, root, wait);
        if (tid !== NO_CONFLICT) return { tid, keys: theirs };
      }
    }
    return undefined;
  }
}
