/** EXPLAIN: its options, and the run that ANALYZE asks for. */
import { Usage } from '@quintet/access';
import { bodiesOf, bodyOf, constant, contains, type Expression, replace, type Syntax } from '@quintet/analyzer';
import { compileStatement, evaluate, Instrumentation } from '@quintet/executor';
import { type Oid, SqlError, type Task, unsupported } from '@quintet/runtime';
import { TypeOid, type Value } from '@quintet/types';
import type { BoundPlan } from '../queries/executable.ts';
import { changedPlannerSettings } from '../queries/planner-settings.ts';
import type { Invocation, SessionContext } from '../session/session-context.ts';
import { describePlan } from './describe-plan.ts';
import { asDocument, asText, type ExplainOptions } from './formats.ts';

const SWITCHES = ['analyze', 'verbose', 'costs', 'buffers', 'wal', 'timing', 'summary', 'settings'];

function textOf(argument: Syntax.Node | undefined): string {
  const number = bodyOf(argument, 'Integer');
  const flag = bodyOf(argument, 'Boolean');
  return (
    bodyOf(argument, 'String')?.sval ?? String(number ? (number.ival ?? 0) : flag ? (flag.boolval ?? false) : true)
  ).toLowerCase();
}

function readOptions({ options }: Syntax.ExplainStmt): ExplainOptions {
  const given = new Map(bodiesOf(options, 'DefElem').map(({ defname, arg }) => [defname!, textOf(arg)]));
  const unknown = [...given.keys()].find((name) => name !== 'format' && !SWITCHES.includes(name));
  if (unknown) throw new SqlError('syntax_error', `unrecognized EXPLAIN option "${unknown}"`);
  const isOn = (name: string, otherwise = false): boolean => {
    const text = given.get(name) ?? String(otherwise);
    if (/^(true|on|1|false|off|0)$/.test(text)) return /^(true|on|1)$/.test(text);
    throw new SqlError('syntax_error', `${name} requires a Boolean value`);
  };
  const format = given.get('format') ?? 'text';
  if (format === 'xml') throw unsupported('EXPLAIN in the format XML');
  if (format !== 'text' && format !== 'json' && format !== 'yaml') {
    throw new SqlError('invalid_parameter_value', `unrecognized value for EXPLAIN option "format": "${format}"`);
  }
  const analyze = isOn('analyze');
  const dependent = ['timing', 'wal'].find((name) => !analyze && isOn(name));
  if (dependent)
    throw new SqlError('invalid_parameter_value', `EXPLAIN option ${dependent.toUpperCase()} requires ANALYZE`);
  const [timing, summary] = [isOn('timing', analyze), isOn('summary', analyze)];
  return {
    format,
    analyze,
    timing,
    summary,
    verbose: isOn('verbose'),
    costs: isOn('costs', true),
    buffers: isOn('buffers'),
    wal: isOn('wal'),
    settings: isOn('settings'),
  };
}

export function explainResultType(statement: Syntax.ExplainStmt): Oid {
  return readOptions(statement).format === 'json' ? TypeOid.json : TypeOid.text;
}

function* measure(
  { executable, parameters }: BoundPlan,
  session: SessionContext,
  { timing, buffers, wal }: ExplainOptions,
): Task<Instrumentation> {
  const { environment, storage, catalog } = session;
  // While the statement runs, `own` is short of its true figure by the storage's running total.
  const [own, now, nothing] = [new Usage(), new Usage(), new Usage()];
  const usage = (): Usage => (Object.assign(now, own).add(storage.usage), now);
  const instrumentation = new Instrumentation({
    nowMs: timing ? () => environment.clock.monotonicMs() : () => 0,
    usage: buffers || wal ? usage : () => nothing,
  });
  const code = compileStatement(catalog, executable.planned, instrumentation);
  function* run(): Task<void> {
    yield* executable.run(environment, { parameters, sink: () => undefined, code });
    instrumentation.stop();
  }
  yield* storage.measure(run(), own);
  return instrumentation;
}

function valueAtStart(node: Expression, { parameters }: BoundPlan, session: SessionContext): Value | undefined {
  if (contains(node, ({ kind }) => kind === 'column' || kind === 'subquery')) return undefined;
  const known = replace(node, (each) =>
    each.kind === 'parameter' ? constant(each, parameters[each.index]!) : undefined,
  );
  return evaluate(session.catalog, known, session.environment);
}

/** Gives the rows of the answer. */
export function* explain(
  statement: Syntax.ExplainStmt,
  session: SessionContext,
  invocation: Invocation,
): Task<string[]> {
  const { clock } = session.environment;
  const options = readOptions(statement);
  const started = clock.monotonicMs();
  const bound = yield* session.planNested(statement.query!, invocation);
  const { executable } = bound;
  executable.checkPrivileges();
  const planned = clock.monotonicMs();
  const instrumentation = options.analyze ? yield* measure(bound, session, options) : undefined;
  const settings = options.settings ? changedPlannerSettings(session.environment) : undefined;
  const summary = { settings, planningMs: planned - started, executionMs: clock.monotonicMs() - planned };
  const root = describePlan(session, executable.planned, options, instrumentation, (node) =>
    valueAtStart(node, bound, session),
  );
  return options.format === 'text' ? asText(root, summary, options) : [asDocument(root, summary, options)];
}
