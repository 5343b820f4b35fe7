/**
 * Row security. A table's policies become two things: a condition on its scan, which is tested before any of the
 * query's own so that no function sees a hidden row, and guards on the actions, which raise an error.
 *
 * A row passes if any permissive policy and all restrictive ones let it. With no permissive policy no row does.
 */
import {
  type Action,
  allOf,
  anyOf,
  columnReference,
  conjunctsOf,
  type Expression,
  type FromItem,
  loadTree,
  type ModifyQuery,
  type RelationSource,
  RelationUses,
  replace,
  type RowGuard,
  walk,
} from '@quintet/analyzer';
import type { PolicyCommand, PolicyDefinition, StoredExpression } from '@quintet/catalog';
import { SqlError } from '@quintet/runtime';
import type { Planning } from '../planning.ts';
import { simplify } from './simplify.ts';

type Clause = 'using' | 'check';

/** One role's policies on one table, over the columns of one source. */
export class AppliedPolicies {
  private constructor(
    private readonly planning: Planning,
    private readonly source: RelationSource,
    private readonly policies: readonly PolicyDefinition[],
    /** Expands the views and the policies that a policy's subqueries meet. */
    private readonly expand: (expression: Expression, uses: RelationUses) => Expression,
  ) {}

  /** Undefined if none binds. */
  static on(
    planning: Planning,
    source: RelationSource,
    expand: AppliedPolicies['expand'],
  ): AppliedPolicies | undefined {
    const { catalog, environment } = planning.context;
    const policies = (source.actingRole ? catalog.rights.of(source.actingRole) : catalog.rights).policiesOn(
      source.relation,
    );
    if (!policies) return undefined;
    if (environment.setting('row_security') === 'on') return new AppliedPolicies(planning, source, policies, expand);
    const message = `query would be affected by row-level security policy for table "${catalog.relation(source.relation).name}"`;
    planning.refusal ??= new SqlError('insufficient_privilege', message);
    return new AppliedPolicies(planning, source, [], expand);
  }

  /** The source, showing just the rows that all of `commands` may see. */
  filtered(commands: readonly PolicyCommand[]): RelationSource {
    const conditions = commands.flatMap((command) => this.#tests(command, 'using').map(({ condition }) => condition));
    return { ...this.source, policy: allOf(conditions) };
  }

  /** `reads` says that the statement reads its target, so that what it changes must also be visible to it. */
  secure(query: ModifyQuery, reads: boolean): ModifyQuery {
    const { kind, onConflict } = query;
    const visible: PolicyCommand[] = reads ? ['select'] : [];
    const target = kind === 'insert' ? this.source : this.filtered(kind === 'merge' ? ['select'] : [kind, ...visible]);
    const guards = (row: RowGuard['row'], command: PolicyCommand, clause: Clause, subject = 'new'): RowGuard[] =>
      this.#tests(command, clause).map(({ name, condition }) => {
        const policy = `policy${name === undefined ? '' : ` "${name}"`}${row === 'old' ? ' (USING expression)' : ''}`;
        const table = this.planning.catalog.relation(this.source.relation).name;
        return { row, condition, message: `${subject} row violates row-level security ${policy} for table "${table}"` };
      });
    const guarded = (action: Action): Action => {
      const { command } = action;
      if (command === 'nothing') return action;
      const all: RowGuard[] = [];
      if (action === onConflict?.action)
        all.push(...[command, ...visible].flatMap((each) => guards('old', each, 'using')));
      if (kind === 'merge' && command !== 'insert') all.push(...guards('old', command, 'using', 'target'));
      if (command !== 'delete') all.push(...guards('new', command, 'check'));
      const mustBeVisible = reads && command !== 'delete' && (kind !== 'merge' || command === 'update');
      return { ...action, guards: mustBeVisible ? [...all, ...guards('new', 'select', 'using')] : all };
    };
    return {
      ...query,
      target,
      actions: query.actions.map(guarded),
      onConflict: onConflict && { ...onConflict, action: guarded(onConflict.action) },
    };
  }

  /** All must hold. An error names a restrictive policy, but cannot blame any one permissive policy. */
  #tests(command: PolicyCommand, clause: Clause): { name?: string; condition: Expression }[] {
    const applying = this.policies.flatMap((policy) => {
      const stored = (policy.command === 'all' || policy.command === command) && (policy[clause] ?? policy.using);
      return stored ? { ...policy, stored } : [];
    });
    const permissive = applying.filter((policy) => policy.permissive).map(({ stored }) => this.#load(stored));
    const restrictive = permissive.length === 0 ? [] : applying.filter((policy) => !policy.permissive);
    return [
      { condition: anyOf(permissive) },
      ...restrictive.map(({ name, stored }) => ({ name, condition: this.#load(stored) })),
    ];
  }

  #load({ tree }: StoredExpression): Expression {
    const { catalog, newId } = this.planning;
    // In a stored expression the ids of the table's columns are their attnums, and all other ids are larger.
    const own = new Map(this.source.columns.map((column) => [column.attnum, column]));
    const loaded = loadTree(catalog, tree, (id) => own.get(id)?.id ?? newId());
    const tableoid = this.source.columns.find(({ name, attnum }) => attnum < 0 && name === 'tableoid');
    const condition = replace(loaded, (node) =>
      tableoid && node.kind === 'keyword' && node.spelling === 'tableoid' ? columnReference(tableoid) : undefined,
    );
    const uses = new RelationUses();
    walk(condition, uses);
    return this.expand(condition, uses.actAs(this.source.actingRole));
  }
}

/** What a scan of `item` must test first. */
export function policyConditions(planning: Planning, item: FromItem | undefined): Expression[] {
  return item?.kind === 'relation' && item.policy ? conjunctsOf(simplify(planning, item.policy)) : [];
}
