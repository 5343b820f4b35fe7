/** A worker's code for a job, made from the same pieces as the leader's own. */
import { type StoredColumn, TupleLayout } from '@quintet/access';
import type { Catalog } from '@quintet/catalog';
import { AssertionFailure } from '@quintet/runtime';
import { byteaType, type Row, type Value } from '@quintet/types';
import { keyPartCode } from '../code/keys.ts';
import { Program } from '../code/program.ts';
import { ExpressionCode } from '../expressions/expression-code.ts';
import { aggregateCallCode, type Combiner, combinerOf } from '../nodes/aggregate-calls.ts';
import { ABSENT, KeyIndex, type KeyPart } from '../runtime/key-index.ts';
import type { Job, JobColumn, PartialGroup } from './job.ts';
import type { Batch } from './morsel.ts';

export class PartialGroups {
  readonly all: PartialGroup[] = [];
  readonly #keys = new KeyIndex();

  get(key: readonly KeyPart[]): Row | undefined {
    const number = this.#keys.find(key);
    return number === ABSENT ? undefined : this.all[number]!.group;
  }

  getOne(part: KeyPart): Row | undefined {
    const number = this.#keys.findOne(part);
    return number === ABSENT ? undefined : this.all[number]!.group;
  }

  add(key: readonly KeyPart[], group: Row): Row {
    this.all[this.#keys.add(key)] = { key, group };
    return group;
  }
}

export interface PartialAggregate {
  /** Returns how many rows passed the filter. */
  absorb(batch: Batch, groups: PartialGroups, parameters: readonly Value[]): number;
  readonly combine: Combiner;
}

/** A worker has no session. A function that asks about one fails, and its morsel goes back to the leader. */
const NO_SESSION = new Proxy(
  {},
  {
    get() {
      throw new AssertionFailure('a worker has no session');
    },
  },
);

function storedColumn(catalog: Catalog, column: JobColumn): StoredColumn {
  if (!('id' in column)) return { type: { ...byteaType, disk: { ...byteaType.disk, ...column } } };
  return { type: catalog.type(column.type), missingValue: column.missingValue ?? null };
}

export function compilePartialAggregate(
  catalog: Catalog,
  { columns, filter, keys, aggregates }: Job,
): PartialAggregate {
  const program = new Program();
  const expressions = new ExpressionCode(program, catalog, { column: program.column });
  const calls = aggregates.map((call) => aggregateCallCode(expressions, call));
  const layout = new TupleLayout(
    'heap',
    columns.map((column) => storedColumn(catalog, column)),
  );
  const variables = new Map(
    columns.flatMap((column, slot) => ('id' in column ? [[slot, program.column(column.id)]] : [])),
  );
  const names = { bytes: 'bytes', view: 'view', tuple: 'tuple', reference: program.ref };
  const values = keys.map(() => program.variable('key'));
  const parts = keys.map((key, index) => keyPartCode(program, catalog, key, values[index]!));
  const absorb = program.finish<PartialAggregate['absorb']>(
    'function ({ bytes, view, count, offsets }, groups, parameters)',
    () => `const env = ${program.ref(NO_SESSION)};
      let rows = 0, group;
      for (let position = 0; position < count; position++) {
        const tuple = offsets[position];
        ${layout.readerSource([...variables.keys()], { ...names, variable: (slot) => variables.get(slot)! })}
        if (!(${expressions.testAll(filter)})) continue;
        rows++;
        ${keys.map((key, index) => `${values[index]} = ${expressions.value(key)};`).join(' ')}
        group ${keys.length > 0 ? '=' : '??='} ${parts.length === 1 ? `groups.getOne(${parts[0]})` : `groups.get([${parts.join()}])`}
          ?? groups.add([${parts.join()}], [${[0, ...values, ...calls.map(({ start }) => start)].join()}]);
        ${calls.map(({ step }, index) => step(`group[${1 + keys.length + index}]`)).join('\n')}
      }
      return rows;`,
  );
  return { absorb, combine: combinerOf(calls, 1 + keys.length) };
}
