/** What the planner is given, and what it keeps while it plans one statement. */
import {
  type ColumnId,
  columnReference,
  type ColumnReference,
  type Expression,
  type SelectQuery,
  type Subquery,
  type Typed,
  typeOf,
} from '@quintet/analyzer';
import type { Catalog, ColumnStatistics } from '@quintet/catalog';
import type { Oid, SqlError } from '@quintet/runtime';
import type { Environment, Value } from '@quintet/types';
import type { CtePlan, SubPlan } from './plans/plan.ts';

export type Strategy =
  | 'seqscan'
  | 'indexscan'
  | 'indexonlyscan'
  | 'bitmapscan'
  | 'tidscan'
  | 'nestloop'
  | 'hashjoin'
  | 'mergejoin'
  | 'sort'
  | 'hashagg'
  | 'material'
  | 'partition_pruning';

export interface PlannerSettings {
  readonly seqPageCost: number;
  readonly randomPageCost: number;
  readonly cpuTupleCost: number;
  readonly cpuIndexTupleCost: number;
  readonly cpuOperatorCost: number;
  readonly effectiveCachePages: number;
  readonly workMemoryBytes: number;
  readonly hashMemoryBytes: number;
  readonly maxWorkers: number;
  readonly minParallelPages: number;
  readonly parallelSetupCost: number;
  readonly parallelTupleCost: number;
  /** From this many items in one FROM on, the order of joins is searched genetically. */
  readonly geqoThreshold: number;
  /** From 0 to 1. */
  readonly geqoSeed: number;
  /** Whether CHECK constraints may show that a child table need not be read. */
  readonly excludesByConstraints: boolean;
  enabled(strategy: Strategy): boolean;
}

export interface PlannerContext {
  readonly catalog: Catalog;
  readonly environment: Environment;
  readonly settings: PlannerSettings;
  /** Computes an expression that refers to no column. */
  evaluate(expression: Expression): Value;
  /** False for an index that is newer than the snapshot, and lacks rows that it sees. */
  mayUseIndex?(index: Oid): boolean;
  /** Whether the snapshot is from before this transaction began to detach a partition, and so must still read it. */
  precedesDetach?(transaction: number): boolean;
  /** With values for the parameters, the plan is made for just those. */
  readonly parameterValues?: readonly Value[];
}

/** What is known about the values of a column. */
export interface ColumnFacts {
  /** Of the relation that it comes from. */
  readonly rows: number;
  readonly statistics?: ColumnStatistics | undefined;
  readonly unique?: boolean;
  /** An outer join may have made it null. */
  readonly nullExtended?: boolean;
}

export type ColumnLabel = { readonly alias: string; readonly name: string } | Expression;

export class Planning {
  readonly catalog: Catalog;
  readonly settings: PlannerSettings;
  readonly facts = new Map<ColumnId, ColumnFacts>();
  /** The same for the expressions that indexes are on. */
  readonly expressionFacts: { readonly expression: Expression; readonly facts: ColumnFacts }[] = [];
  readonly types = new Map<ColumnId, Typed>();
  /** For EXPLAIN: a column's name, or the expression that it is computed from. */
  readonly labels = new Map<ColumnId, ColumnLabel>();
  readonly subplans = new Map<SelectQuery, SubPlan>();
  readonly commonTables = new Map<number, Pick<CtePlan, 'plan'>>();
  /** How many children of tables have been given an alias that begins with this one. */
  readonly memberAliases = new Map<string, number>();
  /** Every relation that the statement touches, views too, and the lock that it needs on each. */
  readonly relations = new Map<Oid, 'read' | 'lock rows' | 'write'>();
  /** Why the role may not run the statement. That is an error only once it tries to. */
  refusal: SqlError | undefined = undefined;

  constructor(
    readonly context: PlannerContext,
    private lastId: number,
    private readonly planSubquery: (planning: Planning, subquery: Subquery) => SubPlan,
  ) {
    this.catalog = context.catalog;
    this.settings = context.settings;
  }

  readonly newId = (): number => ++this.lastId;

  readonly subplan = (subquery: Subquery): SubPlan => {
    let subplan = this.subplans.get(subquery.query);
    if (!subplan) this.subplans.set(subquery.query, (subplan = this.planSubquery(this, subquery)));
    return subplan;
  };

  /** A new column that will hold the value of `expression`. */
  columnFor(expression: Expression): ColumnReference {
    const id = this.newId();
    this.types.set(id, typeOf(expression));
    this.labels.set(id, expression);
    return columnReference({ ...typeOf(expression), id });
  }

  touch(relation: Oid, use: 'read' | 'lock rows' | 'write'): void {
    const earlier = this.relations.get(relation);
    if (earlier !== 'write' && (use !== 'read' || !earlier)) this.relations.set(relation, use);
  }
}
