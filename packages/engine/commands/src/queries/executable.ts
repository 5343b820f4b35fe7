/** A query that is planned for one version of the catalog and one set of settings. Any session that has those may run it. */
import type { IndexFile, Heap } from '@quintet/access';
import { type AnalyzedStatement, type Query, visibleTargets, walkQuery } from '@quintet/analyzer';
import { LockMode, type Snapshot, type Transaction } from '@quintet/concurrency';
import {
  type CompiledStatement,
  compileStatement,
  evaluate,
  Execution,
  type PendingCheck,
  type RowFeed,
  type RowSink,
} from '@quintet/executor';
import { dataTypeOf, nodesOf, type PlannedStatement, planStatement } from '@quintet/planner';
import { INVALID_OID, type Oid, SqlError, type Task } from '@quintet/runtime';
import { baseType, type DataType, type Field, type Value } from '@quintet/types';
import type { ResultColumn } from '../engine-api.ts';
import { aroundPlanning } from '../extensions/hooks.ts';
import type { SessionState } from '../settings/session-state.ts';
import { plannerSettingsOf } from './planner-settings.ts';

const LOCK_MODES = {
  read: LockMode.accessShare,
  'lock rows': LockMode.rowShare,
  write: LockMode.rowExclusive,
} as const;
/** A plan is made anew once a table has twice the pages that it had, and this many more. */
const GROWTH_ALLOWANCE_PAGES = 16;

/** What one of a rule's actions needs has been demanded along with the statement that set it off. */
function alone({ kind }: Query): AnalyzedStatement['rewritten'] {
  return { command: kind, before: [], after: [], counted: true, through: [], demands: [] };
}

export interface Run {
  readonly parameters: readonly Value[];
  readonly sink: RowSink;
  readonly feed?: RowFeed | undefined;
  /** In place of the statement's own code, as EXPLAIN ANALYZE has it. */
  readonly code?: CompiledStatement;
  /** Taken earlier, and the caller's to release. */
  readonly snapshot?: Snapshot | undefined;
  /** Where to leave the checks that it calls for, if the caller is to make them. */
  readonly checks?: PendingCheck[] | undefined;
}

export interface BoundPlan {
  readonly executable: Executable;
  readonly parameters: readonly Value[];
}

export class Executable {
  readonly planned: PlannedStatement;
  /** Undefined if it returns no rows. */
  readonly columns: readonly ResultColumn[] | undefined;
  readonly parameterTypes: readonly DataType[];
  readonly changesRows: boolean;
  readonly hasJoins: boolean;
  readonly #version: number;
  readonly #settingsKey: string;
  readonly #memory: Execution['options']['memory'];
  readonly #locks: readonly { readonly oid: Oid; readonly mode: LockMode }[];
  readonly #tables: readonly { readonly heap: Heap; readonly pages: number | undefined }[];
  /** It writes or locks rows of a table that is not temporary. */
  readonly #usesUnlogged: boolean;
  readonly #needsWriteAccess: boolean;
  readonly #tagPrefix: string;
  /** The indexes that are not good for every snapshot, and whether the planner was allowed them. */
  readonly #newIndexes = new Map<IndexFile, boolean>();
  /** For each partition that is being detached, by the transaction that began that, whether the plan still reads it. */
  readonly #detachments = new Map<number, boolean>();
  /** The actions of rules that run before it, and after it. */
  readonly #companions: readonly (readonly Executable[])[] | undefined;
  /** A materialized view that it reads, and that has not been filled. */
  readonly #unpopulated: string | undefined;
  #code: CompiledStatement | undefined;
  #fields: readonly Field[] | undefined;
  #usesParameters: boolean | undefined;

  /** With `parameterValues` it is good for just those. */
  constructor(
    env: SessionState,
    readonly analyzed: AnalyzedStatement,
    parameterValues?: readonly Value[],
  ) {
    const { catalog } = env;
    const { query, rewritten } = analyzed;
    const command = rewritten?.command ?? query.kind;
    const settings = plannerSettingsOf(env);
    const mayUseIndex = (oid: Oid): boolean => {
      const index = catalog.index(oid);
      if (index.lacksOldVersions) this.#newIndexes.set(index, index.usableBy(env.transaction));
      return this.#newIndexes.get(index) ?? true;
    };
    const precedesDetach = (xid: number): boolean =>
      !analyzed.checksConstraint && this.#detachments.set(xid, env.transaction.mayOverlookOld(xid)).get(xid)!;
    this.planned = aroundPlanning(env, analyzed, () =>
      planStatement(
        {
          catalog,
          environment: env,
          settings,
          parameterValues,
          mayUseIndex,
          precedesDetach,
          evaluate: (each) => evaluate(catalog, each, env),
        },
        analyzed,
      ),
    );
    this.#version = catalog.version;
    this.#settingsKey = env.settings.plannerKey;
    this.#memory = { workMemoryBytes: settings.workMemoryBytes, hashMemoryBytes: settings.hashMemoryBytes };
    this.#tagPrefix = command === 'insert' ? 'INSERT 0 ' : `${command.toUpperCase()} `;
    this.parameterTypes = analyzed.parameterTypes.map((oid) => catalog.type(oid));

    this.#companions =
      [rewritten?.before, rewritten?.after].some((queries) => queries?.length) || rewritten?.counted === false
        ? [rewritten!.before, rewritten!.after].map((queries) =>
            queries.map(
              (each) => new Executable(env, { ...analyzed, query: each, rewritten: alone(each) }, parameterValues),
            ),
          )
        : undefined;
    const all = [this, ...(this.#companions?.flat() ?? [])];
    const uses = all
      .flatMap(({ planned }) => [...planned.relations])
      .map(([oid, use]) => ({ relation: catalog.relation(oid), use }));
    const misused = uses.find(({ relation, use }) => relation.toastOf && use !== 'read');
    if (misused) throw new SqlError('wrong_object_type', `cannot change TOAST relation "${misused.relation.name}"`);
    this.#unpopulated = uses.find(({ relation }) => relation.materialized?.populated === false)?.relation.name;
    this.#locks = uses
      .filter(({ relation }) => relation.kind !== 'system')
      .map(({ relation, use }) => ({ oid: relation.toastOf ?? relation.oid, mode: LOCK_MODES[use] }));
    this.#tables = uses
      .filter(({ relation }) => relation.kind === 'table')
      .map(({ relation }) => catalog.heap(relation.oid))
      .map((heap) => ({ heap, pages: heap.knownBlocks }));
    this.#usesUnlogged = this.#tables.some(({ heap }) => !heap.file.logged);
    this.#needsWriteAccess = uses.some(({ relation, use }) => use !== 'read' && !relation.temporary);
    this.changesRows = uses.some(({ use }) => use === 'write');
    this.hasJoins = nodesOf(this.planned.plan).some((node) => 'outer' in node);

    const columns = visibleTargets(query).map(({ name, expression, origin }) => {
      const type = catalog.type(expression.type);
      const typmod = type.domain?.baseTypmod ?? expression.typmod;
      return { name, type: baseType(type), typmod, table: origin?.table ?? INVALID_OID, attnum: origin?.attnum ?? 0 };
    });
    this.columns = command === 'select' || columns.length > 0 ? columns : undefined;
  }

  fits(env: SessionState): boolean {
    const { catalog, settings } = env;
    if (this.#companions?.flat().some((companion) => !companion.fits(env))) return false;
    if (this.#detachments.size > 0) {
      for (const [xid, reads] of this.#detachments) if (env.transaction.mayOverlookOld(xid) !== reads) return false;
    }
    if (this.#newIndexes.size > 0) {
      for (const [index, allowed] of this.#newIndexes) if (index.usableBy(env.transaction) !== allowed) return false;
    }
    return this.#version === catalog.version && this.#settingsKey === settings.plannerKey;
  }

  /** Whether the tables are still about as large as the planner took them to be. */
  get isCurrent(): boolean {
    for (const { heap, pages } of this.#tables) {
      if (pages === undefined || (heap.knownBlocks ?? pages) > 2 * pages + GROWTH_ALLOWANCE_PAGES) return false;
    }
    return true;
  }

  tryLock(transaction: Transaction): boolean {
    for (const { oid, mode } of this.#locks) if (!transaction.tryLock(oid, mode)) return false;
    return true;
  }

  *lock(transaction: Transaction): Task<void> {
    for (const { oid, mode } of this.#locks) yield* transaction.lock(oid, mode);
  }

  /** Learns the sizes that the planner had to guess. Says whether there were any. */
  *measureTables(): Task<boolean> {
    const unknown = this.#tables.filter(({ pages }) => pages === undefined);
    for (const { heap } of unknown) yield* heap.blocks();
    return unknown.length > 0;
  }

  /** The catalog must still be at the version that it was planned for. */
  compile({ catalog }: SessionState): CompiledStatement {
    if (!this.#code) this.checkPrivileges();
    return (this.#code ??= compileStatement(catalog, this.planned));
  }

  /** A plan that its role may not run never gets any code, so a plan that has code needs no check. */
  checkPrivileges(): void {
    const { refusal } = this.planned;
    if (refusal) throw new SqlError(refusal.condition, refusal.message);
  }

  /** Its columns as a routine sees them, with their domains and collations. The same holds of the catalog as for `compile`. */
  fields({ catalog }: SessionState): readonly Field[] | undefined {
    return (this.#fields ??=
      this.columns &&
      visibleTargets(this.analyzed.query).map(({ name, expression }) => {
        return {
          name,
          type: dataTypeOf(catalog, expression),
          typmod: expression.typmod,
          collation: expression.collation,
        };
      }));
  }

  get usesParameters(): boolean {
    if (this.#usesParameters !== undefined) return this.#usesParameters;
    this.#usesParameters = this.#companions !== undefined;
    walkQuery(this.analyzed.query, { expression: ({ kind }) => void (this.#usesParameters ||= kind === 'parameter') });
    return this.#usesParameters;
  }

  tag(count: number): string {
    return this.#tagPrefix + count;
  }

  /** Gives the number of rows that it returned or changed. The locks must be held. */
  run(env: SessionState, run: Run): Task<number> {
    return this.#companions ? this.#runWithCompanions(env, run) : this.#runAlone(env, run);
  }

  /** Each sees what those before it have done. */
  *#runWithCompanions(env: SessionState, run: Run): Task<number> {
    const [before, after] = this.#companions!;
    const quietly = { parameters: run.parameters, checks: run.checks, sink: () => undefined };
    for (const each of [...before!, this, ...after!]) each.compile(env);
    for (const companion of before!) yield* companion.run(env, quietly);
    const count = yield* this.#runAlone(env, before!.length > 0 ? { ...run, snapshot: undefined } : run);
    for (const companion of after!) yield* companion.run(env, quietly);
    return this.analyzed.rewritten!.counted ? count : 0;
  }

  *#runAlone(env: SessionState, run: Run): Task<number> {
    const { catalog, transaction } = env;
    if (this.#unpopulated !== undefined) {
      const message = `materialized view "${this.#unpopulated}" has not been populated`;
      throw new SqlError('object_not_in_prerequisite_state', message, {
        hint: 'Use the REFRESH MATERIALIZED VIEW command.',
      });
    }
    if (this.#needsWriteAccess && env.settings.get('transaction_read_only')) {
      const verb = this.changesRows ? this.analyzed.query.kind.toUpperCase() : 'SELECT FOR UPDATE';
      throw new SqlError('read_only_sql_transaction', `cannot execute ${verb} in a read-only transaction`);
    }
    if (this.#usesUnlogged && env.server.isInRecovery) {
      throw new SqlError('feature_not_supported', 'cannot access temporary or unlogged relations during recovery');
    }
    const code = run.code ?? this.compile(env);
    const snapshot = run.snapshot ?? transaction.takeSnapshot();
    if (this.changesRows) transaction.useCommand();
    const { parameters, sink, feed, checks = [] } = run;
    const execution = new Execution({
      env,
      catalog,
      snapshot,
      files: env.temporaryFiles,
      parameters,
      memory: this.#memory,
      workers: env.server.workers,
      sink,
      feed,
      checks,
    });
    const { running } = env;
    running.push(this);
    try {
      yield* code(execution);
      if (!run.checks && checks.length > 0) yield* env.constraintChecks.afterStatement(checks);
      return execution.processed;
    } finally {
      if (running.at(-1) === this) running.pop();
      else running.splice(running.lastIndexOf(this), 1);
      execution.close();
      if (!run.snapshot) transaction.releaseSnapshot(snapshot);
    }
  }

  uses(relation: Oid): boolean {
    return this.#locks.some(({ oid }) => oid === relation);
  }
}
