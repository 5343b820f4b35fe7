/** All that a connection holds between its statements. */
import type { Storage } from '@quintet/access';
import {
  type AnalyzedStatement,
  bodyOf,
  type Syntax,
  commandNameOf,
  type AnalysisOptions,
  analyzeCall,
  type Variables,
} from '@quintet/analyzer';
import type { Cluster, ClusterInspector, Transaction } from '@quintet/concurrency';
import {
  type Clock,
  type CommitFault,
  type Logger,
  type Oid,
  type ServerSettings,
  SqlError,
  type Task,
  TaskRunner,
  unsupported,
} from '@quintet/runtime';
import type { DataType, Value } from '@quintet/types';
import type { Neighbourhood } from '../activity/session-activity.ts';
import type { CommandContext, ReadyQuery } from '../command-context.ts';
import type { Database, Databases } from '../databases/databases.ts';
import { beforeCommit } from '../ddl/temporary.ts';
import type { Client, Link } from '../engine-api.ts';
import type { BoundPlan } from '../queries/executable.ts';
import { planFor } from '../queries/plan-choice.ts';
import { QuerySource } from '../queries/query-source.ts';
import { statementOf } from '../queries/statement-cache.ts';
import { SessionState } from '../settings/session-state.ts';
import type { Extensions } from '../extensions/load-extensions.ts';
import { Cursors } from './cursors.ts';
import { awaitLease, needsLease } from './lease-gate.ts';
import { checkResultTypes, PreparedStatements } from './prepared-statements.ts';
import { TransactionBlock } from './transaction-block.ts';
import { finishPrepared, prepareTransaction } from './two-phase-commit.ts';

/** What all the work of an engine shares. */
export interface Surroundings {
  readonly cluster: Cluster;
  readonly inspector: ClusterInspector;
  readonly storage: Storage;
  readonly clock: Clock;
  readonly settings: ServerSettings;
  readonly logger: Logger;
  readonly extensions: Extensions;
  readonly neighbourhood: Neighbourhood;
}

/** What the sessions of one database share. */
export interface Shared extends Surroundings, Database {
  readonly databases: Databases;
}

/** The text that a utility command came in, and the parameters that a query inside it may use. */
export interface Invocation {
  readonly sql: string;
  readonly types: readonly DataType[];
  readonly values: readonly Value[];
  /** Inside a routine, what names those values. */
  readonly variables?: Variables;
  /** Inside a routine: whether a CALL or a DO may end the transaction. */
  readonly mayCommit?: boolean;
}

export function analysisOptionsOf({ types, variables }: Invocation): AnalysisOptions {
  return { parameterTypes: types.length > 0 ? types.map(({ oid }) => oid) : undefined, variables };
}

/** As in PostgreSQL, so that EXPLAIN EXECUTE begins by showing the values. */
const FIRST_CUSTOM_PLANS = 5;

export class SessionContext implements CommandContext {
  readonly runner: TaskRunner;
  readonly environment: SessionState;
  readonly catalog: SessionState['catalog'];
  readonly storage: Storage;
  readonly cluster: Cluster;
  readonly block: TransactionBlock;
  readonly prepared: PreparedStatements;
  readonly cursors = new Cursors(this);
  /** The statement is one of several in a query string, or follows another before Sync. */
  sharesTransaction = false;
  /** That of the utility command that is running. */
  invocation: Invocation = { sql: '', types: [], values: [] };

  constructor(
    readonly shared: Shared,
    pid: number,
    startupParameters: ReadonlyMap<string, string>,
    readonly client: Client,
    private readonly closePortals: () => void,
    private readonly connection?: Link,
  ) {
    const { store, settings: serverSettings, clock, storage, cluster } = shared;
    this.runner = new TaskRunner(clock);
    const transaction = (): Transaction => this.block.transaction;
    const environment = new SessionState({
      store,
      serverSettings,
      inspector: shared.inspector,
      clock,
      pid,
      slice: this.runner,
      client,
      startupParameters,
      transaction,
      session: () => this,
      neighbourhood: shared.neighbourhood,
      logger: shared.logger.child({
        connection: pid,
        user: startupParameters.get('user'),
        database: startupParameters.get('database'),
      }),
      hooks: shared.extensions.hooks,
    });
    this.environment = environment;
    this.catalog = environment.catalog;
    this.storage = storage;
    this.cluster = cluster;
    this.prepared = new PreparedStatements(environment);
    this.block = new TransactionBlock(storage.transactions, {
      environment,
      admitCommit: () => this.#admitCommit(),
      afterCommit: () => this.#suffers('lost-commit-reply') && connection?.hangUp(),
      beforeCommit: () =>
        environment.constraintChecks.hasDeferred || this.cursors.byName.size > 0 || environment.hasTemporaryObjects
          ? this.#beforeCommit()
          : undefined,
      beforeEnd: () => this.closeQueries(),
      prepare: (gid) => prepareTransaction(this, gid),
      finishPrepared: (gid, outcome) => finishPrepared(this, gid, outcome),
    });
  }

  get databases(): Databases {
    return this.shared.databases;
  }

  get transaction(): Transaction {
    return this.block.transaction;
  }

  get inTransactionBlock(): boolean {
    return this.sharesTransaction || this.block.status !== 'idle' || this.environment.calls.frames.length > 0;
  }

  *prepareQuery(analyze: Syntax.Node | (() => AnalyzedStatement)): Task<ReadyQuery> {
    const { environment } = this;
    const { executable, parameters } =
      typeof analyze === 'function'
        ? { executable: yield* new QuerySource(analyze).ready(environment), parameters: [] }
        : yield* this.planNested(analyze, this.invocation);
    const { analyzed, columns } = executable;
    return {
      analyzed,
      columns,
      checkPrivileges: () => executable.checkPrivileges(),
      run: ({ sink, feed } = {}) => executable.run(environment, { parameters, sink: sink ?? (() => undefined), feed }),
    };
  }

  /** A locked plan for a query, or an EXECUTE, that stands inside a utility command. */
  *planNested(node: Syntax.Node, invocation: Invocation): Task<BoundPlan> {
    const { environment } = this;
    if (!('ExecuteStmt' in node)) {
      const { source } = statementOf(node, analysisOptionsOf(invocation));
      if (!source) throw unsupported(`${commandNameOf(node)} in this place`);
      const executable = planFor(environment, yield* source.ready(environment), invocation.values, 'force_custom_plan');
      return { executable, parameters: [] };
    }
    const call = yield* this.prepared.resolve(node.ExecuteStmt);
    const source = call.prepared.statement?.source;
    if (!source) throw unsupported('EXECUTE of a statement that is not a query');
    const { plans } = call.prepared;
    const general = checkResultTypes(call.prepared, yield* source.ready(environment));
    const mode = environment.settings.get('plan_cache_mode');
    const isEarly = mode === 'auto' && plans.custom < FIRST_CUSTOM_PLANS;
    const executable = planFor(environment, general, call.values, isEarly ? 'force_custom_plan' : mode);
    plans[executable === general ? 'generic' : 'custom']++;
    return { executable, parameters: call.values };
  }

  /** The parameters of a command such as EXPLAIN are those of the query inside, which infers their types. */
  parameterTypesOf(node: Syntax.Node, declared: readonly DataType[]): readonly DataType[] {
    const options = { parameterTypes: declared.map(({ oid }) => oid) };
    if ('CallStmt' in node)
      return analyzeCall(this, node.CallStmt, options).parameterTypes.map((oid) => this.catalog.type(oid));
    const inner = (
      bodyOf(node, 'ExplainStmt') ??
      bodyOf(node, 'DeclareCursorStmt') ??
      bodyOf(node, 'CreateTableAsStmt')
    )?.query;
    return (inner && statementOf(inner, options).source?.plan(this.environment).parameterTypes) ?? declared;
  }

  isReading(relation: Oid): boolean {
    return this.environment.running.some((query) => query.uses(relation)) || this.cursors.isReading(relation);
  }

  /** Closes all that cannot outlast the transaction. */
  closeQueries(): void {
    this.closePortals();
    if (this.cursors.byName.size > 0) this.cursors.closeUnheld();
  }

  restartTransaction(): Task<void> {
    return this.block.commit('in passing');
  }

  /** The wait, if any, before `statement` may start. */
  leaseFor(statement: Syntax.Node): Task<void> | undefined {
    const { lapse } = this.cluster.wal;
    return lapse && needsLease(statement, this.catalog) ? awaitLease(lapse) : undefined;
  }

  /** Once its record is logged a commit cannot be called off, so it is not logged while wal is known to be away. */
  #admitCommit(): Task<void> | undefined {
    if (this.#suffers('serialization-failure')) {
      throw new SqlError('serialization_failure', 'could not serialize access due to an injected fault', {
        hint: 'The transaction might succeed if retried.',
      });
    }
    const { lapse } = this.cluster.wal;
    return lapse && awaitLease(lapse);
  }

  #suffers(fault: CommitFault): boolean {
    const { failpoints } = this.cluster;
    if (!failpoints.hasTraps || !this.connection) return false;
    return failpoints.reach(fault, this.environment.settings.get('application_name'));
  }

  *#beforeCommit(): Task<void> {
    yield* this.environment.constraintChecks.beforeCommit();
    yield* this.cursors.persistHeld();
    yield* beforeCommit(this);
  }
}
