/** One connection's side of the protocol: simple queries, and Parse, Bind and Execute. */
import { positionInCharacters, statementTexts, type Syntax } from '@quintet/analyzer';
import type { RowSink } from '@quintet/executor';
import { type Oid, SqlError, type Task, type TaskRunner, type Timer, waitFor } from '@quintet/runtime';
import { TypeOid, type Value } from '@quintet/types';
import { type BackendType, SessionActivity } from '../activity/session-activity.ts';
import { dropTemporaryObjects } from '../ddl/temporary.ts';
import type {
  Client,
  Link,
  FunctionResult,
  ParameterInput,
  ResultColumn,
  Session,
  StatementDescription,
} from '../engine-api.ts';
import type { Executable } from '../queries/executable.ts';
import { aroundExecution } from '../extensions/hooks.ts';
import type { Step } from '../logging/session-log.ts';
import type { LoggedKind } from '../logging/statement-kinds.ts';
import { planFor } from '../queries/plan-choice.ts';
import type { Statement } from '../queries/statement-cache.ts';
import type { SessionState } from '../settings/session-state.ts';
import type { Ending } from '../statistics/statistics.ts';
import { callFunction } from './function-call.ts';
import { Portal } from './portal.ts';
import { checkResultTypes, type Prepared, readParameters } from './prepared-statements.ts';
import { SessionContext, type Shared } from './session-context.ts';
import { resultColumnsOf, runUtility } from './utility-commands.ts';

const NO_VALUES: readonly never[] = [];

function statementTimeout(): SqlError {
  return new SqlError('query_canceled', 'canceling statement due to statement timeout');
}

export class ClientSession implements Session {
  readonly runner: TaskRunner;
  readonly environment: SessionState;
  protected readonly context: SessionContext;
  protected readonly activity: SessionActivity;
  readonly #portals = new Map<string, Portal>();
  #timeout: Timer | undefined = undefined;

  constructor(
    private readonly shared: Shared,
    readonly pid: number,
    parameters: ReadonlyMap<string, string>,
    private readonly client: Client,
    link: Link,
    backendType?: BackendType,
  ) {
    this.context = new SessionContext(shared, pid, parameters, client, () => this.#closePortals(), link);
    this.runner = this.context.runner;
    this.environment = this.context.environment;
    this.activity = new SessionActivity(this.context, link, backendType);
    shared.neighbourhood.sessions.set(pid, this.activity);
    this.environment.log.connected(link);
    this.#finishRequest();
  }

  get transactionStatus(): Session['transactionStatus'] {
    return this.context.block.status;
  }

  get serviceTimeoutMs(): number {
    return this.environment.settings.get('service_timeout');
  }

  get isStreaming(): boolean {
    return false;
  }

  *query(sql: string): Task<void> {
    const context = this.context;
    const { block } = context;
    try {
      this.#startStatement(sql);
      const step = this.environment.log.begin('statement', sql);
      const mayStart = block.status !== 'failed' && !context.cluster.wal.lapse;
      const hit = mayStart ? this.shared.statements.tryShape(sql, this.environment) : undefined;
      const statements = hit ? NO_VALUES : this.shared.statements.parse(sql);
      context.sharesTransaction = statements.length > 1;
      if (step)
        this.#announce(step, hit ? [hit.executable.changesRows ? 'mod' : 'all'] : statements.map(({ node }) => node));
      let tag = hit && (yield* this.#observed(sql, this.#runAnnounced(hit.executable, hit.parameters)));
      const texts = statements.length > 1 && this.environment.hooks.length > 0 ? statementTexts(sql) : undefined;
      for (const statement of statements) {
        if (tag !== undefined) {
          this.client.complete(tag);
          this.#startTimeout();
        }
        tag = yield* this.#observed(texts?.shift() ?? sql, this.#runSimple(statement, sql));
      }
      // The client must not hear of success before the commit is durable.
      if (block.isImplicit) yield* block.commit();
      if (step) this.environment.log.end(step);
      if (tag === undefined) this.client.emptyQuery();
      else this.client.complete(tag);
      this.#finishRequest();
    } catch (error) {
      positionInCharacters(error, sql);
      throw error;
    }
  }

  *prepare(name: string, sql: string, parameterTypes: readonly Oid[]): Task<void> {
    const { prepared, catalog } = this.context;
    this.#startStatement(sql);
    const step = this.environment.log.begin('parse', sql);
    if (name === '') prepared.remove(name);
    try {
      const types = parameterTypes.map((oid) => {
        const type = catalog.typeWithOid(oid || TypeOid.unknown);
        if (!type) throw new SqlError('undefined_object', `type with OID ${oid} does not exist`);
        return type;
      });
      const [statement, another] = this.shared.statements.parse(
        sql,
        types.map(({ oid }) => oid),
      );
      if (another) throw new SqlError('syntax_error', 'cannot insert multiple commands into a prepared statement');
      const admission = statement && this.#admit(statement.node);
      if (admission) yield* admission;
      yield* prepared.add(
        name,
        sql,
        statement,
        statement ? this.context.parameterTypesOf(statement.node, types) : types,
      );
      if (step) this.environment.log.end(step);
    } catch (error) {
      positionInCharacters(error, sql);
      throw error;
    }
  }

  describeStatement(name: string): StatementDescription {
    const prepared = this.context.prepared.get(name);
    return { parameterTypes: prepared.parameterTypes, columns: this.#columnsOf(prepared) };
  }

  *bind(name: string, statementName: string, inputs: readonly ParameterInput[]): Task<void> {
    const context = this.context;
    const env = this.environment;
    const prepared = context.prepared.get(statementName);
    const { statement, parameterTypes: types, sql } = prepared;
    this.#startStatement(sql);
    if (inputs.length !== types.length) {
      const counts = `supplies ${inputs.length} parameters, but prepared statement "${statementName}" requires ${types.length}`;
      throw new SqlError('protocol_violation', `bind message ${counts}`);
    }
    const admission = statement && this.#admit(statement.node);
    if (admission) yield* admission;
    if (name !== '' && (this.#portals.has(name) || context.cursors.byName.has(name)))
      throw new SqlError('duplicate_cursor', `cursor "${name}" already exists`);
    this.closePortal(name);
    const source = statement?.source;
    if (!source) {
      const values = readParameters(types, inputs, env);
      const start = (sink: RowSink): Task<string> =>
        this.#observed(sql, runUtility(statement!.node, context, { sql, types, values }, sink));
      return void this.#portals.set(name, new Portal(prepared, this.#columnsOf(prepared), false, start));
    }
    const step = env.log.begin('bind', sql);
    const general = checkResultTypes(prepared, source.tryReady(env) ?? (yield* source.ready(env)));
    const parameters = readParameters(general.parameterTypes, inputs, env);
    const executable = planFor(env, general, parameters);
    prepared.plans[executable === general ? 'generic' : 'custom']++;
    executable.compile(env);
    if (step) env.log.end(step);
    this.#portals.set(
      name,
      new Portal(prepared, executable.columns, executable.changesRows, (sink) =>
        this.#observed(sql, this.#run(executable, parameters, sink)),
      ),
    );
  }

  describePortal(name: string): readonly ResultColumn[] | undefined {
    return (this.#portals.get(name) ?? this.context.cursors.get(name)).columns;
  }

  *execute(name: string, maxRows: number): Task<boolean> {
    const context = this.context;
    const portal = this.#portals.get(name);
    if (!portal) return yield* this.#executeCursor(name, maxRows);
    const { statement } = portal.prepared;
    if (!statement) return (this.client.emptyQuery(), false);
    this.activity.begin(portal.prepared.sql);
    this.#startTimeout();
    const admission = this.#admit(statement.node);
    if (admission) yield* admission;
    const step = this.environment.log.begin('execute', portal.prepared.sql);
    if (step) this.#announce(step, [statement.node]);
    const tag = yield* portal.run(name, maxRows, this.#sinkFor(portal.columns));
    if (step) this.environment.log.end(step);
    context.sharesTransaction = context.block.isImplicit;
    this.#stopTimeout();
    if (tag !== undefined) this.client.complete(tag);
    return tag === undefined;
  }

  *callFunction(routine: Oid, args: readonly ParameterInput[]): Task<FunctionResult> {
    this.#startStatement('<fastpath function call>');
    this.context.block.admit();
    const result = yield* callFunction(routine, args, this.environment);
    yield* this.sync();
    return result;
  }

  closeStatement(name: string): void {
    this.context.prepared.remove(name);
  }

  closePortal(name: string): void {
    this.#portals.get(name)?.close();
    const { cursors } = this.context;
    if (!this.#portals.delete(name) && cursors.byName.has(name)) cursors.close(name);
  }

  *sync(): Task<void> {
    const { block } = this.context;
    if (block.isImplicit) yield* block.commit();
    else if (block.status === 'idle') this.#closePortals();
    this.#finishRequest();
  }

  fail(error: SqlError): void {
    this.environment.log.failed(error);
    this.#stopTimeout();
    this.context.block.fail();
  }

  cancel(): void {
    this.activity.cancel();
  }

  *close(ending: Ending): Task<void> {
    const { block, cursors } = this.context;
    this.#stopTimeout();
    block.rollBack();
    cursors.close();
    this.activity.end(ending);
    this.environment.sessionLocks.unlockAll();
    this.environment.notifications.leave();
    this.environment.backup?.abandon();
    this.shared.cluster.replication?.slots.leave(this.pid);
    this.environment.awaitsStandbys = false;
    try {
      if (!this.environment.hasTemporaryObjects) return;
      yield* dropTemporaryObjects(this.environment, block.transaction);
      yield* block.commit('in passing');
    } finally {
      block.rollBack();
      this.shared.neighbourhood.sessions.delete(this.pid);
    }
  }

  /** Throws if `statement` may not run, and gives a wait if it may not run yet. */
  #admit(statement: Syntax.Node): Task<void> | undefined {
    this.context.block.admit(statement);
    return this.context.leaseFor(statement);
  }

  #announce(step: Step, statements: readonly (Syntax.Node | LoggedKind)[]): void {
    const find = (name: string): Syntax.Node | undefined =>
      new Map(this.context.prepared.entries()).get(name)?.statement?.node;
    this.environment.log.announce(step, statements, find);
  }

  #observed(text: string, task: Task<string>): Task<string> {
    return this.environment.hooks.length > 0 ? aroundExecution(this.environment, text, task) : task;
  }

  /** To the protocol, a cursor that SQL has opened is a portal like any other. */
  *#executeCursor(name: string, maxRows: number): Task<boolean> {
    const cursor = this.context.cursors.get(name);
    this.activity.begin(cursor.options.sql);
    this.#startTimeout();
    const admission = this.#admit({ FetchStmt: { portalname: name } });
    if (admission) yield* admission;
    const wanted = maxRows > 0 ? maxRows : Infinity;
    const rows = yield* cursor.fetch('forward', wanted, this.#sinkFor(cursor.columns));
    this.#stopTimeout();
    if (rows < wanted) this.client.complete(`SELECT ${rows}`);
    return rows === wanted;
  }

  #closePortals(): void {
    if (this.#portals.size > 0) for (const name of this.#portals.keys()) this.closePortal(name);
  }

  #columnsOf({ statement, columns, sql, parameterTypes: types }: Prepared): readonly ResultColumn[] | undefined {
    return statement && !statement.source
      ? resultColumnsOf(statement.node, this.context, { sql, types, values: NO_VALUES })
      : columns;
  }

  #sinkFor(columns: readonly ResultColumn[] | undefined): RowSink {
    return (row) => {
      const backlog = this.client.row(row, columns!);
      return backlog && waitFor(backlog, 'Client:ClientWrite');
    };
  }

  *#run(executable: Executable, parameters: readonly Value[], sink: RowSink): Task<string> {
    return executable.tag(yield* executable.run(this.environment, { parameters, sink }));
  }

  #runAnnounced(executable: Executable, parameters: readonly Value[]): Task<string> {
    if (executable.columns) this.client.beginRows(executable.columns);
    return this.#run(executable, parameters, this.#sinkFor(executable.columns));
  }

  *#runSimple({ node, source }: Statement, sql: string): Task<string> {
    const context = this.context;
    const env = this.environment;
    const admission = this.#admit(node);
    if (admission) yield* admission;
    if (source) return yield* this.#runAnnounced(source.tryReady(env) ?? (yield* source.ready(env)), NO_VALUES);
    const invocation = { sql, types: NO_VALUES, values: NO_VALUES };
    const columns = resultColumnsOf(node, context, invocation);
    if (columns) this.client.beginRows(columns);
    return yield* runUtility(node, context, invocation, this.#sinkFor(columns));
  }

  #startStatement(sql: string): void {
    this.activity.begin(sql);
    this.environment.startStatement();
    this.#startTimeout();
  }

  #startTimeout(): void {
    this.#stopTimeout();
    const limitMs = this.environment.settings.get('statement_timeout');
    if (limitMs > 0) this.#timeout = this.shared.clock.after(limitMs, () => this.runner.interrupt(statementTimeout()));
  }

  #stopTimeout(): void {
    this.#timeout?.cancel();
    this.#timeout = undefined;
  }

  #finishRequest(): void {
    this.#stopTimeout();
    this.context.sharesTransaction = false;
    this.environment.settings.report();
    this.activity.rest();
  }
}
