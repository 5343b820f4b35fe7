/** SQL that a built-in function is given as text, as `ts_stat` is. It runs as it would in a volatile routine. */
import { commandNameOf, parseSql, type Syntax } from '@quintet/analyzer';
import type { QueryReader } from '@quintet/builtins';
import { numberedVariables } from '@quintet/plpgsql';
import { SqlError, type Task } from '@quintet/runtime';
import type { SessionState } from '../settings/session-state.ts';
import { RoutineHost } from './routine-host.ts';

function* read(host: RoutineHost, text: string, reader: QueryReader): Task<void> {
  const refuse = (what: string): SqlError => new SqlError('invalid_cursor_definition', `cannot open ${what} as cursor`);
  const [node, another] = parseSql(text);
  if (!node || another) throw refuse('multi-query plan');
  const statement = yield* host.ready({ text, node, variables: numberedVariables([], []) }, []);
  if (!statement.fields) throw refuse(`${commandNameOf(node)} query`);
  const take = reader(statement.fields);
  yield* statement.run((row) => void take(row));
}

export function* runQuery(env: SessionState, text: string, reader: QueryReader): Task<void> {
  const host = new RoutineHost(env, { readOnly: false });
  host.describe = () => 'a built-in function';
  yield* env.calls.run(host, read(host, text, reader));
}

/** Runs statements that have no parameters, and drops their rows. */
export function runScript(env: SessionState, statements: readonly Syntax.Node[], description: string): Task<void> {
  const host = new RoutineHost(env, { readOnly: false });
  host.describe = () => description;
  function* runAll(): Task<void> {
    for (const node of statements)
      yield* (yield* host.ready({ text: '', node, variables: numberedVariables([], []) }, [])).run(() => undefined);
  }
  return env.calls.run(host, runAll());
}
