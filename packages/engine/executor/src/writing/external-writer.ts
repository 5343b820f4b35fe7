/** Changes to a table whose rows an extension keeps. It knows a row by its values, and is handed one change at a time. */
import type { ExternalAccess, Relation, SessionCatalog } from '@quintet/catalog';
import { SqlError, type Task } from '@quintet/runtime';
import type { Row } from '@quintet/types';
import type { Execution } from '../execution.ts';
import { type Assigns, type RelationTriggers, triggersOf } from '../triggers/relation-triggers.ts';
import { openStatementState } from '../triggers/statement-state.ts';
import { Constraints } from './constraints.ts';

const VERBS = { insert: 'insert into', update: 'update', delete: 'delete from' };

export class ExternalWriter {
  readonly #access: ExternalAccess;
  readonly #triggers: RelationTriggers;
  readonly #constraints: Constraints;

  constructor(
    catalog: SessionCatalog,
    private readonly table: Relation,
    private readonly command: keyof typeof VERBS,
    private readonly assigns: Assigns,
  ) {
    this.#access = table.external!.access();
    if (!this.#access.supports(command)) {
      throw new SqlError(
        'feature_not_supported',
        `cannot ${VERBS[command]} ${table.external!.isForeign ? 'foreign ' : ''}table "${table.name}"`,
      );
    }
    this.#triggers = triggersOf(catalog, table);
    this.#constraints = new Constraints(catalog, table);
  }

  /** Gives the new row, or for a deletion the old one. Undefined if a trigger has left the change out. */
  *write({ options }: Execution, old: Row | undefined, proposed: Row | undefined): Task<Row | undefined> {
    const { table, command, assigns } = this;
    const { env, checks } = options;
    const row = yield* this.#triggers.intercept(env, 'before', command, old, proposed, assigns);
    if (!row) return undefined;
    const fresh = proposed && row;
    const violation = fresh && (yield* this.#constraints.applyWaiting(fresh, env));
    // The constraints of a foreign table only describe what the other side enforces.
    if (violation && !table.external!.isForeign) throw this.#constraints.errorFor(violation, row, env);
    yield* this.#access.change(command, table, env, old, fresh);
    const state = openStatementState(checks, table.oid, command);
    if (old) state?.oldRows.push(this.#triggers.recordOf(old));
    if (fresh) state?.newRows.push(this.#triggers.recordOf(fresh));
    this.#triggers.afterRow(options, command, old, fresh, assigns);
    return row;
  }
}
