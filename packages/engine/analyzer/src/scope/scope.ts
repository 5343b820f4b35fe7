/** One query level: the names that it can see, and what has been found in it so far. */
import type { Relation } from '@quintet/catalog';
import { SqlError } from '@quintet/runtime';
import { MAX_NESTING, type Syntax, tooDeep } from '../syntax/parse.ts';
import type { Expression, NamedType, WindowSpelling } from '../trees/expression.ts';
import type { Query, RowSource, Target, Window } from '../trees/query.ts';
import type { Analysis } from './analysis.ts';

/** A FROM item as names resolve to it. A join's columns are expressions over those of its sides. */
export interface Range {
  readonly name: string | undefined;
  readonly columns: readonly Target[];
  readonly source?: RowSource;
  readonly relation?: Relation;
  /** For an expression that is stored with a table, which has no source to take these from. */
  readonly stored?: { systemColumn(name: string): Expression; wholeRow(row: Expression): Expression };
  /** The sides of a join keep their names, but show their columns only through the join. */
  readonly columnsHidden?: boolean;
  /** How many of the last columns `*` leaves out. */
  readonly unlisted?: number;
  /** It is in FROM, but this part of the query may not refer to it, for this reason. */
  readonly forbidden?: string;
}

export interface CteEntry {
  readonly id: number;
  readonly syntax: Syntax.CommonTableExpr;
  columns?: readonly NamedType[];
  query?: Query;
  /** Analyzes it, if that has not begun. WITH RECURSIVE allows references to later entries. */
  readonly analyze: () => void;
  /** While its recursive term is analyzed: that term's references to it, and the columns of SEARCH and CYCLE. */
  recursion?: { references: number; readonly extraColumns: readonly NamedType[] };
  recursive: boolean;
  references: number;
}

export interface NamedWindow {
  readonly window: Window;
  readonly spelling: WindowSpelling;
  isUsed: boolean;
}

const AGGREGATES = 1;
const WINDOWS = 2;
const SETS = 4;
const SUBQUERIES = 8;

/** What each place in a statement may contain, under its name in error messages. */
const CLAUSES = {
  SELECT: AGGREGATES | WINDOWS | SETS | SUBQUERIES,
  'ORDER BY': AGGREGATES | WINDOWS | SETS | SUBQUERIES,
  'DISTINCT ON': AGGREGATES | WINDOWS | SETS | SUBQUERIES,
  'window definitions': AGGREGATES | SETS | SUBQUERIES,
  HAVING: AGGREGATES | SUBQUERIES,
  'GROUP BY': SETS | SUBQUERIES,
  'functions in FROM': SETS | SUBQUERIES,
  'INSERT VALUES': SETS | SUBQUERIES,
  'FROM clause of their own query level': SUBQUERIES,
  WHERE: SUBQUERIES,
  FILTER: SUBQUERIES,
  'JOIN conditions': SUBQUERIES,
  'MERGE WHEN conditions': SUBQUERIES,
  'window frames': SUBQUERIES,
  LIMIT: SUBQUERIES,
  OFFSET: SUBQUERIES,
  VALUES: SUBQUERIES,
  UPDATE: SUBQUERIES,
  RETURNING: SUBQUERIES,
  'policy expressions': SUBQUERIES,
  'check constraints': 0,
  'DEFAULT expressions': 0,
  'index expressions': 0,
  'statistics expressions': 0,
  'publication WHERE expressions': 0,
  'index predicates': 0,
  'partition key expressions': 0,
  'partition bound': 0,
  'transform expressions': 0,
  'column generation expressions': 0,
  'EXECUTE parameters': 0,
  'CALL arguments': 0,
  'trigger WHEN conditions': 0,
  'COPY FROM WHERE conditions': 0,
} as const;

export type Clause = keyof typeof CLAUSES;

export class Scope {
  readonly id: number;
  readonly level: number;
  ranges: readonly Range[] = [];
  readonly ctes = new Map<string, CteEntry>();
  /** The entry of its WITH clause that is being analyzed. */
  openCte: CteEntry | undefined;
  clause: Clause = 'FROM clause of their own query level';
  hasAggregates = false;
  readonly windows: Window[] = [];
  readonly namedWindows = new Map<string, NamedWindow>();

  constructor(
    readonly analysis: Analysis,
    readonly parent?: Scope,
    /** It is a whole statement. A rule's action is one, though OLD and NEW lie around it. */
    readonly isStatement = !parent,
  ) {
    this.id = analysis.newId();
    this.level = parent ? parent.level + 1 : 0;
    if (this.level > MAX_NESTING) throw tooDeep();
  }

  child(): Scope {
    return new Scope(this.analysis, this);
  }

  /** This level and those around it, innermost first. */
  *outwards(): Generator<Scope> {
    yield this;
    if (this.parent) yield* this.parent.outwards();
  }

  within<T>(clause: Clause, work: () => T): T {
    const outer = this.clause;
    this.clause = clause;
    try {
      return work();
    } finally {
      this.clause = outer;
    }
  }

  seeing<T>(ranges: readonly Range[], work: () => T): T {
    const outer = this.ranges;
    this.ranges = ranges;
    try {
      return work();
    } finally {
      this.ranges = outer;
    }
  }

  admitAggregate(what: 'aggregate functions' | 'grouping operations'): void {
    if (!this.#allows(AGGREGATES)) throw new SqlError('grouping_error', `${what} are not allowed in ${this.clause}`);
    this.hasAggregates = true;
  }

  admitWindowCall(): void {
    if (this.#allows(WINDOWS)) return;
    throw new SqlError('windowing_error', `window functions are not allowed in ${this.clause}`);
  }

  admitSetReturningCall(): void {
    if (this.#allows(SETS)) return;
    throw new SqlError('feature_not_supported', `set-returning functions are not allowed in ${this.clause}`);
  }

  admitSubquery(): void {
    if (this.#allows(SUBQUERIES)) return;
    throw new SqlError('feature_not_supported', `cannot use subquery in ${this.clause.replace(/s$/, '')}`);
  }

  /** The innermost level that one of `ids` belongs to. */
  innermostOwner(ids: Iterable<number>): Scope | undefined {
    let innermost: Scope | undefined;
    for (const id of ids) {
      const owner = this.analysis.owners.get(id);
      if (owner && owner.level > (innermost?.level ?? -1)) innermost = owner;
    }
    return innermost;
  }

  owns(column: Expression): boolean {
    return column.kind === 'column' && this.analysis.owners.get(column.id) === this;
  }

  #allows(feature: number): boolean {
    return (CLAUSES[this.clause] & feature) !== 0;
  }
}
