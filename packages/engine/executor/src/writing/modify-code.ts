/**
 * The node that writes. For each input row it runs a loop, which goes round again only when the row turns out to have
 * been changed by another transaction, and which ends with `stored` set to the TID of what it wrote, if anything.
 *
 * A plain table is written through its `TableWriter`, and one with children through a `FamilyWriter`, which has the same
 * methods. It takes rows in the target's shape, and its `table` says which member the present row lies in.
 */
import { type Action, type RowGuard, SYSTEM_COLUMN } from '@quintet/analyzer';
import type { Relation } from '@quintet/catalog';
import { actionExpressions, hasMembers, type Modify, nodesOf, tableoidOf } from '@quintet/planner';
import { SqlError } from '@quintet/runtime';
import type { Code } from '../code/program.ts';
import type { Needed, PlanCode } from '../nodes/plan-code.ts';
import { unpackRelationRow } from '../nodes/tuple-reading.ts';
import { withStatementTriggers } from '../triggers/statement-code.ts';
import { BulkLoad } from './bulk-load.ts';
import { newerVersion } from './concurrent-changes.ts';
import { FamilyWriter } from './family-writer.ts';
import { insteadCode } from './instead-code.ts';
import { preserving } from './lock-rows-code.ts';
import { reloadCode } from './reloading.ts';
import { writerOf } from './table-writer.ts';
import { columnsChecked, viewChecksCode } from './view-checks.ts';

class ModifyCode {
  readonly #relation: Relation;
  readonly #writer: Code;
  readonly #isFamily: boolean;
  /** Whether rows go through hooks or are routed before they are inserted, either of which may have to wait. */
  readonly #prepares: boolean;
  readonly #ctidId: number;
  readonly #ctid: Code;
  /** What the input has to give. */
  readonly #wanted: Set<number>;
  readonly #returned: Needed;

  constructor(
    private readonly code: PlanCode,
    private readonly plan: Modify,
  ) {
    const { target, actions, recheck, returning, command } = plan;
    this.#relation = code.catalog.relation(target.relation);
    this.#isFamily =
      command === 'insert' ? this.#relation.partitioning !== undefined : hasMembers(code.catalog, target);
    const writer = this.#isFamily ? undefined : writerOf(code.catalog, target.relation);
    this.#writer = writer ? code.program.ref(writer) : code.program.variable('family');
    for (const action of plan.onConflict ? [plan.onConflict.action] : actions) {
      if (action.command === 'update' || action.command === 'delete')
        writer?.checkReplicaIdentity(code.catalog, action.command);
    }
    this.#prepares = !writer || writer.prepares;
    this.#ctidId = target.columns.find(({ attnum }) => attnum === SYSTEM_COLUMN.ctid)!.id;
    this.#ctid = code.program.column(this.#ctidId);
    this.#returned = code.using(
      [],
      returning.map(({ expression }) => expression),
    );
    this.#wanted = code.using(this.#returned, [...actions.flatMap(actionExpressions), ...recheck]);
    if (command !== 'insert') this.#wanted.add(this.#ctidId);
    if (command !== 'insert' && this.#isFamily) this.#wanted.add(tableoidOf(target));
  }

  write(body: Code): Code {
    const { code, plan } = this;
    const actions = [...plan.actions, ...(plan.onConflict ? [plan.onConflict.action] : [])];
    const rows = withStatementTriggers(code, this.#relation, actions, this.#rows(body));
    if (!this.#isFamily) return rows;
    return `${this.#writer} = new ${code.program.ref(FamilyWriter)}(x, ${plan.target.relation});\n${rows}`;
  }

  #reload(needed: Needed, tid: Code): Code {
    return reloadCode(this.code, this.plan.target, needed, tid, this.#isFamily ? `${this.#writer}.table` : undefined);
  }

  #rows(body: Code): Code {
    const { code, plan } = this;
    const { input, command, target, returning, onConflict } = plan;
    const count = plan === code.top ? 'x.processed++;' : '';
    if (nodesOf(input).some(({ kind }) => kind === 'feed-scan')) return this.#batches(count);

    const results = returning.map(
      ({ id, expression }) => `${code.program.column(id)} = ${code.expressions.value(expression)};`,
    );
    const reload = command !== 'delete' && target.columns.some(({ id }) => this.#returned.has(id));
    const check =
      plan.checks.length > 0 ? this.#reload(columnsChecked(code, plan), 'stored') + viewChecksCode(code, plan) : '';
    const finish = `${check} ${count} ${reload ? this.#reload(this.#returned, 'stored') : ''} ${results.join(' ')}\n${body}`;
    const change =
      command !== 'insert' ? this.#change() : onConflict ? this.#upsert(onConflict) : this.#insert(plan.actions[0]!);
    const perRow = `{ let stored = null;\n${change}\nif (stored !== null) { ${finish} } ${code.tick(16)} }`;
    const isJoin = nodesOf(input).some((node) => 'outer' in node);
    return code.produce(
      input,
      this.#wanted,
      isJoin && command !== 'insert'
        ? preserving(
            code,
            target.columns.map(({ id }) => id),
            this.#wanted,
            perRow,
          )
        : perRow,
    );
  }

  /** Tests what row security asks of one row. `load` gives the target's columns that row's values. */
  #guard({ guards = [] }: Action, row: RowGuard['row'], load?: (needed: Needed) => Code): Code {
    const { code } = this;
    const { ref } = code.program;
    const due = guards.filter((guard) => guard.row === row);
    if (due.length === 0) return '';
    const tests = due.map(
      ({ condition, message }) =>
        `if (!(${code.expressions.test(condition)})) throw new ${ref(SqlError)}(${ref('insufficient_privilege')}, ${ref(message)});`,
    );
    return `${
      load?.(
        code.using(
          [],
          due.map(({ condition }) => condition),
        ),
      ) ?? ''
    }\n${tests.join('\n')}`;
  }

  #guardUpdated(action: Action): Code {
    const tests = this.#guard(action, 'new', (needed) => this.#reload(needed, 'stored'));
    return tests && `if (stored !== null) { ${tests} }`;
  }

  /** `absent` fills the slots that the action does not assign. */
  #row({ assignments }: Action, absent: Code): Code {
    const values = new Map(
      assignments.map(({ attnum, expression }) => [attnum, this.code.expressions.value(expression)]),
    );
    return `[${this.#relation.columns.map(({ attnum }) => values.get(attnum) ?? absent).join(', ')}]`;
  }

  /** Runs `use` with `row` admitted, unless a hook has dropped it. */
  #withNewRow(action: Action, use: Code): Code {
    const values = this.#row(action, 'null');
    const row = this.#prepares ? `yield* ${this.#writer}.prepare(x, ${values})` : `${this.#writer}.admit(x, ${values})`;
    const shaped = this.#isFamily ? `${this.#writer}.inTargetShape(row)` : 'row';
    const guard = this.#guard(action, 'new', (needed) =>
      unpackRelationRow(this.code, this.plan.target, needed, shaped),
    );
    return `{ const row = ${row}; if (row) { ${guard} ${use} } }`;
  }

  #insert(action: Action): Code {
    return this.#withNewRow(action, `stored = yield* ${this.#writer}.insert(x, row);`);
  }

  #batches(count: Code): Code {
    const { code, plan } = this;
    const writer = this.#isFamily ? `${this.#writer}.writer` : this.#writer;
    // A hook must see the rows that came before the one that it is called for.
    const store = `if (${writer}.hooks?.beforeInsert) yield* ${writer}.insert(x, row); else load.add(${writer}, row);`;
    return `const load = new ${code.program.ref(BulkLoad)}(x);
      try {
        do { ${code.produce(plan.input, this.#wanted, this.#withNewRow(plan.actions[0]!, `${store} ${count}`))} } while (yield* load.flush());
      } catch (error) { throw load.annotated(error); }`;
  }

  #upsert({ arbiters, subject, excluded, action }: NonNullable<Modify['onConflict']>): Code {
    const { code, plan } = this;
    const updates = action.command === 'update';
    const proposed = this.#isFamily ? `${this.#writer}.inTargetShape(row)` : 'row';
    const used = code.using([], actionExpressions(action));
    const update = (): Code => `${this.#reload(used, 'found.tid')} ${unpackRelationRow(code, excluded, used, proposed)}
      if (${code.expressions.testAll(action.condition ? [action.condition] : [])}) {
        ${this.#guard(action, 'old')}
        stored = (yield* ${this.#writer}.update(x, found.tid, ${this.#row(action, 'undefined')})).tid ?? null;
        ${this.#guardUpdated(action)}
      }`;
    return this.#withNewRow(
      plan.actions[0]!,
      `const found = yield* ${this.#writer}.insertOrFind(x, row, ${!subject && this.#isFamily ? 'undefined' : code.program.ref(arbiters)}, ${updates});
      if (found.inserted) stored = found.tid; else { ${updates ? update() : ''} }`,
    );
  }

  #attempt(action: Action): Code {
    const { code, plan } = this;
    const { program } = code;
    if (action.command === 'nothing') return '';
    if (action.command === 'insert') return this.#insert(action);
    const ctid = this.#ctid;
    const deletes = action.command === 'delete';
    const call = deletes
      ? `delete(x, ${ctid})`
      : `update(x, ${ctid}, ${this.#row(action, 'undefined')}, ${this.#isFamily})`;
    const choose = this.#isFamily ? `${this.#writer}.choose(${program.column(tableoidOf(plan.target))});` : '';
    const mode = program.ref(deletes ? 'update' : 'no key update');
    return `${this.#guard(action, 'old')} ${choose} const outcome = yield* ${this.#writer}.${call};
      if (outcome.status === 'ok') { stored = ${deletes ? ctid : 'outcome.tid'}; ${this.#guardUpdated(action)} }
      else if (outcome.status !== 'skipped') {
        const newer = yield* ${program.ref(newerVersion)}(x, ${this.#writer}.heap, ${ctid}, outcome, ${mode}, ${plan.command === 'merge'});
        if (newer !== null) { ${this.#reload(this.#wanted, 'newer')} }
        if (newer === null || !(${code.expressions.testAll(plan.recheck)})) ${ctid} = null;
        continue;
      }`;
  }

  /** UPDATE and DELETE are a MERGE with one action for matched rows. A row that has gone counts as not matched. */
  #change(): Code {
    const branch = (matched: boolean): Code =>
      this.plan.actions
        .filter((action) => (action.matched ?? true) === matched)
        .map(
          (action) =>
            `if (${this.code.expressions.testAll(action.condition ? [action.condition] : [])}) { ${this.#attempt(action)} }`,
        )
        .join(' else ');
    return `for (;;) {\nif (${this.#ctid} !== null) { ${branch(true)} } else { ${branch(false)} }\nbreak;\n}`;
  }
}

export function modifyCode(code: PlanCode, plan: Modify, _needed: Needed, body: Code): Code {
  if (code.catalog.relation(plan.target.relation).kind !== 'table') return insteadCode(code, plan, body);
  return new ModifyCode(code, plan).write(body);
}
