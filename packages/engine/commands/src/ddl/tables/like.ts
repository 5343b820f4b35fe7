/** `CREATE TABLE t (LIKE source INCLUDING ...)`. */
import { relationName, type Syntax } from '@quintet/analyzer';
import {
  attnumMap,
  type ColumnDefinition,
  liveColumns,
  Privilege,
  type RowDefinition,
  type StoredExpression,
} from '@quintet/catalog';
import { LockMode } from '@quintet/concurrency';
import { type Oid, SqlError, type Task } from '@quintet/runtime';
import type { IndexShape } from '../indexes/create-index.ts';
import { translated } from '../inheritance/family.ts';
import { addInheritableCheck } from '../inheritance/inherited-checks.ts';
import type { SchemaChange } from '../schema-change.ts';
import { type ColumnPlan, setDefault } from './column-plan.ts';
import { addKey } from './constraints.ts';
import { addStatistics } from './statistics-objects.ts';

/** In the order of their bits in the parse tree. */
const PARTS = [
  'comments',
  'compression',
  'constraints',
  'defaults',
  'generated',
  'identity',
  'indexes',
  'statistics',
  'storage',
] as const;

export class LikeClause {
  /** From the source's attnums to the new table's, once that exists. */
  #attnums: ReadonlyMap<number, number> = new Map();

  static *read(change: SchemaChange, syntax: Syntax.TableLikeClause): Task<LikeClause> {
    const name = relationName(syntax.relation!);
    const found = change.catalog.findRelationDefinition(name);
    const source =
      found?.kind === 'system'
        ? found
        : (yield* change.needing('nothing', change.relation(name, LockMode.accessShare)))!;
    if (!('rowType' in source))
      throw new SqlError('wrong_object_type', `relation "${source.name}" is invalid in LIKE clause`);
    change.catalog.rights.require(source, source.kind === 'composite type' ? Privilege.USAGE : Privilege.SELECT);
    return new LikeClause(change, source, syntax.options ?? 0);
  }

  private constructor(
    private readonly change: SchemaChange,
    private readonly source: RowDefinition,
    private readonly options: number,
  ) {}

  columnPlans(): ColumnPlan[] {
    return liveColumns(this.source).map(({ name, type, typmod, collation, notNull, ...rest }) => {
      const identity = this.#including('identity', rest.identity);
      const column = {
        name,
        type,
        typmod,
        collation,
        notNull,
        identity,
        generated: this.#including('generated', rest.generated),
        storage: this.#including('storage', rest.storage),
        compression: this.#including('compression', rest.compression),
        comment: this.#including('comments', rest.comment),
      };
      return { column, sequence: identity && this.#identitySequence(rest.attnum), constraints: [] };
    });
  }

  /** Defaults, constraints and indexes, once the new table exists. */
  *copyRestTo(oid: Oid): Task<void> {
    const { change, source } = this;
    const translate = attnumMap(source, change.table(oid));
    this.#attnums = new Map(liveColumns(source).map(({ attnum }) => [attnum, translate(attnum)]));
    for (const column of liveColumns(source)) {
      const expression = column.identity
        ? undefined
        : this.#including(column.generated ? 'generated' : 'defaults', column.default);
      if (expression) yield* setDefault(change, oid, this.#attnums.get(column.attnum)!, this.#moved(expression, oid));
    }
    if (source.kind !== 'table') return;
    for (const check of this.#including('constraints', source.checks) ?? []) {
      const comment = this.#including('comments', check.comment);
      const copy = { ...check, comment, validated: true, inheritedOnly: undefined };
      yield* addInheritableCheck(change, oid, { ...copy, expression: this.#moved(check.expression, oid) });
    }
    for (const index of this.#including('indexes', change.objects.indexesOf(source.oid)) ?? []) {
      const { keyCount, unique, nullsNotDistinct, options, constraint, predicate, method, exclusions } = index;
      const shape: IndexShape = {
        method,
        exclusions,
        keyCount,
        unique,
        nullsNotDistinct,
        options,
        columns: index.columns.map((key) => ({
          ...key,
          attnum: this.#attnums.get(key.attnum) ?? 0,
          expression: key.expression && this.#moved(key.expression, oid),
        })),
        predicate: predicate && this.#moved(predicate, oid),
        role: constraint && (constraint.primary ? 'primary' : exclusions ? 'exclusion' : 'unique'),
        deferral: constraint?.deferral,
        comment: this.#including('comments', index.comment),
      };
      yield* addKey(change, oid, shape);
    }
    for (const each of this.#including('statistics', change.objects.statisticsObjectsOf(source.oid)) ?? []) {
      yield* addStatistics(change, change.table(oid), {
        kinds: each.kinds,
        attnums: each.attnums.map(translate),
        expressions: each.expressions.map((expression) => this.#moved(expression, oid)),
        comment: this.#including('comments', each.comment),
      });
    }
  }

  #including<T>(part: (typeof PARTS)[number], value: T): T | undefined {
    return this.options & (1 << PARTS.indexOf(part)) ? value : undefined;
  }

  #identitySequence(attnum: ColumnDefinition['attnum']): ColumnPlan['sequence'] {
    const { type, start, increment, min, max, cache, cycle } = this.change.objects.identitySequenceOf(
      this.source.oid,
      attnum,
    )!;
    return { parameters: { type, start, increment, min, max, cache, cycle } };
  }

  /** The same expression over the columns of `table`. */
  #moved(expression: StoredExpression, table: Oid): StoredExpression {
    return translated(this.change, expression, this.source, this.change.table(table));
  }
}
