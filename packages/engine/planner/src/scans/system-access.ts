/** Reading a system relation. Its rows are in memory, where any column of numbers or names can be searched by equality. */
import {
  type ColumnId,
  columnReference,
  type Expression,
  type RelationSource,
  type SourceColumn,
} from '@quintet/analyzer';
import { builtinTypeOid, NamespaceOid } from '@quintet/types';
import { clampRows, widthOf } from '../estimation/columns.ts';
import { expressionCost } from '../estimation/costs.ts';
import { Selectivity } from '../estimation/selectivity.ts';
import type { Planning } from '../planning.ts';
import type { ComputedScan } from '../plans/plan.ts';
import { restrictionOn } from './index-matching.ts';

/** Counting the rows would mean making them. */
const ROWS = 2000;
/** A name or an OID is taken to be in a few rows. Believing in just one would invite loops that read a join again and again. */
const FEWEST_ROWS = 5;
const SEARCHABLE_TYPES = new Set(['oid', 'regproc', 'int2', 'int4', 'name', 'text', 'varchar'].map(builtinTypeOid));

export class SystemAccess {
  readonly #isOwn: (id: ColumnId) => boolean;

  constructor(
    private readonly planning: Planning,
    readonly source: RelationSource,
  ) {
    const ids = new Set(source.columns.map(({ id }) => id));
    this.#isOwn = (id) => ids.has(id);
    for (const { id, name } of source.columns) planning.facts.set(id, { rows: ROWS, unique: name === 'oid' });
  }

  scans(conditions: readonly Expression[]): ComputedScan[] {
    const { planning, source } = this;
    const searching = conditions.flatMap((condition) => this.#searchBy(condition));
    const selectivity = new Selectivity(planning, this.#isOwn);
    const read = clampRows(ROWS * selectivity.ofAll(searching.map(({ condition }) => condition)));
    const { once, perRow } = expressionCost(planning, conditions);
    return [
      {
        kind: 'computed-scan',
        source,
        search: searching,
        filter: conditions,
        order: [],
        rows: Math.max(clampRows(ROWS * selectivity.ofAll(conditions)), FEWEST_ROWS),
        width: widthOf(planning, source.columns.map(columnReference)),
        startup: once,
        total: once + read * (planning.settings.cpuTupleCost + perRow),
      },
    ];
  }

  /** See `TableAccess.probe`. */
  probe(own: readonly Expression[], joining: readonly Expression[]): ComputedScan | undefined {
    const isUseful = joining.some((condition) => this.#searchBy(condition).length > 0);
    return isUseful ? this.scans([...own, ...joining])[0] : undefined;
  }

  #searchBy(condition: Expression): NonNullable<ComputedScan['search']> {
    const { planning } = this;
    if (condition.kind !== 'call' || !condition.operator) return [];
    const { namespace, argumentTypes } = planning.catalog.operator(condition.operator);
    if (namespace !== NamespaceOid.pg_catalog || !argumentTypes.every((type) => SEARCHABLE_TYPES.has(type))) return [];
    return this.source.columns.flatMap((column: SourceColumn) => {
      if (column.attnum <= 0 || !SEARCHABLE_TYPES.has(column.type)) return [];
      const equality = restrictionOn(planning, columnReference(column), condition, this.#isOwn)?.equality;
      return equality?.kind === 'value' ? { attnum: column.attnum, value: equality.value, condition } : [];
    });
  }
}
