/** RAISE and ASSERT. */
import { type ErrorFields, type Notice, SQL_STATES, SqlError, type Task } from '@quintet/runtime';
import { TypeOid } from '@quintet/types';
import type { Call } from '../runtime/call.ts';
import type { Formula } from '../sql/formula.ts';
import type { Parser } from '../syntax/parser.ts';
import { syntaxError } from '../syntax/token-reader.ts';
import { action, type Titled } from '../syntax/tree.ts';

const OPTIONS = {
  errcode: 'code',
  message: 'message',
  detail: 'detail',
  hint: 'hint',
  column: 'column',
  constraint: 'constraint',
  datatype: 'dataType',
  table: 'table',
  schema: 'schema',
} as const;

type Option = keyof typeof OPTIONS;

const SQLSTATE = /^[0-9A-Z]{5}$/;

function stateNamed(name: string): string {
  if (Object.hasOwn(SQL_STATES, name)) return SQL_STATES[name as keyof typeof SQL_STATES];
  throw new SqlError('undefined_object', `unrecognized exception condition "${name}"`);
}

/** Reads a condition's name, or `SQLSTATE '22012'`. */
export function conditionState(parser: Parser): string {
  if (!parser.accept('sqlstate')) return stateNamed(parser.name());
  const code = parser.string();
  if (!SQLSTATE.test(code)) throw syntaxError(`invalid SQLSTATE code at or near "'${code}'"`);
  return code;
}

/** In the type's own text form, so that true is `t`. */
function* textOf(call: Call, formula: Formula): Task<string | null> {
  const { fields, values } = yield* formula.asRecord(call);
  return values[0] === null ? null : fields[0]!.type.format(values[0]!, call.env);
}

function template(parser: Parser): (call: Call) => Task<string> {
  const pieces = parser.string().split(/(%%?)/);
  const args = parser.accept(',') ? parser.list(() => parser.formula([',', 'using', ';'])) : [];
  const wanted = pieces.filter((piece) => piece === '%').length;
  if (wanted !== args.length)
    throw syntaxError(`too ${wanted > args.length ? 'few' : 'many'} parameters specified for RAISE`);
  return function* (call) {
    let [message, used] = ['', 0];
    for (const piece of pieces) {
      message += piece === '%' ? ((yield* textOf(call, args[used++]!)) ?? '<NULL>') : piece === '%%' ? '%' : piece;
    }
    return message;
  };
}

function option(parser: Parser): [Option, Formula] {
  const name =
    parser.accept(...(Object.keys(OPTIONS) as Option[])) ?? parser.fail('unrecognized RAISE statement option');
  if (!parser.accept('=', ':=')) parser.fail('syntax error, expected "="');
  return [name, parser.formula([',', ';'])];
}

function raiseAgain({ caught }: Call): never {
  const message = 'RAISE without parameters cannot be used outside an exception handler';
  throw caught ?? new SqlError('stacked_diagnostics_accessed_without_active_handler', message);
}

export function raise(parser: Parser): Titled {
  if (parser.sees(';')) return action('RAISE', raiseAgain);
  const level = parser.accept('exception', 'warning', 'notice', 'info', 'log', 'debug') ?? 'exception';
  const format = parser.peek().kind === 'string' ? template(parser) : undefined;
  const code = format || parser.sees('using') ? undefined : conditionState(parser);
  const written = code && (parser.peek(-1).kind === 'string' ? code : parser.peek(-1).text);
  const options = parser.accept('using') ? parser.list(() => option(parser)) : [];

  return action('RAISE', function* (call) {
    const report: ErrorFields & { message?: string } = { code, message: format && (yield* format(call)) };
    let condition = written;
    for (const [name, formula] of options) {
      const text = yield* textOf(call, formula);
      if (text === null) throw new SqlError('null_value_not_allowed', 'RAISE statement option cannot be null');
      if (report[OPTIONS[name]] !== undefined)
        throw syntaxError(`RAISE option already specified: ${name.toUpperCase()}`);
      report[OPTIONS[name]] = name !== 'errcode' || SQLSTATE.test(text) ? text : stateNamed(text);
      if (name === 'errcode') condition = text;
    }
    const isError = level === 'exception';
    const { message = condition ?? (isError ? SQL_STATES.raise_exception : '00000'), ...fields } = report;
    if (isError) throw new SqlError('raise_exception', message, fields);
    call.env.notice({
      ...fields,
      message,
      severity: level.toUpperCase() as Notice['severity'],
      where: call.host.context,
    });
  });
}

export function assertion(parser: Parser): Titled {
  const condition = parser.formula([',', ';'], TypeOid.bool);
  const message = parser.accept(',') && parser.formula([';']);
  return action('ASSERT', function* (call) {
    if (!call.env.settings.get('plpgsql.check_asserts') || (yield* condition.value(call)) === true) return;
    throw new SqlError('assert_failure', (message && (yield* textOf(call, message))) ?? 'assertion failed');
  });
}
