/**
 * The triggers of one table or view. A BEFORE or INSTEAD OF trigger is called at once. An AFTER trigger is queued with the
 * statement's other pending checks, so it fires once the statement has ended, or if it is deferred at the commit.
 */
import { loadTree } from '@quintet/analyzer';
import type { Catalog, Relation, TriggerDefinition, TriggerEvent } from '@quintet/catalog';
import { assert, SqlError, type Task } from '@quintet/runtime';
import type { DataType, Environment, RecordValue, Row } from '@quintet/types';
import { callRowFunction, compileRowFunction, type RowFunction } from '../expressions/row-functions.ts';
import type { PendingCheck } from '../writing/pending-checks.ts';
import { type StatementState, statementState } from './statement-state.ts';
import type { TriggerCall } from './trigger-call.ts';

/** Where triggers fire. */
export interface Firing {
  readonly env: Environment;
  readonly checks: PendingCheck[];
}

/** Whether an UPDATE assigns a column. */
export type Assigns = (attnum: number) => boolean;

type Rows = Pick<TriggerCall, 'old' | 'new'>;

interface Trigger {
  readonly definition: TriggerDefinition;
  readonly condition: RowFunction | undefined;
  run(call: TriggerCall, env: Environment): Task<RecordValue | null>;
}

const NO_ROWS: Rows = { old: null, new: null };

const known = new WeakMap<Relation, RelationTriggers>();

export function triggersOf(catalog: Catalog, relation: Relation): RelationTriggers {
  return known.get(relation) ?? known.set(relation, new RelationTriggers(catalog, relation)).get(relation)!;
}

export function isEnabled({ enabled }: Pick<TriggerDefinition, 'enabled'>, env: Environment): boolean {
  if (enabled === 'always' || enabled === 'never') return enabled === 'always';
  return (enabled === 'replica') === (env.setting('session_replication_role') === 'replica');
}

function compileTrigger(catalog: Catalog, definition: TriggerDefinition, rowType: DataType): Trigger {
  const routine = catalog.routine(definition.function);
  assert(routine.kind === 'function');
  const site = {
    argumentTypes: [rowType],
    resultType: rowType,
    resultFields: undefined,
    collation: undefined,
    spread: false,
  };
  const implementation = routine.bind(site) as (call: TriggerCall, env: Environment) => never;
  return {
    definition,
    condition: definition.condition && compileRowFunction(catalog, [loadTree(catalog, definition.condition.tree)]),
    *run(call, env) {
      return routine.suspends
        ? yield* implementation(call, env) as Task<RecordValue | null>
        : implementation(call, env);
    },
  };
}

function* holds({ condition }: Trigger, rows: Rows, env: Environment): Task<boolean> {
  return !condition || (yield* callRowFunction(condition, [rows.old, rows.new], env))[0] === true;
}

export class RelationTriggers {
  readonly #all: readonly Trigger[];
  readonly #rowType: DataType;
  readonly #schema: string;

  constructor(
    catalog: Catalog,
    readonly relation: Relation,
  ) {
    this.#rowType = catalog.type(relation.rowType);
    this.#schema = catalog.namespaceName(relation.namespace);
    this.#all = relation.triggers.map((definition) => compileTrigger(catalog, definition, this.#rowType));
  }

  has(timing: TriggerDefinition['timing'], level: TriggerDefinition['level'], event: TriggerEvent): boolean {
    return this.relation.triggers.some(
      (each) => each.timing === timing && each.level === level && each.events.includes(event),
    );
  }

  /** A row that lies in this table, or in a descendant if `slotOf` says where that has each column. */
  recordOf(row: Row, slotOf = (attnum: number): number => attnum - 1): RecordValue {
    const fields = this.#rowType.fields!;
    return { fields, values: fields.map(({ attnum }) => row[slotOf(attnum!)] ?? null) };
  }

  /**
   * Passes a row through the BEFORE or the INSTEAD OF triggers, each of which gets what the last has given. The result is
   * the new row, or for a deletion the old one. It is undefined if one of them says to leave the change out.
   */
  *intercept(
    env: Environment,
    timing: 'before' | 'instead of',
    event: TriggerEvent,
    old?: Row,
    fresh?: Row,
    assigns?: Assigns,
  ): Task<Row | undefined> {
    let rows: Rows = { old: old ? this.recordOf(old) : null, new: fresh ? this.recordOf(fresh) : null };
    for (const trigger of this.#matching(env, timing, 'row', event, assigns)) {
      if (!(yield* holds(trigger, rows, env))) continue;
      const result = yield* trigger.run(this.#call(trigger, event, rows), env);
      if (result === null) return undefined;
      if (fresh) rows = { old: rows.old, new: this.#checked(result) };
    }
    if (!fresh) return old;
    const row: Row = this.relation.columns.map(() => null);
    for (const [index, { attnum }] of rows.new!.fields.entries()) row[attnum! - 1] = rows.new!.values[index]!;
    return row;
  }

  afterRow(firing: Firing, event: TriggerEvent, old?: Row, fresh?: Row, assigns?: Assigns): void {
    const rows: Rows = { old: old ? this.recordOf(old) : null, new: fresh ? this.recordOf(fresh) : null };
    for (const trigger of this.#matching(firing.env, 'after', 'row', event, assigns))
      this.#queue(firing, trigger, event, rows);
  }

  /** All the statements that foreign keys run for one statement count as a part of it, so each trigger fires just once. */
  *beforeStatement({ env, checks }: Firing, event: TriggerEvent, assigns?: Assigns): Task<void> {
    const state = statementState(checks, this.relation.oid, event);
    if (state.hasBegun) return;
    state.hasBegun = true;
    for (const trigger of this.#matching(env, 'before', 'statement', event, assigns)) {
      if (!(yield* holds(trigger, NO_ROWS, env))) continue;
      if ((yield* trigger.run(this.#call(trigger, event, NO_ROWS), env)) === null) continue;
      throw new SqlError('trigger_protocol_violated', 'BEFORE STATEMENT trigger cannot return a value');
    }
  }

  afterStatement(firing: Firing, event: TriggerEvent, assigns?: Assigns): void {
    const state = statementState(firing.checks, this.relation.oid, event);
    const ending = ++state.endings;
    for (const trigger of this.#matching(firing.env, 'after', 'statement', event, assigns)) {
      this.#queue(firing, trigger, event, NO_ROWS, () => state.endings === ending);
    }
  }

  #matching(
    env: Environment,
    timing: string,
    level: string,
    event: TriggerEvent,
    assigns: Assigns | undefined,
  ): Trigger[] {
    return this.#all.filter(({ definition }) => {
      if (definition.timing !== timing || definition.level !== level || !definition.events.includes(event))
        return false;
      const isConcerned = event !== 'update' || definition.attnums.length === 0 || definition.attnums.some(assigns!);
      return isConcerned && isEnabled(definition, env);
    });
  }

  #call({ definition }: Trigger, event: TriggerEvent, rows: Rows, state?: StatementState): TriggerCall {
    const { relation } = this;
    return {
      trigger: definition,
      event,
      relation,
      schema: this.#schema,
      ...rows,
      oldRows: state?.oldRows,
      newRows: state?.newRows,
    };
  }

  #queue({ env, checks }: Firing, trigger: Trigger, event: TriggerEvent, rows: Rows, isDue?: () => boolean): void {
    const { definition, condition } = trigger;
    // Nothing can wait here, so a condition that might is left for later.
    if (condition && !condition.waiting && condition([rows.old, rows.new], env)[0] !== true) return;
    const state =
      (definition.oldTable ?? definition.newTable) ? statementState(checks, this.relation.oid, event) : undefined;
    const call = this.#call(trigger, event, rows, state);
    function* fire(): Task<void> {
      if (isDue?.() === false || (condition?.waiting && !(yield* holds(trigger, rows, env)))) return;
      if (state) state.isClosed = true;
      yield* trigger.run(call, env);
    }
    checks.push({
      kind: 'trigger',
      constraint: definition.oid,
      table: this.relation.oid,
      deferral: definition.constraint?.deferral,
      fire,
    });
  }

  #checked({ fields, values }: RecordValue): RecordValue {
    const wanted = this.#rowType.fields!;
    if (fields.length === wanted.length && wanted.every(({ type }, index) => type.oid === fields[index]!.type.oid)) {
      return { fields: wanted, values };
    }
    throw new SqlError(
      'datatype_mismatch',
      'returned row structure does not match the structure of the triggering table',
    );
  }
}
