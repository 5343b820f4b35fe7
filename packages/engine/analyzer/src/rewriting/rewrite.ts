/**
 * The rewriter, which lies between analysis and planning. It applies the rules of the relation that a statement changes,
 * and passes a change to a simple view on to its table, again and again until only tables and views with triggers are
 * changed. One statement may so become several, or none. A view that is only read is the planner's to expand.
 */
import type { Relation, RuleDefinition } from '@quintet/catalog';
import { type Oid, SqlError } from '@quintet/runtime';
import { NewRows } from '../modify/new-rows.ts';
import { type Demand, RelationUses } from '../security/demands.ts';
import type { Analysis } from '../scope/analysis.ts';
import { Scope } from '../scope/scope.ts';
import { allOf, BOOLEAN, conjunctsOf, FALSE, simpleSelect } from '../trees/build.ts';
import type { Expression } from '../trees/expression.ts';
import type { CommonTable, ModifyQuery, Query } from '../trees/query.ts';
import { AppliedRule, relinked } from './rule-actions.ts';
import { notUpdatable, throughView } from './through-view.ts';
import { asTargetOf, type Change } from './updatable.ts';

export interface Rewritten {
  /** The statement as it was written. It gives the command tag. */
  readonly command: Query['kind'];
  /** The actions that run before and after the query that gives the count and the rows. */
  readonly before: readonly Query[];
  readonly after: readonly Query[];
  /** Whether that query is of the statement's kind. If not, the count is 0. */
  readonly counted: boolean;
  /** The relations whose rules or definitions were used, which must stay as they are. */
  readonly through: readonly Oid[];
  /** The privileges that it needs as it was written, and those that the owners of its views and rules need. */
  readonly demands: readonly Demand[];
}

interface Product {
  readonly query: Query;
  readonly role: 'original' | 'instead' | 'conditional' | 'also';
}

function refusal(message: string): SqlError {
  return new SqlError('feature_not_supported', message);
}

function isNotTrue(condition: Expression): Expression {
  return { kind: 'boolean-test', ...BOOLEAN, args: [condition], value: true, negated: true };
}

class Rewriter {
  readonly through = new Set<Oid>();
  readonly demands: Demand[] = [];
  readonly #scope: Scope;
  readonly #open = new Set<string>();

  constructor(private readonly analysis: Analysis) {
    this.#scope = new Scope(analysis);
  }

  /** Only the first `done` of its common tables have been rewritten already. */
  all(query: Query, done = 0): Product[] {
    const ctes = query.ctes.map((cte, index) => (index < done ? cte : this.#commonTable(cte)));
    if (query.kind === 'select' || query.kind === 'merge') return [{ query: { ...query, ctes }, role: 'original' }];
    const products = this.#change({ ...query, ctes }, false);
    if (products.length > 1 && ctes.length > 0)
      throw refusal('WITH cannot be used in a query that is rewritten by rules into multiple queries');
    return products;
  }

  #commonTable(cte: CommonTable): CommonTable {
    if (cte.query.kind === 'select') return cte;
    const products = this.all(cte.query);
    const [only] = products;
    if (products.length === 1 && only!.query.kind !== 'select') return { ...cte, query: only!.query };
    const has = (role: Product['role']): boolean => products.some((each) => each.role === role);
    let rules = products.length > 1 ? 'multi-statement DO INSTEAD' : only ? 'DO INSTEAD SELECT' : 'DO INSTEAD NOTHING';
    if (has('conditional') || has('also')) rules = has('conditional') ? 'conditional DO INSTEAD' : 'DO ALSO';
    throw refusal(`${rules} rules are not supported for data-modifying statements in WITH`);
  }

  #rulesFor({ rules }: Relation, change: Change): RuleDefinition[] {
    if (rules.length === 0) return [];
    const role = this.analysis.environment.setting('session_replication_role') === 'replica' ? 'replica' : 'origin';
    return rules.filter(({ event, enabled }) => event === change && (enabled === role || enabled === 'always'));
  }

  #withDefaults(query: ModifyQuery, relation: Relation): ModifyQuery {
    if (query.kind !== 'insert') return query;
    const rows = new NewRows(asTargetOf(this.analysis.catalog, relation, 'insert'), undefined, undefined, this.#scope);
    return { ...query, actions: [{ command: 'insert', assignments: rows.complete(query.actions[0]!.assignments) }] };
  }

  /** `cascaded` says that a view above asks for the conditions of all those below it to be checked. */
  #change(given: ModifyQuery, cascaded: boolean): Product[] {
    const change = given.kind as Change;
    const relation = this.analysis.catalog.relation(given.target.relation);
    const query = this.#withDefaults(relinked(given), relation);
    const rules = this.#rulesFor(relation, change);
    const passesOn = relation.kind === 'view' && !relation.insteadTriggers.includes(change);
    const upserts = query.onConflict?.action.command === 'update';
    if (
      query.onConflict &&
      !passesOn &&
      (rules.length > 0 || (upserts && this.#rulesFor(relation, 'update').length > 0))
    )
      throw refusal('INSERT with ON CONFLICT clause cannot be used with table that has INSERT or UPDATE rules');
    if (rules.length === 0 && !passesOn) return [{ query, role: 'original' }];

    const key = `${relation.oid} ${change}`;
    if (this.#open.has(key))
      throw new SqlError(
        'invalid_object_definition',
        `infinite recursion detected in rules for relation "${relation.name}"`,
      );
    this.#open.add(key);
    this.through.add(relation.oid);
    const actions: Product[] = [];
    const exceptions: Expression[] = [];
    for (const rule of rules) {
      const applied = new AppliedRule(this.#scope, query, relation, rule);
      this.demands.push(...applied.demands);
      if (rule.instead && applied.condition) exceptions.push(isNotTrue(applied.condition));
      const role = rule.instead ? (rule.conditional ? 'conditional' : 'instead') : 'also';
      for (const product of applied.products().flatMap((each) => this.all(each, query.ctes.length)))
        actions.push(product.role === 'original' ? { ...product, role } : product);
    }
    const isReplaced = rules.some(({ instead, conditional }) => instead && !conditional);
    if (isReplaced || exceptions.length > 0) this.#checkReplacement(query, relation, actions);

    let rest: Product[] = [];
    if (!isReplaced && passesOn) {
      if (exceptions.length > 0)
        throw notUpdatable(
          relation,
          change,
          'Views with conditional DO INSTEAD rules are not automatically updatable.',
        );
      rest = this.#change(
        throughView(this.#scope, query, relation, cascaded, this.demands),
        cascaded || relation.checkOption === 'cascaded',
      );
    } else if (!isReplaced)
      rest = [{ query: { ...query, where: allOf([...conjunctsOf(query.where), ...exceptions]) }, role: 'original' }];
    this.#open.delete(key);
    // The actions of an INSERT see the new rows, and those of other changes the old ones.
    return change === 'insert' ? [...rest, ...actions] : [...actions, ...rest];
  }

  #checkReplacement({ kind, targets, onConflict }: ModifyQuery, { name }: Relation, actions: readonly Product[]): void {
    if (onConflict)
      throw refusal('INSERT with ON CONFLICT clause cannot be used with table that has INSERT or UPDATE rules');
    const returning = actions.filter(({ query }) => query.kind !== 'select' && query.targets.length > 0);
    if (returning.length > 1) throw refusal('cannot have RETURNING lists in multiple rules');
    if (targets.length === 0 || returning.length > 0) return;
    const word = kind.toUpperCase();
    throw new SqlError('feature_not_supported', `cannot perform ${word} RETURNING on relation "${name}"`, {
      hint: `You need an unconditional ON ${word} DO INSTEAD rule with a RETURNING clause.`,
    });
  }
}

function needsRewriting({ catalog }: Analysis, query: Query): boolean {
  if (query.kind === 'select') return false;
  const { kind, rules } = catalog.relation(query.target.relation);
  return kind === 'view' || rules.length > 0;
}

/** Gives the query that stands for the statement, and unless nothing has changed what else there is to know. */
export function rewrite(analysis: Analysis, query: Query): { query: Query; rewritten?: Rewritten } {
  if (!needsRewriting(analysis, query) && !query.ctes.some((cte) => needsRewriting(analysis, cte.query)))
    return { query };
  const rewriter = new Rewriter(analysis);
  rewriter.demands.push(...RelationUses.in(query).demands(analysis.catalog));
  const products = rewriter.all(query);
  const lastOf = (test: (product: Product) => boolean): Product | undefined => products.findLast(test);
  const main =
    lastOf(({ role }) => role === 'original') ??
    lastOf((each) => each.query.kind !== 'select' && each.query.targets.length > 0) ??
    lastOf((each) => each.role !== 'also' && each.query.kind === query.kind);
  const position = main ? products.indexOf(main) : products.length;
  const queries = products.map((each) => each.query);
  return {
    query: main?.query ?? { ...simpleSelect(analysis.newId(), [], []), where: FALSE },
    rewritten: {
      command: query.kind,
      before: queries.slice(0, position),
      after: queries.slice(position + 1),
      counted: main?.query.kind === query.kind,
      through: [...rewriter.through],
      demands: rewriter.demands,
    },
  };
}
