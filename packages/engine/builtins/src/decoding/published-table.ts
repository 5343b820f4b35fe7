/** What the publications that a client has asked for, taken together, make of one table's changes. */
import type { PartialRow } from '@quintet/access';
import { loadTree } from '@quintet/analyzer';
import { attnumMap, type PublishedAction, type Publishing } from '@quintet/catalog';
import { compileRowFunction } from '@quintet/executor';
import { SqlError } from '@quintet/runtime';
import type { Row } from '@quintet/types';
import type { SessionEnvironment } from '../session-environment.ts';
import type { RowEvent } from './events.ts';
import type { LoggedColumn, LoggedTable, TableShape } from './logged-table.ts';

type Filter = (row: PartialRow) => boolean;

export class PublishedTable {
  /** The table itself, or the ancestor that its changes are sent as. */
  readonly target: TableShape;
  readonly identity: readonly number[] | 'full';
  readonly columns: readonly LoggedColumn[];
  /** An action that is not here is not published. */
  readonly #filters = new Map<PublishedAction, Filter>();
  /** For each of the target's columns, where the table has it. */
  readonly #slots: readonly number[];

  constructor(table: LoggedTable, names: readonly string[], env: SessionEnvironment) {
    const { lineage, publications, publishings } = table.excerpt;
    const missing = names.find((name) => !publications.includes(name));
    if (missing !== undefined) throw new SqlError('undefined_object', `publication "${missing}" does not exist`);
    const wanted = publishings.filter(({ publication }) => names.includes(publication.name));
    const { oid, identity } = lineage.findLast((each) => wanted.some(({ as }) => as === each.oid)) ?? lineage[0]!;
    const deciding = wanted.filter(({ as }) => as === oid);
    [this.target, this.identity] = [table.shapeOf(oid), identity];
    this.columns = columnsOf(this.target, deciding);
    const own = attnumMap(this.target.definition, table.shape.definition);
    this.#slots = this.target.definition.columns.map(({ attnum }) => own(attnum) - 1);
    for (const action of new Set(wanted.flatMap(({ publication }) => publication.actions))) {
      const concerned = deciding.filter(({ publication }) => publication.actions.includes(action));
      this.#filters.set(action, filterOf(concerned, env));
    }
  }

  publishes(action: PublishedAction): boolean {
    return this.#filters.has(action);
  }

  /** In the target's shape. To a subscriber, a row that an update takes across the filter comes or goes. */
  translate({ kind, table, ...rows }: RowEvent): RowEvent | undefined {
    const passes = this.#filters.get(kind);
    const [old, row] = [rows.old, rows.row].map(
      (each) => each && this.#slots.map((slot) => (slot < 0 ? null : each[slot])),
    );
    if (!passes || !(old ?? row)) return undefined;
    if (!old || !row) return passes((old ?? row)!) ? { kind, table, old, row } : undefined;
    const completed = row.map((value, slot) => (value === undefined ? (old[slot] ?? undefined) : value));
    if (!passes(completed)) return passes(old) ? { kind: 'delete', table, old, row: undefined } : undefined;
    return passes(old) ? { kind, table, old, row } : { kind: 'insert', table, old: undefined, row: completed };
  }
}

function columnsOf({ columns, schema, definition }: TableShape, publishings: readonly Publishing[]): LoggedColumn[] {
  const [first = [], ...others] = publishings.map(({ attnums }) =>
    columns.filter(({ attnum, generated }) => !generated && (attnums?.includes(attnum) ?? true)),
  );
  if (others.every((other) => other.length === first.length && other.every((each) => first.includes(each))))
    return first;
  throw new SqlError(
    'feature_not_supported',
    `cannot use different column lists for table "${schema}.${definition.name}" in different publications`,
  );
}

/** A row is sent if any of them wants it. */
function filterOf(publishings: readonly Publishing[], env: SessionEnvironment): Filter {
  if (publishings.length === 0 || publishings.some(({ filter }) => !filter)) return () => true;
  const conditions = publishings.map(({ filter }) => loadTree(env.catalog, filter!.tree));
  const evaluate = compileRowFunction(env.catalog, conditions);
  return (row) => evaluate(row.map((value) => value ?? null) as Row, env).includes(true);
}
