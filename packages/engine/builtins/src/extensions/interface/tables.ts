/** An extension's wrapper or table method, as the engine wants one. */
import type { ExternalAccess, ExternalScan, Relation } from '@quintet/catalog';
import { type Oid, SqlError } from '@quintet/runtime';
import type { Row } from '@quintet/types';
import type { SessionEnvironment } from '../../session-environment.ts';
import { awaited, guarded } from './foreign-code.ts';
import type { ExternalTable, TableAccess } from './module.ts';

const BATCH_ROWS = 256;

function describe({ oid, name, namespace, columns, external }: Relation, env: SessionEnvironment): ExternalTable {
  const definitions = env.catalog.objects.get(oid, 'table').columns;
  return {
    oid,
    name,
    schema: env.catalog.namespaceName(namespace),
    options: external!.options,
    columns: columns
      .filter(({ dropped }) => !dropped)
      .map(({ name, type, typmod, attnum }) => ({
        name,
        type: type.displayName(typmod),
        options: definitions[attnum - 1]!.foreignOptions ?? {},
        parse: (text) => type.parse(text, typmod, env),
        format: (value) => type.format(value, env),
      })),
  };
}

function openScan(access: TableAccess, relation: Relation, env: SessionEnvironment): ExternalScan {
  const table = describe(relation, env);
  const source = guarded(() => access.scan(table, env))();
  const iterator = Symbol.asyncIterator in source ? source[Symbol.asyncIterator]() : source[Symbol.iterator]();
  let isDone = false;
  const byAttnum = (row: Row): Row => {
    if (!Array.isArray(row) || row.length !== table.columns.length) {
      throw new SqlError(
        'fdw_inconsistent_descriptor_information',
        `a row of "${table.name}" must be an array of ${table.columns.length} values`,
      );
    }
    let next = 0;
    return relation.columns.map(({ dropped }) => (dropped ? null : (row[next++] ?? null)));
  };
  async function readBatch(): Promise<Row[]> {
    const rows: Row[] = [];
    while (!isDone && rows.length < BATCH_ROWS) {
      const pending = iterator.next();
      const step = pending instanceof Promise ? await pending : pending;
      if (step.done) isDone = true;
      else rows.push(byAttnum(step.value));
    }
    return rows;
  }
  return {
    next: () => awaited(readBatch),
    close() {
      isDone = true;
      // The statement is over, so nobody is left to hear of a failure.
      void (async () => iterator.return?.())().catch(() => undefined);
    },
  };
}

export function declareTableAccess(
  kind: ExternalAccess['kind'],
  name: string,
  oid: Oid,
  access: TableAccess,
): ExternalAccess {
  return {
    oid,
    name,
    kind,
    checkOptions: guarded((owner, options, env) => access.checkOptions?.(owner, options, env as SessionEnvironment)),
    estimateRows: guarded((table, env) => access.estimateRows?.(describe(table, env as SessionEnvironment))),
    scan: (table, env) => openScan(access, table, env as SessionEnvironment),
    supports: (change) => access[change] !== undefined,
    change(change, relation, env, old, fresh) {
      const rows = [old, fresh].flatMap((row) =>
        row ? [row.filter((_, slot) => !relation.columns[slot]!.dropped)] : [],
      );
      const method = access[change] as (...args: unknown[]) => void | Promise<void>;
      return awaited(() => method.call(access, describe(relation, env as SessionEnvironment), ...rows, env));
    },
  };
}
