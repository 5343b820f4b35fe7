/** A statement inside a routine, between getting its plan and its end. */
import { analyzeStatement, isQuery } from '@quintet/analyzer';
import type { RowSink } from '@quintet/executor';
import type { EmbeddedSql, ReadyStatement, RowReader } from '@quintet/plpgsql';
import type { Task } from '@quintet/runtime';
import type { Field, Row, Value } from '@quintet/types';
import type { Executable } from '../queries/executable.ts';
import { QuerySource } from '../queries/query-source.ts';
import { PacedTask } from '../session/paced-task.ts';
import type { Invocation } from '../session/session-context.ts';
import { resultColumnsOf, runUtility } from '../session/utility-commands.ts';
import type { RoutineHost } from './routine-host.ts';

const sources = new WeakMap<EmbeddedSql, QuerySource>();

/** Undefined for a utility command. */
export function sourceOf(sql: EmbeddedSql): QuerySource | undefined {
  const known = sources.get(sql);
  if (known || !(sql.analyze || isQuery(sql.node))) return known;
  const { node, variables, analyze = (context) => analyzeStatement(context, node, { variables }) } = sql;
  const source = new QuerySource((environment) => analyze({ catalog: environment.catalog, environment }));
  sources.set(sql, source);
  return source;
}

/** A statement that changes something runs to its end, however few of its rows are read. */
function wholeReader(statement: ReadyStatement): RowReader {
  let rows: Row[] | undefined;
  let position = 0;
  return {
    *read(count) {
      if (!rows) {
        const all: Row[] = (rows = []);
        yield* statement.run((row) => void all.push(row));
      }
      return rows.slice(position, (position += count));
    },
    close() {},
  };
}

class PacedReader implements RowReader {
  readonly #paced: PacedTask<number>;

  constructor(
    private readonly host: RoutineHost,
    private readonly sql: EmbeddedSql,
    start: (sink: RowSink) => Task<number>,
  ) {
    this.#paced = new PacedTask(start);
  }

  *read(count: number): Task<Row[]> {
    const rows: Row[] = [];
    this.host.statement = this.sql;
    if (!this.#paced.ended) yield* this.#paced.advance(count, (row) => void rows.push(row));
    this.host.statement = undefined;
    return rows;
  }

  close(): void {
    this.#paced.close();
  }
}

export class ReadyQuery implements ReadyStatement {
  readonly fields: readonly Field[] | undefined;
  readonly command: ReadyStatement['command'];

  constructor(
    private readonly host: RoutineHost,
    private readonly sql: EmbeddedSql,
    private readonly executable: Executable,
    private readonly parameters: readonly Value[],
  ) {
    this.fields = executable.fields(host.env);
    this.command = executable.analyzed.rewritten?.command ?? executable.analyzed.query.kind;
  }

  *run(sink: RowSink): Task<number> {
    const count = yield* this.#start(sink);
    this.host.statement = undefined;
    return count;
  }

  reader(): RowReader {
    return this.executable.changesRows
      ? wholeReader(this)
      : new PacedReader(this.host, this.sql, (sink) => this.#start(sink));
  }

  #start(sink: RowSink): Task<number> {
    const { env, snapshot } = this.host;
    return this.executable.run(env, { parameters: this.parameters, sink, snapshot });
  }
}

export class ReadyUtility implements ReadyStatement {
  readonly fields: readonly Field[] | undefined;
  readonly command = undefined;
  readonly #invocation: Invocation;

  constructor(
    private readonly host: RoutineHost,
    private readonly sql: EmbeddedSql,
    values: readonly Value[],
    mayCommit: boolean,
  ) {
    this.#invocation = { sql: sql.text, types: [], values, variables: sql.variables, mayCommit };
    const columns = resultColumnsOf(sql.node, host.env.calls.session(), this.#invocation);
    this.fields = columns?.map(({ name, type, typmod }) => ({ name, type, typmod, collation: type.collation }));
  }

  *run(sink: RowSink): Task<number> {
    const { host } = this;
    let rows = 0;
    const counting: RowSink = (row) => (rows++, sink(row));
    const tag = yield* runUtility(this.sql.node, host.env.calls.session(), this.#invocation, counting);
    host.statement = undefined;
    return rows || Number(/\d*$/.exec(tag)![0]);
  }

  reader(): RowReader {
    return wholeReader(this);
  }
}
