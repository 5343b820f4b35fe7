/**
 * Applying one rule to a statement. An action is not run for each row. It is joined with all that the statement reads:
 *
 *     UPDATE t SET a = a + 1 WHERE p        with ON UPDATE DO INSERT INTO log VALUES (OLD.a, NEW.a)
 *     INSERT INTO log SELECT t.a, t.a + 1 FROM t WHERE p
 */
import type { Relation, RuleDefinition } from '@quintet/catalog';
import { SqlError } from '@quintet/runtime';
import { relationRange, systemColumn } from '../scope/ranges.ts';
import { actingRoleOf, type Demand, RelationUses } from '../security/demands.ts';
import type { Scope } from '../scope/scope.ts';
import { allOf, columnReference, conjunctsOf, constant, typeOf } from '../trees/build.ts';
import type { ColumnId, Expression } from '../trees/expression.ts';
import {
  type ModifyQuery,
  type Query,
  type RelationSource,
  type SelectQuery,
  type Target,
  WHOLE_ROW,
} from '../trees/query.ts';
import { loadTree } from '../trees/stored-tree.ts';
import {
  replace,
  replaceInQuery,
  type Replacer,
  sourcesOf,
  substituting,
  walk,
  walkQuery,
} from '../trees/traversal.ts';
import { partsOfRule, readsFrom } from './rule-definition.ts';
import { withPresentDefaults } from './stored-defaults.ts';

/** What a row's columns stand for. `valueOf` is asked for the live ones and for the system columns. */
function rowValues(
  relation: Relation,
  { columns }: RelationSource,
  valueOf: (attnum: number, name: string) => Expression | undefined,
): [ColumnId, Expression][] {
  const live = relation.columns.filter(({ dropped }) => !dropped);
  const wholeRow = (): Expression[] =>
    live.map((column) => valueOf(column.attnum, column.name) ?? constant({ ...column, type: column.type.oid }, null));
  return columns.map((column) => [
    column.id,
    column.attnum === WHOLE_ROW
      ? { kind: 'row', ...typeOf(column), args: wholeRow() }
      : (valueOf(column.attnum, column.name) ?? constant(column, null)),
  ]);
}

/** Storing a tree makes a target and its item in FROM two objects. The planner knows them by their being one. */
export function relinked<Q extends Query>(query: Q): Q {
  if (query.kind !== 'update' && query.kind !== 'delete') return query;
  const [own] = query.target.columns;
  return {
    ...query,
    target: sourcesOf(query.from).find(({ columns }) => own && columns[0]?.id === own.id) ?? query.target,
  };
}

export class AppliedRule {
  /** Over the statement's columns. */
  readonly condition: Expression | undefined;
  /** What the relation's owner must be allowed. OLD and NEW need nothing more than the statement does. */
  readonly demands: readonly Demand[];
  readonly #actions: readonly Query[];
  readonly #rows: Replacer;

  constructor(
    scope: Scope,
    private readonly original: ModifyQuery,
    private readonly relation: Relation,
    rule: RuleDefinition,
  ) {
    const { analysis } = scope;
    const parts = partsOfRule(loadTree<SelectQuery>(analysis.catalog, rule.body.tree, () => analysis.newId()));
    const { kind, target, actions } = original;
    const range = { ...relationRange(scope, relation), source: target };
    const present = (attnum: number, name: string): Expression | undefined => {
      if (kind === 'insert') return undefined;
      const column = target.columns.find((each) => each.attnum === attnum);
      return column ? columnReference(column) : attnum < 0 ? systemColumn(scope, range, name) : undefined;
    };
    const assigned = (attnum: number, name: string): Expression | undefined => {
      const assignment = actions[0]!.assignments.find((each) => each.attnum === attnum);
      // The default of the table behind a view is not the view's.
      const isBorrowed = assignment?.implicit && relation.kind === 'view' && !relation.columns[attnum - 1]!.default;
      return assignment ? (isBorrowed ? undefined : assignment.expression) : present(attnum, name);
    };
    this.#rows = substituting(
      new Map([...rowValues(relation, parts.old, present), ...rowValues(relation, parts.new, assigned)]),
    );
    this.#actions = parts.actions.map((action) => withPresentDefaults(analysis, action));
    const uses = new RelationUses();
    for (const action of this.#actions) walkQuery(action, uses);
    if (parts.condition) walk(parts.condition, uses);
    this.demands = uses.actAs(actingRoleOf(analysis.catalog, relation.oid, 'rules')).demands(analysis.catalog);
    this.condition = parts.condition && replace(parts.condition, this.#rows);
  }

  products(): Query[] {
    return this.#actions.map((action) => this.#product(replaceInQuery(action, this.#rows)));
  }

  #product(action: Query): Query {
    const { original } = this;
    const clash = action.ctes.find(({ name }) => original.ctes.some((cte) => cte.name === name));
    if (clash) {
      const message = `WITH query name "${clash.name}" appears in both a rule action and the query being rewritten`;
      throw new SqlError('feature_not_supported', message);
    }
    const conditions = [action.where, this.condition, original.where].flatMap(conjunctsOf);
    const others = original.from.filter((item) => item !== original.target);
    const joined: Query = {
      ...action,
      ctes: [...original.ctes, ...action.ctes],
      from: [...others, ...action.from],
      where: conditions.length > 0 ? allOf(conditions) : undefined,
      targets: action.kind === 'select' ? action.targets : this.#returning(action),
    };
    const readsTarget = original.kind !== 'insert' && readsFrom(joined, original.target);
    return readsTarget ? { ...joined, from: [original.target, ...joined.from] } : joined;
  }

  /** The action's RETURNING says what the relation's columns are, for the statement's RETURNING to compute with. */
  #returning({ targets }: ModifyQuery): Target[] {
    if (targets.length === 0) return [];
    const live = this.relation.columns.filter(({ dropped }) => !dropped);
    const returned = (attnum: number): Expression | undefined =>
      targets[live.findIndex((column) => column.attnum === attnum)]?.expression;
    const values = substituting(new Map(rowValues(this.relation, this.original.target, returned)));
    return this.original.targets.map((target) => ({ ...target, expression: replace(target.expression, values) }));
  }
}
